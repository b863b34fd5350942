"""The site from the options: base load, limits, meter and tariff."""

from __future__ import annotations

import re
from fractions import Fraction
from typing import Literal

import numpy as np

from peakpack.errors import InputError
from peakpack.model.arrays import ints
from peakpack.model.limits import MAX_PRICE, UNLIMITED
from peakpack.model.site import Circuit, Meter, Site, Tariff
from peakpack.model.steps import Steps
from peakpack.readers.cells.patterns import read_windows
from peakpack.readers.cells.rounding import down, up
from peakpack.readers.cells.table import as_cell
from peakpack.readers.cells.times import Order
from peakpack.readers.cells.wording import Unreadable, quoted
from peakpack.readers.formats.files import Files
from peakpack.readers.grid.resample import Resampled
from peakpack.readers.grid.timeline import Timeline
from peakpack.readers.jobs.rows import circuit_path
from peakpack.readers.options.settings import Options, option_error, read_amount
from peakpack.readers.series.columns import bare_price
from peakpack.readers.series.reading import Role, Series, read_series

_ROLES: dict[str, Role] = {
    "base_load": "load",
    "cap": "cap",
    "prices": "price",
    "export_prices": "price",
}
_CIRCUIT = "circuit "


def read_all_series(options: Options, clock: bool, files: Files) -> dict[str, Series]:
    """By option; a circuit's is under `circuit PATH`."""
    series = {
        name: read_series(name, options[name], role, clock, files, options)
        for name, role in _ROLES.items()
        if name in options
    }
    for path, cap in options.get("circuit", {}).items():
        key = _CIRCUIT + circuit_path(path)
        if key in series or key == _CIRCUIT:
            raise option_error("circuit", path, "is empty or given twice. Give each path once.")
        series[key] = read_series("circuit", cap, "cap", clock, files, options)
    return series


def read_objective(options: Options) -> Literal["peak", "cost"]:
    default = "cost" if "demand_charge" in options else "peak"
    objective = str(options.get("objective", default)).strip().lower()
    if objective not in ("peak", "cost"):
        raise option_error("objective", options["objective"], "must be peak or cost.")
    if objective == "cost" and not _has_tariff(options):
        raise InputError("--objective cost needs a tariff. Give --prices or --demand-charge.")
    return "cost" if objective == "cost" else "peak"


def _has_tariff(options: Options) -> bool:
    return bool({"prices", "export_prices", "demand_charge"} & set(options))


def build_site(
    series: dict[str, Resampled],
    options: Options,
    timeline: Timeline,
    scale: int,
    order: Order | None,
) -> tuple[Site, list[str]]:
    steps = {name: one.steps(scale) for name, one in series.items()}
    warnings = [warning for one in series.values() for warning in one.warnings]
    nothing = Steps.constant(0, timeline.horizon)
    paths = sorted(
        (n.removeprefix(_CIRCUIT) for n in steps if n.startswith(_CIRCUIT)),
        key=lambda p: p.split("/"),
    )
    circuits = []
    for path in paths:
        above = [place for place, other in enumerate(paths) if path.startswith(other + "/")]
        circuits.append(Circuit(path, max(above, default=-1), steps[_CIRCUIT + path]))
    meter = Meter(timeline.billing, timeline.phase, _counted(options, timeline, order))
    if meter.counted is not None and meter.counted.is_zero:
        warnings.append("No demand hour falls within the plan, so nothing counts towards the peak.")

    tariff = None
    so_far = read_amount("peak_so_far", options.get("peak_so_far", 0), "power", timeline.clock)
    if _has_tariff(options):
        typed = re.sub(r"(?i)\s*(/|per)\s*kW$", "", str(as_cell(options.get("demand_charge", 0))))
        rate = read_amount("demand_charge", bare_price(typed), "number", False)
        if rate > MAX_PRICE * 1000:
            raise option_error(
                "demand_charge", options["demand_charge"], "is too large to be a price."
            )
        currencies = (one.series.currency for one in series.values())
        currency = next(filter(None, currencies), "")
        if rate and currency.lower() in ("ct", "cent", "cents", "c", "p", "pence"):
            warnings.append(
                f"The prices are in {quoted(currency)}, so the demand charge is taken to be as "
                "well. To work in whole currency, add ::scale=0.01 to the price file's name."
            )
        tariff = Tariff(
            steps.get("prices", nothing),
            steps.get("export_prices", nothing),
            Fraction(f"{rate:.9f}"),
            min(int(up(so_far * scale)), UNLIMITED),
            currency,
        )
    if so_far and "demand_charge" not in options:
        warnings.append("--peak-so-far changes nothing without --demand-charge.")
    return Site(
        steps.get("base_load", nothing), steps.get("cap"), tuple(circuits), meter, tariff
    ), warnings


def _counted(options: Options, timeline: Timeline, order: Order | None) -> Steps | None:
    if "demand_hours" not in options:
        return None
    text = as_cell(options["demand_hours"])
    try:
        windows = read_windows(text, timeline.clock, timeline.zone, order)
    except Unreadable as fault:
        raise option_error("demand_hours", text, fault) from None
    if len(windows.fixed) and timeline.clock and not timeline.dated:
        raise option_error(
            "demand_hours", text, "has dates, but the plan has none. Give --start one."
        )
    if any((rows[:, 0] == rows[:, 1]).any() for rows in (windows.fixed, windows.daily)):
        raise option_error(
            "demand_hours", text, "has a window of no length. Its end is not included."
        )
    slots = timeline.slots(windows.between(timeline.origin, timeline.end, timeline.zone))
    slots = slots[slots[:, 0] < slots[:, 1]]
    size, phase = timeline.billing, timeline.phase
    first = down((slots[:, 0] + phase) / size) * size - phase
    last = up((slots[:, 1] + phase) / size) * size - phase
    touched = Steps.from_runs(first, last, np.ones(len(first), np.int64), timeline.horizon)
    counted = Steps.of(touched.edges, ints(touched.values > 0))
    return None if counted.min() == 1 else counted
