"""The terms of a problem's tariff, from `--tariff` or from the price options."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any, cast, get_args

from peakpack.errors import InputError
from peakpack.model.charges import Band
from peakpack.model.instance import Objective
from peakpack.model.periods import Period
from peakpack.readers.cells.wording import Unreadable
from peakpack.readers.formats.files import Files, decoded
from peakpack.readers.formats.records import parse_json
from peakpack.readers.formats.sources import guarded, is_file
from peakpack.readers.options.settings import (
    Options,
    beside,
    flag,
    option_error,
    parse_toml,
    read_amount,
)
from peakpack.readers.tariffs.fields import Field
from peakpack.readers.tariffs.native import read_native
from peakpack.readers.tariffs.terms import PERIODS, DemandTerms, Price, Terms, as_text
from peakpack.readers.tariffs.urdb import find_record, read_urdb

_PRICED = ("tariff", "prices", "export_prices", "demand_charge")


@dataclass(frozen=True)
class TariffFile:
    """Parsed, with the series that it names located."""

    name: str
    content: Any


def load_tariff(source: Any, files: Files) -> TariffFile:
    if isinstance(source, TariffFile):
        return source
    if not is_file(source):
        return TariffFile("--tariff", source)
    file = files.open(source)
    with guarded(file.name):
        text = decoded(file)[0]
        is_json = text.lstrip().startswith(
            ("{", '"{', '"[', "[{", "[]")
        ) or file.name.lower().endswith(".json")
        content = parse_json(text, file.name) if is_json else parse_toml(text, file.name)
    if isinstance(content, dict):
        content |= beside(
            {k: content[k] for k in ("prices", "export_prices") if k in content}, source, files
        )
    return TariffFile(file.name, content)


def read_objective(options: Options) -> Objective:
    default = "cost" if {"demand_charge", "tariff"} & set(options) else "peak"
    objective = str(options.get("objective", default)).strip().lower()
    if objective not in get_args(Objective):
        raise option_error("objective", options["objective"], "must be peak, cost or early.")
    if objective == "cost" and not set(_PRICED) & set(options):
        raise InputError("--objective cost needs a tariff. Give --prices or --demand-charge.")
    return cast(Objective, objective)


def read_terms(options: Options, clock: bool, files: Files) -> tuple[Terms | None, Options]:
    """The tariff, if anything has a price; and the options, with the series and grid it needs."""
    period = _billing_period(options)
    so_far = read_amount("peak_so_far", options.get("peak_so_far", 0), "power", clock)
    if "tariff" not in options:
        return _from_options(options, period, so_far), options
    file = load_tariff(options["tariff"], files)
    with guarded(file.name):
        record = find_record(file.content, file.name)
        terms = read_urdb(record) if record else read_native(Field(file.content, file.name))
    stated = {"prices": terms.energy, "export_prices": terms.export} | terms.series
    stated |= dict.fromkeys(("demand_charge", "demand_hours"), True)
    stated["billing_period"] = terms.demands and period not in {d.period for d in terms.demands}
    for name in (
        name
        for name, value in stated.items()
        if name in options and (name in terms.series or value)
    ):
        raise InputError(
            f"{flag(name)} is given beside a tariff, which takes its place. Keep one.", file.name
        )
    demands = [_with_options(demand, options, clock, so_far) for demand in terms.demands]
    intervals = [round(demand.interval) for demand in demands if demand.interval]
    if intervals and clock:
        # The grid must hold every interval in whole steps.
        step = options.get("step", f"{math.gcd(900, *intervals)}s")
        seconds = round(read_amount("step", step, "duration", clock))
        if longer := [interval for interval in intervals if seconds and interval > seconds]:
            if odd := [interval for interval in longer if interval % seconds]:
                raise option_error(
                    "step", step, f"does not divide the tariff's {odd[0] / 60:g} min. Change it."
                )
            options = options | {"billing_interval": f"{max(longer)}s"}
        options = options | {"step": step}
    return replace(terms, demands=tuple(demands), period=period), options | terms.series


def _with_options(demand: DemandTerms, options: Options, clock: bool, so_far: float) -> DemandTerms:
    """A utility's record knows neither the site's meter nor its peak so far."""
    if "billing_interval" in options:
        interval = read_amount("billing_interval", options["billing_interval"], "duration", clock)
        demand = replace(demand, interval=interval)
    if so_far and demand.when is None:
        demand = replace(demand, so_far=demand.so_far | {"": so_far})
    return demand


def _billing_period(options: Options) -> Period | None:
    period = str(options.get("billing_period", "")).strip().lower()
    if period and period not in PERIODS:
        raise option_error(
            "billing_period", options["billing_period"], "must be day, month or year."
        )
    return period or None


def _from_options(options: Options, period: Period | None, so_far: float) -> Terms | None:
    if not set(_PRICED) & set(options):
        return None
    if "demand_charge" not in options:
        return Terms(period=period)
    try:
        price = Price.read(options["demand_charge"], "kW")
    except Unreadable as fault:
        raise option_error("demand_charge", options["demand_charge"], fault) from None
    if price.per and period and price.per != period:
        complaint = f"is for a {price.per}, but --billing-period is {period}. Change either."
        raise option_error("demand_charge", options["demand_charge"], complaint)
    demand = DemandTerms(
        "demand",
        ((Band(None, price.amount),),) * 12,
        period or price.per,
        when=as_text(options.get("demand_hours")),
        so_far={"": so_far} if so_far else {},
    )
    return Terms(money=price.money, demands=(demand,))
