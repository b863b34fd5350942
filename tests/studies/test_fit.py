import itertools
import json
import random

import pytest

import peakpack
from peakpack.cli import main
from tests.readers.helpers import upload


def fits(jobs, horizon, cap):
    """By trying every start of every block."""
    for starts in itertools.product(*(range(horizon - length + 1) for length, _ in jobs)):
        placed = list(zip(starts, jobs, strict=True))
        if all(sum(p for s, (n, p) in placed if s <= t < s + n) <= cap for t in range(horizon)):
            return True
    return False


@pytest.mark.parametrize("seed", range(8))
def test_blocks_against_brute_force(seed):
    chance = random.Random(seed)
    van, other = ((chance.randint(2, 4), chance.randint(3, 6)) for _ in range(2))
    cap = chance.randint(6, 9)
    problem = peakpack.Problem(
        [peakpack.Job("van", *van), peakpack.Job("other", *other)], 5, cap=cap
    )
    for job, kept, copied in (("van", [other], [van]), (None, [], [van, other])):
        found = peakpack.fit(problem, job, work_limit=1, threads=1)
        assert found.proved and len(found.result.starts) == len(kept + copied * found.count)
        assert fits(kept + copied * found.count, 5, cap)
        assert not fits(kept + copied * (found.count + 1), 5, cap)


VANS = (
    "id,count,kind,energy,power,earliest,deadline\nvan,3,adjustable,40 kWh,11,daily 20:00,06:00\n"
)
NIGHTS = {12: 10, 13: 19, 14: 21, 15: 20, 16: 10}
BASE = "time,kW\n" + "".join(f"2026-01-{day} 12:00,{kw}\n" for day, kw in NIGHTS.items())


@pytest.mark.parametrize("cap", ["50", "time,kW\n00:00,51\n01:00,49\n02:00,50\n12:00,50\n"])
def test_the_tightest_night_is_named(cap):
    cap = upload(cap) if "time" in cap else cap
    problem = peakpack.read(upload(VANS), base_load=upload(BASE), cap=cap)
    found = peakpack.fit(problem, "van", work_limit=1)
    assert (found.count, found.proved) == (7, True)
    assert found.tightest[0] == {"start": "2026-01-14T20:00:00", "end": "2026-01-15T06:00:00"}
    assert [time["start"][8:10] for time in found.tightest] == ["14", "15", "13"]
    assert "van#7@2026-01-14" in found.result.to_frame()["id"].tolist()
    assert "Wednesday 2026-01-14 20:00" in found.summary()
    assert peakpack.fit(problem, work_limit=1).count == 2


def test_a_copy_waits_for_its_own_predecessor():
    jobs = [peakpack.Job("wash", 1, 2), peakpack.Job("dry", 1, 1, after="wash")]
    found = peakpack.fit(peakpack.Problem(jobs, 4, cap=3), work_limit=1, threads=1)
    assert (found.count, found.proved) == (3, True)
    washes = peakpack.fit(peakpack.Problem(jobs, 4, cap=3), "wash", work_limit=1, threads=1)
    assert washes.count == 3 and washes.result.starts.tolist()[0] == 3


@pytest.mark.parametrize(
    ("options", "job", "words"),
    [({}, None, "--cap"), ({"cap": 5}, "vna", "Did you mean 'van'")],
)
def test_questions_without_an_answer(options, job, words):
    with pytest.raises(peakpack.InputError, match=words):
        peakpack.fit(peakpack.Problem([peakpack.Job("van", 1, 1)], 2, **options), job)


@pytest.mark.parametrize(("cap", "count", "code"), [("50", 7, 0), ("22", 0, 0), ("15", 0, 1)])
def test_the_command(cap, count, code, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "vans.csv").write_text(VANS)
    (tmp_path / "base.csv").write_text(BASE)
    outputs = [word for ending in ("csv", "xlsx", "html") for word in ("--out", f"fit.{ending}")]
    words = ["fit", "vans.csv", "--base-load", "base.csv", "--cap", cap, "--job", "van", "--json"]
    assert main([*words, *outputs, "--title", "North <yard>"]) == code
    answer = json.loads(capsys.readouterr().out)
    assert (answer["count"], answer["proved"]) == (count, True) and answer["tightest"]
    assert "<h1>North &lt;yard&gt;</h1>" in (tmp_path / "fit.html").read_text("utf-8")
