"""Series and money on their way through the commands."""

import pytest

FILES = {
    "jobs.csv": "id,duration,power,earliest,deadline\na,1h,2,10:00,12:00\n",
    "hall.csv": "time,kW\n10:00,5\n11:00,1\n",
    "office.csv": "time,kW\n10:00,1\n11:00,3\n",
    "roof.csv": "time,kW\n10:00,3\n11:00,0\n",
    "site.toml": 'base_load = {sum = ["hall.csv", "office.csv"]}\nsolar = "roof.csv"\n',
}
SUM = ("--base-load", "hall.csv", "--base-load", "office.csv")
MONEY = ("--prices", "15 ct/kWh", "--demand-charge", "12 EUR/kW")


@pytest.mark.parametrize(
    ("flags", "peak"),
    [
        (SUM, 6),
        ((*SUM, "--solar", "roof.csv"), 5),
        (("--config", "site.toml"), 5),
        (("--config", "site.toml", "--base-load", "office.csv"), 3),
    ],
)
def test_base_loads_add_up_and_replace_the_configs(run, flags, peak):
    assert run("solve", "jobs.csv", *flags, "--json", files=FILES).json["peak"] == peak
    done = run("batch", "jobs.csv", *flags, "--workers", "1", "--json")
    assert done.json["problems"][0]["peak"] == peak


def test_a_replay_takes_sums(run):
    files = FILES | {"cars.csv": "arrival,departure,energy,power\n10:00,12:00,1 kWh,11\n"}
    done = run("replay", "cars.csv", "--config", "site.toml", "--json", files=files)
    assert done.json["peak"] == 4
    assert run("replay", "cars.csv", *SUM, "--out", "office.csv").code == 2


def test_a_repeated_flag_gets_a_warning(run):
    done = run("solve", "jobs.csv", "--cap", "1", "--cap=5", "--json", files=FILES)
    assert done.json["warnings"] == ["--cap is given 2 times, and only the last counts: 5."]
    assert done.err.count("warning") == 1
    assert not run("solve", "jobs.csv", "--cap", "5", "--json", "--cap", "5", "--json").json[
        "warnings"
    ]


def test_every_output_has_the_currency(run):
    done = run("solve", "jobs.csv", *MONEY, "--out", "plan.json", "--out", "a.html", files=FILES)
    assert "24.30 EUR" in done.out
    for command in (["solve"], ["check", "plan.json"], ["compare"], ["tradeoff"], ["batch"]):
        words = [command[0], "jobs.csv", *command[1:], *MONEY]
        assert "24.30 EUR" in run(*words).out
        assert '"currency": "EUR"' in run(*words, "--json").out


def test_a_tradeoff_does_not_ask_for_an_objective(run):
    done = run("tradeoff", "jobs.csv", "--prices", "0.3", "--json", files=FILES)
    assert done.json["warnings"] == []
