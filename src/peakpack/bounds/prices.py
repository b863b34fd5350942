"""Floating-point slot prices, and their rounding into weights that prove something."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from math import floor

import numpy as np

from peakpack.bounds.worths import with_worths
from peakpack.model.arrays import Floats, ints
from peakpack.model.instance import Instance
from peakpack.model.meter import Meter
from peakpack.model.proof import RULES, CostProof, Proof, Rule, Weights
from peakpack.model.steps import Steps, common_edges
from peakpack.verify.costs import cost_bound
from peakpack.verify.measure import demand_price, metered_peak, money_per_unit
from peakpack.verify.weights import Owed, peak_bound, refutes

_HEAVIEST = 2**24
_DEAREST = 2.0**52


@dataclass(frozen=True, eq=False)
class Prices:
    """A suggestion from a search or an LP. For a cost they are on the tariff's scale."""

    meter: Floats
    """One for each billing interval."""
    limits: dict[int, Floats] = field(default_factory=dict)
    """One for each slot, by index into the limits on power."""
    energy: Floats | None = None
    charges: tuple[Floats, ...] = ()
    """With more than one rate, in place of `meter`: the like for each of the tariff's demands."""
    ties: Floats | None = None


def meter_weights(meter: Meter, horizon: int, weights: Floats) -> Steps:
    """Whole weights for the slots from weights for the billing intervals, rounded down."""
    edges = meter.edges(horizon)
    whole = ints(np.clip(weights, 0, _DEAREST))
    return Steps.of(edges, whole if meter.counted is None else whole * meter.counted.at(edges[:-1]))


def everywhere(instance: Instance) -> Steps:
    """A weight of one wherever the peak counts."""
    return instance.site.meter.counted or Steps.constant(1, instance.horizon)


def _rounded(instance: Instance, prices: Prices, scale: float, nudge: float) -> Weights:
    limits = {
        instance.limits.power[index].key: Steps.from_slots(
            np.rint(np.clip(values * scale, 0, _DEAREST))
        )
        for index, values in prices.limits.items()
    }
    limits = {key: steps for key, steps in limits.items() if not steps.is_zero}
    energy = None if prices.energy is None else Steps.from_slots(np.rint(prices.energy))
    peak = meter_weights(instance.site.meter, instance.horizon, prices.meter * scale + nudge)
    return Weights(peak, limits, energy)


def _scaled(instance: Instance, prices: Prices) -> Weights:
    heaviest = max(float(part.max()) for part in (prices.meter, *prices.limits.values()))
    return _rounded(instance, prices, _HEAVIEST / heaviest if heaviest > 0 else 0.0, 0.5)


def applies(rule: Rule, instance: Instance) -> bool:
    return instance.features <= RULES[rule]


def weighted(instance: Instance, name: str, weights: Weights) -> Proof | None:
    """The bound on the peak that these weights prove, if they put any weight on it."""
    if weights.peak.is_zero or not applies("weights", instance):
        return None
    weights = with_worths(instance, weights)
    return Proof(name, peak_bound(instance, weights), "weights", weights)


def peak_proof(instance: Instance, name: str, prices: Prices) -> Proof | None:
    return weighted(instance, name, _scaled(instance, prices))


def refutation(instance: Instance, prices: Prices) -> Weights | None:
    """Weights on the limits that no schedule can pay, if these prices give such."""
    if not any(values.any() for values in prices.limits.values()):
        return None
    weights = _scaled(instance, Prices(np.zeros_like(prices.meter), prices.limits))
    weights = with_worths(instance, weights)
    return weights if refutes(instance, weights) else None


def cost_proof(
    instance: Instance, name: str, prices: Prices, floors: dict[int, Steps] | None = None
) -> CostProof:
    """Any prices prove something; `floors` are those of `Weights`."""
    rate, total = float(demand_price(instance)), float(prices.meter.clip(0).sum())
    within = min(1.0, rate * (1 - 1e-13) / total) if total > 0 else 0.0
    weights = _rounded(instance, replace(prices, meter=prices.meter * within), 1.0, 0.0)
    if prices.charges:
        ties = () if prices.ties is None else tuple(ints(prices.ties.clip(0, _DEAREST)).tolist())
        weights = replace(
            weights, charges=charge_weights(instance, prices), ties=ties, floors=floors or {}
        )
    return _priced(instance, name, weights)


def _priced(instance: Instance, name: str, weights: Weights, owed: Owed | None = None) -> CostProof:
    weights = with_worths(instance, weights)
    return CostProof(name, cost_bound(instance, weights, owed), weights)


def charge_weights(instance: Instance, prices: Prices) -> tuple[Steps, ...]:
    assert instance.site.tariff is not None
    pairs = zip(instance.site.tariff.demands, prices.charges, strict=True)
    return tuple(meter_weights(demand.meter, instance.horizon, own) for demand, own in pairs)


def cost_slopes(instance: Instance) -> Steps:
    """For each slot, the slope of the chord of its cost over the loads that it can reach."""
    tariff = instance.site.tariff
    assert tariff is not None
    series = (*instance.load_range, tariff.prices, tariff.export_prices)
    edges = common_edges(*series)
    low, high, buy, sell = (steps.at(edges[:-1]) for steps in series)
    importing = np.where(low >= 0, 1.0, np.clip(high / np.maximum(high - low, 1), 0, 1))
    return Steps.of(edges, np.rint(sell + (buy - sell) * importing))


def tariff_proof(instance: Instance, owed: Owed | None = None) -> CostProof:
    """Each job at its cheapest, whatever the peak."""
    weights = Weights(Steps.constant(0, instance.horizon), energy=cost_slopes(instance))
    return _priced(instance, "prices", weights, owed)


def with_peak(instance: Instance, cheapest: CostProof, peak: int) -> CostProof:
    """A `tariff_proof`, and on top of it the demand charge on a proved metered peak."""
    site = instance.site
    certain = max(site.paid_peak, metered_peak(site.meter, instance.load_range.least))
    above = max(peak - certain, 0) if site.rate else 0
    charge = above * demand_price(instance) * money_per_unit(instance)
    return replace(cheapest, value=cheapest.value + charge, on_peak=charge > 0)


def cost_proof_from_peak(
    instance: Instance, proof: Proof | None, owed: Owed | None = None
) -> CostProof | None:
    """A first bound on cost, with the demand charge spread as the peak's weights are."""
    shape = proof.weights.peak if proof and proof.weights else everywhere(instance)
    if not shape.is_zero and demand_price(instance):
        meter = instance.site.meter
        # Counting whole intervals at both ends keeps the total within the demand charge.
        ends = int(shape.values[0] + shape.values[-1]) * (meter.interval - 1)
        factor = demand_price(instance) * meter.interval / (shape.total() + ends)
        values = [min(floor(value * factor), int(_DEAREST)) for value in shape.values.tolist()]
        weights = Weights(Steps.of(shape.edges, values), energy=cost_slopes(instance))
        return _priced(instance, "prices", weights, owed)
    return None
