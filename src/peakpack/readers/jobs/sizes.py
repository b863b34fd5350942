"""A job's duration, power and energy: any two give the third."""

from __future__ import annotations

import numpy as np

from peakpack.model.arrays import Flags, Floats, Ints
from peakpack.model.jobs import ADJUSTABLE, STORAGE
from peakpack.model.limits import MAX_HORIZON, MAX_POWER
from peakpack.readers.cells.patterns import Profile
from peakpack.readers.cells.table import Column
from peakpack.readers.jobs.chargers import Wiring, highest_step
from peakpack.readers.jobs.fields import Fields
from peakpack.readers.jobs.vehicles import energy_to_fill, has_capacity, with_losses

SIZES = ("duration", "power", "energy")


def read_sizes(
    fields: Fields,
    kind: Ints,
    profile: Column | None,
    profiles: dict[str, Profile],
    sessions: bool,
    wiring: Wiring | None,
) -> tuple[Floats, Floats, Floats, Flags]:
    """Duration, power and energy, complete in every good row; and which rows gave no duration."""
    bad, hour = fields.bad, 3600 if fields.clock else 1
    constant = None if profile is None else profile.holds("")
    power = fields.amount("power", fill=constant)
    if wiring is not None:
        power = highest_step(fields, wiring, kind, power)
    if (stored := kind == STORAGE).any():
        constant = ~stored if constant is None else constant & ~stored
    energy = fields.amount("energy", fill=constant)
    has_energy = ~np.isnan(energy) if fields.has("energy") else np.zeros(len(kind), np.bool_)
    if sessions:
        sentence = "the session has no energy. Give one."
        bad.add(~(energy > 0), "no energy", fields.header("energy"), sentence)
    # An adjustable job's duration is only its stay.
    stay = has_energy & (kind == ADJUSTABLE) if has_energy.any() else has_energy
    duration = fields.amount("duration", ~stay & ~bad.flags if stay.any() else None, constant)
    if not sessions and (has_capacity(fields) or fields.has("efficiency")):
        lacking = np.isnan(energy) & np.isnan(duration) & (True if constant is None else constant)
        if has_capacity(fields) and lacking.any():
            energy = np.where(lacking, energy_to_fill(fields, lacking), energy)
        if fields.has("efficiency"):
            is_timed = ~np.isnan(duration * power) & ~stored
            energy = np.where(stored, energy, with_losses(fields, energy, is_timed))
        has_energy = ~np.isnan(energy)
        stay = has_energy & (kind == ADJUSTABLE)
    if stored.any():
        for name, values in (("energy", energy), ("duration", duration)):
            sentence = (
                f"storage has no {name}. Empty the cell, and give a capacity and a target_soc."
            )
            bad.add(stored & (values > 0), f"{name} of storage", fields.header(name), sentence)
        sentence = "the power is missing, and storage needs it. Fill it in, as in 100kW."
        bad.add(stored & np.isnan(power), "no power", fields.header("power"), sentence)
        duration = np.where(stored, 0, duration)
    with np.errstate(all="ignore"):
        work = duration * power
        if profile is not None:
            duration, power, work = _with_profiles(fields, profile, profiles, duration, power)
        by_energy = has_energy & np.isnan(duration) if has_energy.any() else has_energy
        product = work / hour if fields.clock else work
        if has_energy.any():
            _check_agreement(fields, product, energy)
        if (lacking := np.isnan(product)).any():
            _check_lacking(fields, duration, power, energy, stay)
            some, given = energy > 0, duration
            duration = np.where(np.isnan(given), np.where(some, energy * hour / power, 0), given)
            power = np.where(np.isnan(power), np.where(some, energy * hour / given, 0), power)
            product = np.where(lacking, energy, product)
    _check_limits(fields, duration, power)
    return duration, power, product, by_energy


def _with_profiles(
    fields: Fields, profile: Column, profiles: dict[str, Profile], duration: Floats, power: Floats
) -> tuple[Floats, Floats, Floats]:
    """Duration, highest power, and the sum of their products."""
    shaped = ~profile.holds("")
    for name, values in (("duration", duration), ("power", power)):
        sentence = f"the job has a profile, which gives its {name}. Leave this cell empty."
        cause = f"{name} beside a profile"
        fields.bad.add(shaped & ~np.isnan(values), cause, fields.header(name), sentence)
    totals = np.zeros((len(profile.values), 3))
    for code, text in enumerate(profile.values):
        if segments := profiles.get(str(text)):
            lengths, powers = np.array(segments).T
            totals[code] = lengths.sum(), powers.max(), lengths @ powers
    length, highest, work = totals[profile.codes].T
    return (
        np.where(shaped, length, duration),
        np.where(shaped, highest, power),
        np.where(shaped, work, duration * power),
    )


def _check_agreement(fields: Fields, product: Floats, energy: Floats) -> None:
    def explain(row: int) -> str:
        return (
            f"{fields.shown('energy', row)} is not within 1% of duration times power, which is "
            f"{product[row]:g}{' kWh' * fields.clock}. Give any two of them; or, if the duration "
            "is only a stay, make the job adjustable (--set kind=adjustable)."
        )

    apart = np.abs(product - energy) > 0.01 * (1 + 1e-9) * np.fmax(product, energy)
    fields.bad.add(apart, "duration, power and energy disagree", fields.header("energy"), explain)


def _check_lacking(
    fields: Fields, duration: Floats, power: Floats, energy: Floats, stay: Flags
) -> None:
    bad, header = fields.bad, fields.header
    sentence = (
        "the power is missing, and an adjustable job needs it beside its energy. "
        "Fill it in, or give all such jobs one, as in --set power=11kW."
    )
    bad.add(stay & np.isnan(power), "no power", header("power"), sentence)
    values = {"energy": energy, "power": power, "duration": duration}
    few = np.isnan(duration).astype(np.int8) + np.isnan(power) + np.isnan(energy) > 1
    for name in sorted(values, key=lambda name: not fields.has(name)):
        sentence = (
            f"the {name} is missing, and a job needs two of duration, power and energy. "
            f"Fill it in, or use --set {name}=VALUE."
        )
        bad.add(few & np.isnan(values[name]), f"no {name}", header(name), sentence)
    for name in ("power", "duration"):
        sentence = f"a {name} of 0 cannot deliver the job's energy. Give more than 0."
        bad.add((energy > 0) & (values[name] == 0), f"energy at no {name}", header(name), sentence)


def _check_limits(fields: Fields, duration: Floats, power: Floats) -> None:
    def check(name: str, values: Floats, most: int, unit: str) -> None:
        fields.bad.add(
            values > most,
            f"{name} is over the limit",
            fields.header(name),
            lambda row: f"{values[row]:.15g}{unit} is over the limit of {most:,}. Check its unit.",
        )

    if fields.clock:
        check("power", power, MAX_POWER // 1000, " kW")
    else:
        check("power", power, MAX_POWER, "")
        check("duration", duration, MAX_HORIZON, " slots")
