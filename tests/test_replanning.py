"""A site that replans: what each job is credited with, and on which day its times fall."""

import json
from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

import peakpack
from peakpack import InputError, Job, Problem

DAY, NEXT = "2026-01-12", "2026-01-13"


def van(name, earliest="18:00", deadline="02:00", energy=40, **more):
    times = {"earliest": earliest, "deadline": deadline}
    return Job(name, power="11 kW", energy=f"{energy} kWh", kind="adjustable", **times, **more)


def dated(name, earliest=f"{DAY} 18:00", deadline=f"{NEXT} 02:00", **more):
    return van(name, earliest, deadline, **more)


def replan(jobs, now=None, previous=None, **options):
    """The result's JSON, which `check` must accept with and without the previous plan."""
    problem = Problem(jobs, now=now, previous=previous, **options)
    result = json.loads(json.dumps(peakpack.solve(problem, work_limit=0.3).to_dict()))
    if result["peak"] is not None:
        for given in (problem, Problem(jobs, now=now, **options)):
            verdict = peakpack.check(given, result)
            assert verdict.violations == []
            assert not any("baseline" in warning for warning in verdict.warnings)
    return result


def job(result, name):
    return next(entry for entry in result["jobs"] if entry["id"] == name)


def runs(result, name):
    return [
        (run["start"][-8:][:5], run["end"][-8:][:5], run["power"])
        for run in job(result, name)["runs"]
    ]


def warned(result, words):
    return any(words in warning for warning in result["warnings"])


@pytest.fixture(scope="module", params=[van, dated])
def night(request):
    """Van a runs first, at 10 kW."""
    make = request.param
    at = (lambda time: time) if make is van else (lambda t: f"{DAY if t > '12' else NEXT} {t}")
    first = replan([make("a"), make("b")])
    assert runs(first, "a") == [("18:00", "22:00", 10)]
    return make, at, first


def test_a_van_that_comes_late_is_not_credited_for_its_time_on_the_road(night):
    make, at, first = night
    result = replan([make("a", at("22:00")), make("b")], at("21:00"), first)
    assert runs(result, "a")[0][0] == "22:00" and result["past"] == []
    assert result["status"] == "optimal" and result["peak"] == 17.25
    assert warned(result, "never to have happened")
    assert result["changes"] == {"changed": ["a", "b"], "added": [], "removed": []}


def test_a_reading_corrects_the_past_and_lasts(night):
    make, at, first = night
    second = replan([make("a", delivered=0), make("b")], at("21:00"), first)
    assert runs(second, "a")[0][0] >= "21:00" and second["load"][0]["power"] == 0
    third = replan([make("a"), make("b")], at("22:00"), second)
    assert (third["load"], third["peak"]) == (second["load"], 16)


def test_only_the_runs_since_the_last_reading_are_scaled(night):
    make, at, first = night
    second = replan([make("a", delivered=10), make("b")], at("19:00"), first)
    third = replan([make("a", delivered=15), make("b")], at("20:00"), second)
    assert runs(third, "a")[:2] == [("18:00", "19:00", 10), ("19:00", "20:00", 5)]


def test_a_reading_between_steps_leaves_the_running_step_as_planned(night):
    make, at, first = night
    result = replan([make("a", delivered=11), make("b")], at("19:06"), first)
    assert (runs(result, "a"), result["peak"]) == (runs(first, "a"), 10)
    assert result["setpoints"][0]["power"] == 10


def test_energy_that_was_not_planned_is_put_into_the_past(night):
    make, at, first = night
    result = replan([make("a"), make("b", delivered=6)], at("21:00"), first)
    assert runs(result, "b")[0][::2] == ("18:00", 2) and result["peak"] == 12


def test_a_reading_without_a_past_is_remembered(night):
    make, at, _ = night
    first = replan([make("a", delivered=30)], at("21:00"))
    second = replan([make("a")], at("22:00"), first)
    assert runs(first, "a") == runs(second, "a") == [("21:00", "02:00", 2)]
    assert second["baseline_peak"] == 11 and job(second, "a")["delivered"] == 30


def test_a_van_that_leaves_early_is_short_and_the_others_are_planned(night):
    make, at, first = night
    jobs = [make("a", deadline=at("20:30")), make("b")]
    for now in ("21:00", "22:00"):
        first = replan(jobs, at(now), first)
        assert (first["status"], first["peak"]) == ("partial", 10)
        assert [entry["shortfall"] for entry in first["jobs"]] == [15, 0]
        assert runs(first, "a") == [("18:00", "20:30", 10)] and "lacks 15 kWh" in first["reason"]


def test_the_past_of_a_removed_van_stays_and_is_its_own_again_if_it_returns(night):
    make, at, first = night
    second = replan([make("b")], at("21:00"), first, prices=1, objective="peak")
    third = replan([make("b")], at("21:30"), second)
    assert second["cost"]["energy"] == 70 and second["changes"]["removed"] == ["a"]
    for result in (second, third):
        assert [(run["id"], run["power"]) for run in result["past"]] == [("a", 10)]
        assert result["peak"] == 10 and result["load"][0]["power"] == 10
    assert peakpack.check(Problem([make("b")]), third).valid
    back = replan([make("a"), make("b")], at("22:00"), third)
    assert back["past"] == [] and runs(back, "a")[0] == ("18:00", "21:00", 10)


def test_a_second_visit_under_an_old_id_starts_from_nothing():
    others = [dated("b", deadline=f"{NEXT} 12:00")]
    first = replan([dated("a"), *others])
    result = replan([dated("a", f"{NEXT} 04:00", f"{NEXT} 12:00"), *others], f"{NEXT} 03:00", first)
    assert result["changes"]["added"] == ["a"] and {run["id"] for run in result["past"]} == {"a"}
    assert runs(result, "a")[0][0] >= "04:00"


@pytest.mark.parametrize("form", ["result", "table", "without windows"])
def test_the_same_ids_a_day_later_get_a_full_plan(form):
    first = peakpack.solve(Problem([dated("a"), dated("b")]), work_limit=0.3)
    older = {key: value for key, value in first.to_dict().items() if key != "max_load"}
    older["jobs"] = [{"id": entry["id"], "runs": entry["runs"]} for entry in older["jobs"]]
    previous = {"result": first, "table": first.to_frame(), "without windows": older}[form]
    for jobs in (
        [dated(n, f"{NEXT} 18:00", "2026-01-14 02:00") for n in "ab"],
        [van("a"), van("b")],
    ):
        result = replan(jobs, f"{NEXT} 17:00", previous)
        assert result["load"] == [
            {"start": f"{NEXT}T18:00:00", "end": "2026-01-14T02:00:00", "power": 10}
        ]


def test_a_result_without_a_plan_is_no_previous_plan():
    refused = replan([van("a"), van("b")], cap=5)
    with pytest.raises(InputError, match="infeasible and holds no plan"):
        replan([van("a"), van("b")], "21:00", refused)


def test_rows_without_ids_get_a_warning():
    rows = [{"duration": 2, "power": 1}] * 2
    first = replan(rows, horizon=6)
    assert warned(replan([{"duration": 1, "power": 5}, *rows], 1, first, horizon=6), "no ids")


@pytest.mark.parametrize("as_table", [False, True])
@pytest.mark.parametrize("allowed", [False, True])
def test_the_earlier_plan_says_what_ran_and_not_the_pin(as_table, allowed):
    jobs = [Job("wash", 2, 1), Job("dry", 4, 1, fixed_start=0, after="wash")]
    first = peakpack.solve(Problem(jobs, 6, allow_shortfall=True), work_limit=0.3)
    previous = first.to_frame() if as_table else first
    problem = Problem(jobs, 6, allow_shortfall=allowed)
    result = peakpack.solve(problem, now=1, previous=previous, work_limit=0.3)
    assert (result.status, result.peak, result.starts.tolist()) == ("partial", 1, [0, -1])
    assert not peakpack.check(problem, {"wash": 0, "dry": 0}, now=1, previous=previous).valid


def test_a_new_pin_is_a_real_start():
    first = replan([Job("kiln", 4, 1, earliest=1)], horizon=8)
    result = replan([Job("kiln", 4, 1, fixed_start=2)], 3, first, horizon=8)
    assert (job(result, "kiln")["start"], result["status"]) == (2, "optimal")


def test_a_block_that_never_started_is_planned_again():
    first = replan([Job("kiln", 4, 1)], horizon=8)
    for changed in ({"delivered": 0}, {"earliest": 2}):
        assert (
            job(replan([Job("kiln", 4, 1, **changed)], 2, first, horizon=8), "kiln")["start"] == 2
        )


def test_a_block_that_is_cut_off_is_named_and_stays_cut_off():
    jobs = [Job("kiln", 4, 10), Job("pack", 1, 1, after="kiln")]
    first = replan(jobs, horizon=8)
    second = replan(jobs, 1, first, horizon=8, cap=5, allow_shortfall=True)
    assert warned(second, "rest of 'kiln': it is cut off at slot 1")
    third = replan(jobs, 3, second, horizon=8)
    assert job(third, "kiln")["runs"] == [{"start": 0, "end": 1, "power": 10}]
    assert [entry["shortfall"] for entry in third["jobs"]] == [30, 1]


@pytest.mark.parametrize("options", [{}, {"now": "01:00"}])
def test_a_car_that_cannot_finish_is_not_moved_to_the_next_evening(options):
    result = replan([van("a")], **options, start="01:00", allow_shortfall=True)
    assert (runs(result, "a"), job(result, "a")["shortfall"]) == ([("01:00", "02:00", 11)], 29)


def test_a_window_that_is_put_off_a_day_is_said_to_be():
    assert replan([van("a")], "01:00", start="01:00")["status"] == "infeasible"
    assert warned(replan([van("a")], start="01:00"), "the next day's is planned")


@pytest.mark.parametrize("day", ["", f"{DAY} "])
def test_a_deadline_alone_counts_from_now(day):
    jobs = [van("a", None, "07:00")]
    first = replan(jobs, f"{day}21:00")
    later = replan(jobs, f"{day and NEXT} 03:00".strip(), first)
    assert runs(first, "a") == runs(later, "a") == [("21:00", "07:00", 4)]


def test_series_may_begin_now():
    first = replan([dated("a"), dated("b")])
    hours = [f"{DAY} {hour}:00" for hour in (21, 22, 23)] + [
        f"{NEXT} 0{hour}:00" for hour in (0, 1)
    ]
    forecast = [{"time": time, "kW": 3} for time in hours]
    result = replan([dated("a"), dated("b")], hours[0], first, base_load=forecast)
    assert result["peak"] == 13


@pytest.mark.parametrize("options", [{}, {"now": "21:00"}, {"now": "now", "timezone": "UTC"}])
def test_no_jobs_are_an_empty_plan(options):
    result = replan([], **options)
    assert (result["status"], result["peak"], result["jobs"]) == ("optimal", 0, [])


def test_the_past_stays_when_the_last_job_is_removed():
    result = replan([], f"{DAY} 21:00", replan([dated("a"), dated("b")]))
    assert result["peak"] == 10 and len(result["past"]) == 1


@pytest.mark.parametrize("start", [None, "18:00"])
@pytest.mark.parametrize(
    ("now", "opens"),
    [(f"{DAY} 12:00", DAY), (f"{DAY} 21:00", DAY), (f"{NEXT} 00:00", DAY), (f"{NEXT} 02:00", NEXT)],
)
def test_times_of_day_take_their_day_from_now(now, opens, start):
    result = replan([van("a", energy=10)], now, start=start)
    assert job(result, "a")["earliest"] == f"{opens}T18:00:00"


def test_a_running_plan_keeps_its_day_until_a_window_comes_round():
    jobs = [
        van("day", "06:00", "20:00"),
        van("night", "18:00", "08:00"),
        van("short", "19:00", "23:00"),
    ]
    result = replan(jobs, f"{DAY} 13:00")
    for now, days in (("05:00", [DAY] * 3), ("06:00", [NEXT, DAY, DAY])):
        result = replan(jobs, f"{NEXT} {now}", result)
        assert [entry["earliest"][:10] for entry in result["jobs"]] == days
        assert result["status"] == "optimal"


def test_now_reads_the_clock_in_the_zone():
    before = datetime.now(ZoneInfo("Asia/Tokyo")).replace(second=0, microsecond=0)
    problem = Problem(
        [van("a", "00:00", "00:00", 0.1)], timezone="Asia/Tokyo", allow_shortfall=True
    )
    stated = peakpack.solve(problem, now="now", work_limit=0.1).to_dict()["now"]
    assert stated.endswith(":00+09:00")
    assert before <= datetime.fromisoformat(stated) <= datetime.now(ZoneInfo("Asia/Tokyo"))
    with pytest.raises(InputError, match="--timezone"):
        peakpack.solve(Problem([van("a")]), now="now")


def test_setpoints_say_each_jobs_power_and_until_when():
    result = peakpack.solve(Problem([van("a"), van("b")]), now="17:00", work_limit=0.3)
    assert result.setpoints == [
        {"id": "a", "power": 0, "until": "18:00"},
        {"id": "b", "power": 0, "until": "22:00"},
    ]
    assert [tuple(each.values()) for each in result.at("22:07")] == [
        ("a", 0, "02:00"),
        ("b", 10, "02:00"),
    ]
    wide = result.to_frame(wide=True)
    assert wide.shape == (32, 3) and wide.iloc[16].tolist() == ["22:00", 0, 10]


def test_a_later_start_does_not_flatter_the_saving():
    first = replan([dated("a"), dated("b")])
    now = f"{DAY} 22:00"
    result = replan([dated("a"), dated("b")], now, first, start=f"{DAY} 21:00", prices=1)
    assert result["baseline_cost"]["energy"] == pytest.approx(result["cost"]["energy"]) == 50


@pytest.mark.parametrize(
    ("day", "end", "words"),
    [
        ("2026-03-28", "2026-03-29T03:00:00+02:00", "is skipped"),
        ("2026-10-24", "2026-10-25T02:00:00+02:00", "comes twice"),
    ],
)
def test_a_daily_table_is_planned_on_the_night_that_the_clocks_change(day, end, words):
    zone, result = {"timezone": "Europe/Berlin"}, None
    for time in ("17:00", "21:00"):
        result = replan([van("a")], f"{day} {time}", result, **zone)
        assert job(result, "a")["deadline"] == end and warned(result, words)
    with pytest.raises(InputError, match=words):
        Problem([van("a")], start=f"{day} 17:00", **zone)


def test_a_forecast_from_now_on_gets_no_warning_that_is_untrue():
    def forecast(hour):
        return {"rows": [(f"2026-01-31 {hour}:00", 5), ("2026-02-04 00:00", 5)], "unit": "kW"}

    tariff = {"demand_charge": "9 EUR/kW/month"}
    first = replan([van("a")], "2026-01-31 17:00", base_load=forecast(17), **tariff)
    second = replan([van("a")], "2026-01-31 21:00", first, base_load=forecast(21), **tariff)
    assert (first["warnings"], second["warnings"], second["load"]) == ([], [], first["load"])
    assert warned(replan([van("a")], "2026-01-31 21:00", base_load=forecast(21)), "no load")


@pytest.mark.parametrize("time", ["02:00", "02:30"])
@pytest.mark.parametrize("field", ["earliest", "fixed_start"])
def test_a_job_that_opens_in_the_skipped_hour_does_not_lose_its_night(field, time):
    boiler, result = Job("a", "2h", "3 kW", deadline="06:00", **{field: time}), None
    for now in ("2026-03-28 22:00", "2026-03-29 01:00", "2026-03-29 04:00"):
        result = replan([boiler], now, result, timezone="Europe/Berlin")
        assert job(result, "a")["runs"][0]["start"] == "2026-03-29T03:00:00+02:00"


@pytest.mark.parametrize(
    ("earliest", "time"), [("18:00", "02:00"), ("18:00", "07:00"), (None, "02:00")]
)
def test_the_last_reading_of_a_night_is_no_credit_for_the_next(earliest, time):
    first = replan([van("a", earliest)], f"{DAY} 18:00")
    last = replan([van("a", earliest, delivered="38 kWh")], f"{NEXT} {time}", first)
    assert job(last, "a")["shortfall"] == 2
    evening = job(replan([van("a", earliest)], f"{NEXT} 18:00", last), "a")
    assert [(run["start"], run["power"]) for run in evening["runs"]] == [(f"{NEXT}T18:00:00", 5)]


def test_a_reading_shortly_before_the_next_night_is_an_early_arrival():
    first = replan([van("a")], f"{DAY} 18:00")
    early = replan([van("a", delivered="8 kWh")], f"{NEXT} 17:00", first)
    assert runs(early, "a") == [("18:00", "02:00", 4)]


def test_a_reading_from_before_the_window_is_not_remembered():
    def at(now, previous, **reading):
        return replan([van("a", **reading)], now, previous, start=now, horizon="24h")

    stale = at(f"{NEXT} 02:00", at(f"{DAY} 18:00", None), delivered="38 kWh")
    evening = at(f"{NEXT} 18:00", stale)
    assert runs(evening, "a") == [("18:00", "02:00", 5)] and warned(evening, "forgotten")
