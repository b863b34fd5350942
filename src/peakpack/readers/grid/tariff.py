"""The tariff from the options, in one currency."""

from __future__ import annotations

import re
from collections.abc import Sequence
from fractions import Fraction
from typing import Literal

from peakpack.errors import InputError
from peakpack.model.limits import MAX_PRICE, UNLIMITED
from peakpack.model.site import Tariff
from peakpack.model.steps import Steps
from peakpack.readers.cells.money import Money, bare_price, common_money, money_in
from peakpack.readers.cells.rounding import up
from peakpack.readers.cells.table import as_cell
from peakpack.readers.cells.wording import quoted
from peakpack.readers.grid.resample import Resampled
from peakpack.readers.grid.timeline import Timeline
from peakpack.readers.options.settings import Options, flag, option_error, read_amount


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


def build_tariff(
    series: Sequence[Resampled], options: Options, timeline: Timeline, scale: int
) -> tuple[Tariff | None, list[str]]:
    so_far = read_amount("peak_so_far", options.get("peak_so_far", 0), "power", timeline.clock)
    warnings = []
    if so_far and "demand_charge" not in options:
        warnings.append("--peak-so-far changes nothing without --demand-charge.")
    if not _has_tariff(options):
        return None, warnings
    rate, rate_money = _demand_charge(options.get("demand_charge", 0))
    prices = {one.series.option: one for one in series if one.series.role == "price"}
    moneys = {name: one.series.money for name, one in prices.items() if one.values.any()}
    moneys |= {"demand_charge": rate_money} if rate else {}
    money = _one_money(moneys or {name: one.series.money for name, one in prices.items()})
    if any(each.is_cents for each in moneys.values()):
        warnings += [
            f"{flag(name)} names no currency, so it is taken to be in {quoted(money.name)}. "
            "If it is not, write its currency beside it."
            for name, each in moneys.items()
            if each.is_cents is None
        ]
    imported, exported = (
        one.prices(one.series.money.worth(money)) if one else Steps.constant(0, timeline.horizon)
        for one in map(prices.get, ("prices", "export_prices"))
    )
    charge = Fraction(f"{rate * rate_money.worth(money):.9f}")
    billed = min(int(up(so_far * scale)), UNLIMITED)
    return Tariff(imported, exported, charge, billed, money.name), warnings


def _demand_charge(value: object) -> tuple[float, Money]:
    typed = re.sub(r"(?i)\s*(/|per)\s*kW$", "", str(as_cell(value)))
    rate = read_amount("demand_charge", bare_price(typed), "number", False)
    if rate > MAX_PRICE * 1000:
        raise option_error("demand_charge", value, "is too large to be a price.")
    return rate, money_in(typed)


def _one_money(moneys: dict[str, Money]) -> Money:
    if (money := common_money(moneys.values())) is None:
        named = (f"{flag(name)} is in {quoted(m.name)}" for name, m in moneys.items() if m.name)
        raise InputError(
            f"{' and '.join(named)}, and no rate of exchange is known. Give all in one currency."
        )
    return money
