"""Stores onto the grid. Rounding never gives one more room than it has."""

from __future__ import annotations

import math
from fractions import Fraction

import numpy as np

from peakpack.errors import InputError
from peakpack.model.grid import Grid
from peakpack.model.jobs import Jobs
from peakpack.model.limits import MAX_DENSE_SLOTS, MAX_STOCK, MAX_STORES
from peakpack.model.site import PRICE_SCALE
from peakpack.model.stores import Store
from peakpack.readers.cells.money import Money, common_money
from peakpack.readers.cells.table import Objects
from peakpack.readers.jobs.job_table import JobTable
from peakpack.readers.jobs.stores import StoreRow

_FINEST_EFFICIENCY = 10**9


def needs_thousandths(table: JobTable) -> bool:
    """Whether a slot table's stores would be planned too coarsely in whole units."""
    return any(
        row.efficiency < 1 or any(figure % 1 > 0 for figure in _sizes(row))
        for row in _rows(table).values()
    )


def to_stores(table: JobTable, grid: Grid, money: Money) -> Objects:
    """`money` is that of the bill."""
    rows, stores = _rows(table), np.full(len(table), None, object)
    if len(rows) > MAX_STORES:
        message = f"there are over {MAX_STORES:,} storage rows, the limit. Split the table."
        raise table.error([*rows][MAX_STORES], "kind", message)
    for job, row in rows.items():
        if row.capacity * grid.scale / grid.hours > MAX_STOCK:
            message = f"{row.capacity:.15g} is too large for this step. Check its unit."
            raise table.error(job, "capacity", message)
        if common_money([money, row.money]) is None:
            message = (
                f"the wear is in {row.money.name}, but the prices in {money.name}. Convert it."
            )
            raise table.error(job, "wear", message)
        stores[job] = to_store(row, grid, row.money.worth(money))
    return stores


def require_few_slots(jobs: Jobs, horizon: int) -> None:
    """Storage and curtailment are planned slot by slot."""
    cells = int((jobs.deadline - jobs.earliest)[list(jobs.stores)].sum())
    if max(horizon, cells) > MAX_DENSE_SLOTS:
        raise InputError(
            f"with storage or an export limit, the plan and all stores' windows together may each "
            f"have {MAX_DENSE_SLOTS:,} slots, not {max(horizon, cells):,}. Use a longer --step."
        )


def to_store(row: StoreRow, grid: Grid, worth: float) -> Store:
    def units(energy: float) -> float:
        return round(energy * grid.scale / grid.hours, 3)

    stock, most = math.floor(units(row.soc)), math.floor(units(row.max_soc))
    states_target = not math.isnan(row.target_soc)
    target = (
        math.ceil(units(row.target_soc)) if states_target and row.target_soc != row.soc else stock
    )
    kept = math.floor(round(row.efficiency * _FINEST_EFFICIENCY, 3))
    store = Store(
        capacity=math.floor(units(row.capacity)),
        discharge_power=math.floor(round(row.discharge_power * grid.scale, 6)),
        stock=Fraction(stock),
        target=target,
        asked=target,
        least=min(math.ceil(units(row.min_soc)), most),
        most=most,
        efficiency=Fraction(kept, _FINEST_EFFICIENCY),
        wear=round(row.wear * worth * PRICE_SCALE),
        given=stock if row.states_soc else None,
        states_target=states_target,
    )
    return store.aiming_at(target)


def _rows(table: JobTable) -> dict[int, StoreRow]:
    return (
        {} if table.stores is None else {j: r for j, r in enumerate(table.stores) if r is not None}
    )


def _sizes(row: StoreRow) -> tuple[float, ...]:
    return row.capacity, row.discharge_power, row.soc, row.target_soc, row.min_soc, row.max_soc
