import json
from pathlib import Path

import pytest

FOLDER = Path(__file__).parents[1] / "cases"
CASES = [
    case
    for name in ("field.json", "exports.json")
    for case in json.loads((FOLDER / name).read_bytes())
]


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_case(run, case):
    done = run(*case["args"], files=case["files"])
    assert done.code == case["exit"]
    for key, value in case["expect"].items():
        assert done.json[key] == pytest.approx(value)
    for words in case["mentions"]:
        assert words in done.out
    if done.code == 0:
        _, jobs, *options = case["args"]
        verdict = run("check", jobs, "plan.json", *options, files={"plan.json": done.out})
        assert (verdict.code, verdict.json["peak"]) == (0, done.json["peak"])
