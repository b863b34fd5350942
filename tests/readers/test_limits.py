"""Past a limit there is a refusal, even with 2 GB of memory."""

import gzip
import json
import subprocess
import sys
import zipfile

import pytest
import xlsxwriter

pytest.importorskip("resource")

READ_EACH = """
import json, resource, sys
resource.setrlimit(resource.RLIMIT_AS, (2 * 10**9, 2 * 10**9))
from peakpack.errors import InputError
from peakpack.readers import read_instance

messages = {}
for name, options in json.loads(sys.argv[1]).items():
    try:
        read_instance(name, **options)
    except InputError as error:
        messages[name] = str(error)
print(json.dumps(messages))
"""
SLOTS = {"horizon": 9}
CASES = {
    "count.csv": ("duration,power,count\n1,1,1000000000000\n", SLOTS, "10,000,000 jobs"),
    "links.csv": (
        "id,duration,power,count,after\na,1,1,9000,\nb,1,1,9000,a\n",
        SLOTS,
        "20,000,000",
    ),
    "year.csv": ("duration,power,earliest,deadline\n1h,1,2026-01-01,9999-12-31\n", {}, "2199"),
    "slots.csv": ("duration,power\n1h,1\n", {"step": "1s", "horizon": "20000d"}, "1,000,000,000"),
    "horizon.csv": ("duration,power\n1,1\n", {"horizon": 10**9 + 1}, "1,000,000,000"),
    "power.csv": ("duration,power\n1,1000000001\n", SLOTS, "1,000,000,000"),
    "duration.csv": ("duration,power\n1e30 h,1\n", {"horizon": "1h"}, "1,000,000,000"),
    "deep.json": ("[" * 200_000, SLOTS, "nested too deeply"),
    "deep-cell.json": ('[{"power": ' + "[" * 200_000, SLOTS, "nested too deeply"),
    "wide.csv": ("duration,power" + ",x" * 5000 + "\n", SLOTS, "2,000 columns"),
    "rows.csv": ("duration,power\n" + "1,1\n" * 10_001_000, SLOTS, "10,000,000 rows"),
    "huge.csv": (None, SLOTS, "2 GB"),
    "packed.csv.gz": (None, SLOTS, "2 GB"),
    "packed.xlsx": (None, SLOTS, "unpacks"),
    "corner.xlsx": (None, SLOTS, "cells"),
}


@pytest.fixture(scope="module")
def messages(tmp_path_factory):
    folder = tmp_path_factory.mktemp("limits")
    for name, (text, _, _) in CASES.items():
        if text is not None:
            (folder / name).write_text(text)
    with (folder / "huge.csv").open("wb") as sparse:
        sparse.truncate(2 * 10**9 + 1)
    (folder / "packed.csv.gz").write_bytes(gzip.compress(b"1,1\n" * 2**22) * 130)
    packed = zipfile.ZipFile(folder / "packed.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1)
    with packed, packed.open("xl/worksheets/sheet1.xml", "w") as sheet:
        for _ in range(51):
            sheet.write(b" " * 10**7)
    with xlsxwriter.Workbook(folder / "corner.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["duration", "power"])
        sheet.write(1_048_575, 16_383, 1)
    options = json.dumps({name: case[1] for name, case in CASES.items()})
    command = [sys.executable, "-c", READ_EACH, options]
    return json.loads(subprocess.run(command, cwd=folder, capture_output=True, check=True).stdout)


@pytest.mark.parametrize("name", CASES)
def test_refusal(messages, name):
    assert CASES[name][2] in messages[name]
