"""Small random sites with stores, and a mixed-integer program for them that shares no code with
peakpack. Steps are hours, so a kW for a slot is a kWh."""

import random
from dataclasses import dataclass, field

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

import peakpack

LARGE = 200


@dataclass
class Site:
    base: list
    stores: list
    jobs: list = field(default_factory=list)
    buy: list | None = None
    sell: list | None = None
    rate: float = 0.0
    cap: float | None = None
    feeder: float | None = None
    export_limit: float | None = None
    interval: int = 1
    objective: str = "peak"

    def problem(self, **options):
        def times(row):
            return {"earliest": f"{row['opens']:02}:00", "deadline": f"{row['closes']:02}:00"}

        rows = [
            {"kind": "storage", **times(store)}
            | {
                key: store[key]
                for key in ("capacity", "power", "discharge_power", "wear", "circuit")
            }
            | {key: f"{store[key]} kWh" for key in ("soc", "target_soc", "min_soc", "max_soc")}
            | {"efficiency": f"{100 * store['efficiency']:g}%"}
            for store in self.stores
        ]
        rows += [
            {key: job[key] for key in ("kind", "power", "energy", "circuit")} | times(job)
            for job in self.jobs
        ]
        given = {
            "base_load": {"rows": self.base, "unit": "kW"},
            "cap": self.cap,
            "export_limit": self.export_limit,
            "circuit": {"f": self.feeder or 1000},
            "billing_interval": f"{self.interval}h",
            "objective": self.objective,
        }
        if self.buy is not None:
            given |= {"prices": self.buy, "export_prices": self.sell, "demand_charge": self.rate}
        rows = [{"id": f"j{number}"} | row for number, row in enumerate(rows)]
        return peakpack.read(
            rows, step="1h", start="00:00", horizon=f"{len(self.base)}h", **given, **options
        )


def random_site(seed):
    rng = random.Random(seed)
    hours = rng.choice([4, 6, 8])

    def stay(least):
        opens = rng.randint(0, hours - least) * (rng.random() < 0.5)
        closes = hours if rng.random() < 0.5 else rng.randint(opens + least, hours)
        return {"opens": opens, "closes": closes, "circuit": rng.choice(["", "", "f"])}

    def store():
        capacity, power, window = rng.choice([4, 10, 20]), rng.randint(1, 6), stay(2)
        least, most = rng.choice([0, 0, 0.2]) * capacity, rng.choice([1, 1, 0.8]) * capacity
        soc, kept = rng.choice([0.1, 0.5, 0.5, 0.9, 1]) * capacity, rng.choice([1, 0.9, 0.95, 0.8])
        reach = soc + 0.9 * kept * power * (window["closes"] - window["opens"])
        target = min(rng.choice([soc, soc, 0, 0.7 * capacity]), 0.99 * most, reach)
        figures = {"capacity": capacity, "power": power, "efficiency": kept}
        figures |= {"soc": soc, "target_soc": target, "min_soc": least, "max_soc": most}
        figures |= {
            "discharge_power": rng.choice([power, power, 2, 0]),
            "wear": rng.choice([0, 0, 0.03]),
        }
        return window | {key: round(value, 2) for key, value in figures.items()}

    def job():
        slots, power = rng.randint(1, 2), rng.randint(1, 7)
        kind = rng.choice(["block", "interruptible", "adjustable"])
        return stay(slots) | {"kind": kind, "power": power, "energy": slots * power}

    low = rng.choice([0, 0, -6])
    site = Site(
        [rng.randint(low, 10) for _ in range(hours)],
        [store() for _ in range(rng.choice([0, 1, 1, 1, 2, 3]))],
        [job() for _ in range(rng.choice([0, 0, 1, 2, 3]))],
        cap=rng.choice([None, None, rng.randint(5, 12)]),
        feeder=rng.choice([None, rng.randint(2, 7)]),
        export_limit=rng.choice([None, None, 0, 2]),
        interval=rng.choice([1, 1, 1, 2]),
    )
    if not site.stores:
        site.jobs.append(job())
    if rng.random() < 0.7:
        cheapest = rng.choice([5, 5, -20])
        site.buy = [rng.randint(cheapest, 40) / 100 for _ in range(hours)]
        site.sell = [
            rng.choice([0, 0.04, price, rng.choice([0.04, 0.3, -0.05])]) for price in site.buy
        ]
        site.rate, site.objective = rng.choice([0, 0.5, 5]), rng.choice(["cost", "cost", "peak"])
    return site


class _Model:
    """Expressions are dicts of coefficients by variable."""

    def __init__(self):
        self.variables, self.rows = [], []

    def new(self, low=0.0, high=np.inf, whole=False):
        self.variables.append((low, high, whole))
        return len(self.variables) - 1

    def switch(self):
        return self.new(0, 1, True)

    def hold(self, terms, low=-np.inf, high=np.inf):
        self.rows.append((terms, low, high))

    def least(self, terms):
        def dense(terms):
            row = np.zeros(len(self.variables))
            for variable, factor in terms:
                row[variable] += factor
            return row

        (low, high, whole), (rows, floors, tops) = (
            zip(*self.variables, strict=True),
            zip(*self.rows, strict=True),
        )
        limits = LinearConstraint(np.array([dense(row) for row in rows]), floors, tops)
        found = milp(
            dense(terms),
            integrality=whole,
            bounds=Bounds(low, high),
            constraints=limits,
            options={"mip_rel_gap": 0, "presolve": False},
        )
        return found.fun


def _add_store(model, store, drawn, cost):
    stock, kept = model.new(store["soc"], store["soc"]), store["efficiency"]
    for hour in range(store["opens"], store["closes"]):
        taken, given = model.new(0, store["power"]), model.new(0, store["discharge_power"])
        takes, gives, before = model.switch(), model.switch(), stock
        stock = model.new(0, store["capacity"])
        model.hold([(takes, 1), (gives, 1)], high=1)
        model.hold([(taken, 1), (takes, -LARGE)], high=0)
        model.hold([(given, 1), (gives, -LARGE)], high=0)
        model.hold([(stock, 1), (before, -1), (taken, -kept), (given, 1 / kept)], 0, 0)
        model.hold([(stock, 1), (gives, -store["min_soc"])], low=0)
        model.hold([(stock, 1), (takes, LARGE)], high=LARGE + store["max_soc"])
        drawn[store["circuit"]][hour] += [(taken, 1), (given, -1)]
        cost.append((given, store["wear"]))
    model.hold([(stock, 1)], low=store["target_soc"])


def _add_job(model, job, drawn):
    slots, own = job["energy"] // job["power"], drawn[job["circuit"]]
    length = slots if job["kind"] == "block" else 1
    starts = {
        hour: model.new(0, 1, job["kind"] != "adjustable")
        for hour in range(job["opens"], job["closes"] - length + 1)
    }
    model.hold([(start, length) for start in starts.values()], slots, slots)
    for first, start in starts.items():
        for hour in range(first, first + length):
            own[hour].append((start, job["power"]))


def optimum(site):
    """The least peak or cost in real numbers; None if no plan exists."""
    model, hours, cost = _Model(), range(len(site.base)), []
    drawn = {name: [[] for _ in hours] for name in ("", "f")}
    for store in site.stores:
        _add_store(model, store, drawn, cost)
    for job in site.jobs:
        _add_job(model, job, drawn)
    peak, loads = model.new(0 if site.objective == "cost" else -np.inf), []
    for hour, base in zip(hours, site.base, strict=True):
        limit = LARGE if site.export_limit is None else site.export_limit
        bought, sold = model.new(0, site.cap or LARGE), model.new(0, limit)
        curtailed, buys, curtails = model.new(0, max(-base, 0)), model.switch(), model.switch()
        model.hold([(bought, 1), (buys, -LARGE)], high=0)
        model.hold([(sold, 1), (buys, LARGE)], high=LARGE)
        model.hold([(curtailed, 1), (curtails, -LARGE)], high=0)
        model.hold([(sold, 1), (curtails, -limit)], low=0)
        model.hold([(buys, 1), (curtails, 1)], high=1)
        jobs = drawn[""][hour] + drawn["f"][hour]
        model.hold([*jobs, (curtailed, 1), (bought, -1), (sold, 1)], -base, -base)
        if site.feeder:
            model.hold(drawn["f"][hour], -site.feeder, site.feeder)
        loads.append([(bought, 1), (sold, -1)])
        if site.buy:
            cost += [(bought, site.buy[hour]), (sold, -site.sell[hour])]
    for first in hours[:: site.interval]:
        terms = [term for load in loads[first : first + site.interval] for term in load]
        model.hold([*terms, (peak, -site.interval)], high=0)
    return model.least([*cost, (peak, site.rate)] if site.objective == "cost" else [(peak, 1)])
