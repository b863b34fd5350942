"""Generated problems. Each function takes a count of jobs and a seed, and gives an `Instance`."""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from peakpack.model.arrays import Ragged
from peakpack.model.grid import Grid
from peakpack.model.instance import Instance
from peakpack.model.jobs import ADJUSTABLE, BLOCK, INTERRUPTIBLE, NONE, Jobs
from peakpack.model.site import PRICE_SCALE, Circuit, Site, Tariff
from peakpack.model.steps import Steps

DAY = 96
CHARGERS = np.array([3700, 7400, 11000, 22000, 50000])
QUARTER_HOURS = Grid(step=900, origin=12 * 3600, scale=1000)


def uniform(count, seed, horizon=DAY):
    """Durations from 1 to half the horizon, powers from 1 to 100."""
    rng = np.random.default_rng(seed)
    durations = rng.integers(1, horizon // 2 + 1, count)
    return Instance.of_blocks(durations, rng.integers(1, 101, count), horizon)


def planted(count, seed, horizon=DAY):
    """A rectangle cut into pieces at random, so that the area bound is the optimum."""
    rng = np.random.default_rng(seed)
    pieces = np.zeros((count, 2), np.int64)
    pieces[0] = horizon, max(100, 5 * count)
    for made in range(1, count):
        # The largest of a few pieces is cut, so that none stays huge.
        drawn = rng.integers(0, made, 8)
        piece = drawn[pieces[drawn].prod(axis=1).argmax()]
        if pieces[piece].prod() == 1:
            piece = pieces[:made].prod(axis=1).argmax()
        axis = int(rng.integers(2))
        axis = axis if pieces[piece, axis] > 1 else 1 - axis
        cut = rng.integers(1, pieces[piece, axis])
        pieces[made] = pieces[piece]
        pieces[made, axis], pieces[piece, axis] = cut, pieces[piece, axis] - cut
    rng.shuffle(pieces)
    return Instance.of_blocks(pieces[:, 0], pieces[:, 1], horizon)


def depot(count, seed, days=1):
    """Vans on five sizes of charger over an office's load. Slot 0 is noon; most stay the night."""
    rng = np.random.default_rng(seed)
    horizon = DAY * days
    power = rng.choice(CHARGERS, count, p=[0.15, 0.25, 0.35, 0.2, 0.05])
    overnight = rng.random(count) < 0.8
    arrival = np.where(overnight, rng.normal(26, 8, count), rng.uniform(0, 80, count))
    stay = np.where(overnight, rng.normal(48, 8, count), rng.uniform(8, 24, count))
    earliest = np.clip(arrival, 0, DAY - 8).astype(int) + DAY * rng.integers(0, days, count)
    deadline = np.minimum(earliest + np.maximum(stay, 8).astype(int), horizon)
    wanted = np.ceil(rng.uniform(8, 60, count) * 4000 / power).astype(int)
    duration = np.clip(wanted, 1, (deadline - earliest) * 3 // 4)
    office = 1 + 0.6 * np.cos(2 * np.pi * (np.arange(horizon) - 8) / DAY)
    base = office * (1 + rng.normal(0, 0.04, horizon)) * 1000 * count / days
    jobs = Jobs.create(duration, power, horizon, earliest=earliest, deadline=deadline)
    return Instance(jobs, horizon, Site(Steps.from_slots(base.round(-1))), QUARTER_HOURS)


def adjustable(count, seed, days=1):
    """The depot, with chargers that can be turned down."""
    instance = depot(count, seed, days)
    jobs = instance.jobs
    energy = jobs.energy - np.random.default_rng(seed).integers(0, jobs.power)
    jobs = replace(jobs, kind=np.full(count, ADJUSTABLE), energy=energy)
    return replace(instance, jobs=jobs)


def mixed(count, seed):
    """The depot with every kind of job, shifts, chains of work, machines and nested circuits."""
    instance = depot(count, seed)
    jobs, rng = instance.jobs, np.random.default_rng(seed + 1)
    kind = rng.choice([BLOCK, INTERRUPTIBLE, ADJUSTABLE], count, p=[0.45, 0.2, 0.35])
    lot, every = rng.random(count), np.arange(count)
    block, slack = kind == BLOCK, jobs.deadline - jobs.earliest - jobs.duration
    shaped = every[block & (lot < 0.25) & (jobs.duration >= 3)]
    first = jobs.duration[shaped] // 3
    segments = np.column_stack(
        [first, jobs.power[shaped], jobs.duration[shaped] - first, jobs.power[shaped] // 4]
    )
    energy = jobs.energy.copy()
    energy[shaped] = segments[:, 0] * segments[:, 1] + segments[:, 2] * segments[:, 3]
    shifts = every[block & (lot > 0.85) & (slack >= 12)]
    opens, third = jobs.earliest[shifts], slack[shifts] // 3
    windows = np.column_stack([opens, opens + third, opens + 2 * third, opens + slack[shifts]])
    # Short blocks with most of the night to spare are paired, in order or on one machine.
    short = every[block & (lot >= 0.25) & (lot <= 0.85) & (jobs.duration <= 12)]
    short = short[(jobs.earliest[short] <= 36) & (jobs.deadline[short] >= 64)]
    pairs = short[: len(short) // 2 * 2].reshape(-1, 2)
    chains, sharing = pairs[::2], pairs[1::2]
    machine = np.full(count, NONE)
    machine[sharing] = np.arange(len(sharing))[:, None]
    circuit = rng.choice([NONE, 1, 2, 3], count)
    jobs = replace(
        jobs,
        kind=kind,
        energy=energy,
        min_power=np.where((kind == ADJUSTABLE) & (lot < 0.4), jobs.power * 3 // 8, 0),
        min_run=np.where(~block & (lot > 0.7), np.minimum(jobs.duration, 4), 0),
        profile=Ragged.of(count, np.repeat(shaped, 2), segments.reshape(-1, 2)),
        start_windows=Ragged.of(count, np.repeat(shifts, 2), windows.reshape(-1, 2)),
        after=Ragged.of(count, chains[:, 1], chains[:, :1]),
        machine=machine,
        machine_names=tuple(f"bay{index}" for index in range(len(sharing))),
        circuit=circuit,
    )

    def fuse(members):
        return Steps.constant(int(energy[np.isin(circuit, members)].sum()) // 52 + 50000, DAY)

    circuits = (
        Circuit("yard", NONE, fuse([1, 2])),
        Circuit("yard/north", 0, fuse([1])),
        Circuit("yard/south", 0, fuse([2])),
        Circuit("hall", NONE, fuse([3])),
    )
    return replace(instance, jobs=jobs, site=replace(instance.site, circuits=circuits))


def priced(count, seed, days=1, family=depot):
    """The depot with hourly prices and a demand charge of its days' share of a month's."""
    instance = family(count, seed, days)
    rng = np.random.default_rng(seed + 2)
    hours = np.arange(24 * days)
    hourly = 0.2 + 0.1 * np.cos(2 * np.pi * (hours - 5) / 24) + rng.normal(0, 0.02, len(hours))
    prices = Steps.from_slots(np.repeat(np.rint(hourly * 10**4) * (PRICE_SCALE // 10**4), 4))
    site = replace(instance.site, tariff=Tariff(prices, Steps.constant(0, instance.horizon)))
    return replace(instance, site=site.charged_once(Fraction(days, 2000)), objective="cost")
