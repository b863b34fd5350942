"""Break a valid schedule one rule at a time, and see the verifier name the job, time and limit."""

import copy

import pytest

import peakpack
from peakpack import Job, Problem
from tests.brute_force import outcomes, placements, random_site

PROBLEM = Problem(
    [
        Job("kiln", 2, 5, earliest=1, deadline=9, start_windows="1..2 + 6..7", machine="bay"),
        Job("glaze", 1, 2, after="kiln", machine="bay"),
        Job("washer", profile="1@4 + 2@1"),
        Job("pinned", 1, 1, fixed_start=11),
        Job("boiler", 4, 3, kind="interruptible", min_run=2, circuit="yard/row"),
        Job("van", power=4, energy=7, kind="adjustable", min_power=2, circuit="yard"),
        Job("press", 1, 1, machine="bay"),
    ],
    horizon=12,
    base_load=[1] * 11 + [-2],
    cap=9,
    circuit={"yard": 6, "yard/row": [3] * 10 + [2, 2]},
)
VALID = {
    "kiln": [(1, 3, 5)],
    "glaze": [(3, 4, 2)],
    "washer": [(4, 5, 4), (5, 7, 1)],
    "pinned": [(11, 12, 1)],
    "boiler": [(0, 2, 3), (5, 7, 3)],
    "van": [(8, 9, 4), (9, 10, 3)],
    "press": [(10, 11, 1)],
}


def verdict(**changes):
    runs = copy.deepcopy(VALID) | changes
    rows = [
        {"id": name, "start": start, "end": end, "power": power}
        for name, own in runs.items()
        for start, end, power in own
    ]
    return peakpack.check(PROBLEM, rows)


def test_the_unbroken_schedule_holds():
    assert verdict().to_dict() == {"valid": True, "peak": 9, "violations": []}


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"press": []}, "'press' is not in the schedule"),
        ({"press": [(12, 13, 1)]}, "'press' ends at slot 13, after its deadline, slot 12"),
        ({"press": [(-1, 0, 1)]}, "'press' starts at slot -1, before its earliest, slot 0"),
        ({"press": [(9, 11, 1)]}, "'press' lasts 2 slots from slot 9, not its duration of 1 slot"),
        ({"press": [(10, 11, 2)]}, "'press' draws 2 in slot 10, not its power of 1"),
        ({"press": [(10, 11, 1), (10, 11, 1)]}, "'press' runs twice at slot 10"),
        ({"press": [(3, 4, 1)]}, "'glaze' and job 'press' both use machine 'bay' at slot 3"),
        ({"pinned": [(10, 11, 1)]}, "'pinned' starts at slot 10, not at its fixed start, slot 11"),
        ({"glaze": [(0, 1, 2)]}, "'glaze' starts at slot 0, but comes after 'kiln'"),
        (
            {"kiln": [(3, 5, 5)], "glaze": [(5, 6, 2)], "washer": [(7, 8, 4), (8, 10, 1)]},
            "'kiln' starts at slot 3, outside its start windows",
        ),
        ({"washer": [(4, 6, 1), (6, 7, 4)]}, "'washer' departs from its profile at slot 4"),
        ({"boiler": [(0, 3, 3), (5, 6, 3)]}, "'boiler' stops at slot 6 after 1 slot, short of"),
        ({"boiler": [(0, 3, 3)]}, "'boiler' is on for 3 slots by slot 3, not 4 slots"),
        (
            {"boiler": [(0, 2, 3), (5, 7, 2)]},
            "'boiler' draws 2 in slots 5 to 6, not its power of 3",
        ),
        (
            {"boiler": [(0, 2, 3), (10, 12, 3)]},
            "Circuit 'yard/row' draws 3 in slots 10 to 11, above",
        ),
        ({"van": [(6, 7, 4), (9, 10, 3)]}, "Circuit 'yard' draws 7 in slot 6, above its cap of 6"),
        ({"van": [(8, 9, 5), (9, 10, 2)]}, "'van' draws 5 in slot 8, above its power of 4"),
        ({"van": [(7, 9, 3), (9, 10, 1)]}, "'van' draws 1 in slot 9, below its min_power of 2"),
        ({"van": [(8, 10, 3)]}, "'van' gets 6 by slot 10, not its energy of 7"),
        ({"van": [(7, 10, 3)]}, "'van' gets 9 by slot 10, not its energy of 7"),
        ({"van": [(2, 3, 4), (9, 10, 3)]}, "The site draws 10 in slot 2, above its cap of 9"),
    ],
)
def test_each_rule_is_named_alone(changes, words):
    found = verdict(**changes)
    assert not found.valid
    assert len(found.violations) == 1, found.violations
    assert words in found.violations[0]


def test_a_block_may_not_pause():
    problem = Problem([Job("dryer", 3, 2)], horizon=5)
    rows = [{"id": "dryer", "start": s, "end": s + 1, "power": 2} for s in (0, 2)]
    assert peakpack.check(problem, rows).violations == [
        "Job 'dryer' is a block but pauses at slot 1."
    ]


@pytest.mark.parametrize("seed", range(40))
def test_a_single_job_is_accepted_exactly_where_brute_force_places_it(seed):
    site = random_site(seed)
    row = {key: value for key, value in site.rows[0].items() if key != "circuit"}
    site.rows, site.options = [row], {}
    allowed, problem = set(placements(row, site.horizon, False)), site.problem()
    loose = {"kind": "adjustable", "power": 3, "energy": 5}
    others = list(placements(loose, site.horizon, True))[::7] if "profile" not in row else []
    for drawn in [*allowed, *others]:
        runs = [
            {"id": "j0", "start": slot, "end": slot + 1, "power": power}
            for slot, power in enumerate(drawn)
            if power is not None
        ]
        assert peakpack.check(problem, runs).valid == (drawn in allowed), drawn
    assert bool(allowed) == bool(outcomes(site))


def test_a_horizon_of_a_billion_slots_is_checked_on_events():
    problem = Problem.from_arrays([10**9, 5 * 10**8, 5 * 10**8], [10**9] * 3, horizon=10**9)
    assert peakpack.check(problem, [0, 0, 5 * 10**8]).peak == 2 * 10**9
    assert peakpack.check(problem, [0, 1, 5 * 10**8]).peak == 3 * 10**9


@pytest.mark.parametrize("starts", [[0], [0, 0.5], [0, "x"], [0, 10**30]])
def test_starts_that_are_no_schedule_are_bad_input(starts):
    with pytest.raises(peakpack.InputError, match="2 whole slot numbers"):
        peakpack.check(Problem.from_arrays([1, 1], [1, 1], horizon=2), starts)
