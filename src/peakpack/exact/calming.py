"""The fewest changes of power among the plans that are as good as a given one."""

from __future__ import annotations

from peakpack.budget import Budget
from peakpack.exact.runner import OutOfTimeError, TooLargeError, run
from peakpack.exact.slots import SlotModel
from peakpack.model.instance import Instance
from peakpack.model.schedule import Schedule
from peakpack.verify.measure import metered_peak, site_load


def calmest(instance: Instance, best: Schedule, budget: Budget) -> Schedule | None:
    """At no higher peak; under a tariff, at the same load in every slot, and so the same cost."""
    load = site_load(instance, best)
    peak = metered_peak(instance.site.meter, load)
    try:
        model = SlotModel(instance, peak, peak, budget)
        model.hint(best, peak)
        model.minimise_changes(load.dense().tolist() if instance.site.tariff else None, best)
        answer = run(model.model, budget, instance.horizon)
    except (OutOfTimeError, TooLargeError):
        return None
    return None if answer.values is None else model.read(answer.values)
