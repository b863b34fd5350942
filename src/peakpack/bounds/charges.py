"""A tariff's demand charges as columns and rows of a linear program."""

from __future__ import annotations

import numpy as np

from peakpack.lp import Program
from peakpack.model.arrays import Ints
from peakpack.model.site import Tariff
from peakpack.verify.levels import Levels


def add_levels(
    program: Program, levels: Levels, unit: float, money: float, whole: bool = False
) -> tuple[Ints, Ints]:
    """Returns each level's column, which counts in `unit`, and each tie's row.

    The objective counts in `money`. A price that is not convex becomes its convex envelope, unless
    its bands are chosen `whole`.
    """
    pieces = [np.array(each.rates.pieces(each.low, each.high), float) for each in levels.levels]
    lows = [own[0, 0] / unit for own in pieces]
    highs = [own[-1, 1] / unit for own in pieces]
    rates = [own[0, 3] * unit / money if len(own) == 1 else 0.0 for own in pieces]
    columns = program.columns(len(pieces), rates, lows, highs)
    for column, own, level in zip(columns, pieces, levels.levels, strict=True):
        if len(own) > 1:
            start, end, price, rate = own.T
            chosen = program.columns(
                len(own), price / money, whole=whole and not level.rates.is_convex
            )
            within = program.columns(len(own), rate * unit / money)
            program.add(program.rows(1, 1.0, equal=True), chosen, 1.0)
            widths, total = program.rows(len(own), 0.0), program.rows(1, 0.0, equal=True)
            program.add(widths, within, 1.0)
            program.add(widths, chosen, (start - end) / unit)
            program.add(total, [column, *within, *chosen], [-1, *np.ones(len(own)), *start / unit])
    rows = program.rows(len(levels.ties), 0.0)
    entries = [
        (rows[at], columns[level], -float(factor))
        for at, tie in enumerate(levels.ties)
        for level, factor in tie.items()
    ]
    program.add(*np.array(entries).reshape(-1, 3).T)
    return columns, rows


def steepest(tariff: Tariff, unit: float) -> float:
    """The most that raising every peak by `unit` can cost in one period, for each planning unit."""
    total = 0.0
    for demand in tariff.demands:
        bands = [band for rates in demand.rates for band in rates.bands]
        months = 1 + (demand.ratchet.months if demand.ratchet else 0)
        total += months * max(float(band.rate) + float(band.fee) / unit for band in bands)
    return total
