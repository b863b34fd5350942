"""The verdict on a schedule from any source, and on what its certificate claims."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from math import isclose
from typing import Any

import numpy as np

from peakpack.errors import InputError
from peakpack.model.arrays import Ints, ints
from peakpack.model.instance import Instance
from peakpack.model.jobs import BLOCK, NONE
from peakpack.model.limits import MAX_HORIZON
from peakpack.model.remaining import remaining, since
from peakpack.model.result import Cost, Result
from peakpack.model.schedule import Schedule
from peakpack.readers import ReadSchedule, read_schedule
from peakpack.verify import certificates
from peakpack.verify.measure import bill, metered_peak, site_load
from peakpack.verify.schedules import split_history, violations
from peakpack.verify.weights import Owed, UnsoundError, refutes


@dataclass(frozen=True)
class Check:
    valid: bool
    peak: int | float
    violations: list[str]
    """Each names the job, the time and the limit."""
    cost: Cost | None = None
    lower_bound: int | float | None = None
    """The bound on the peak that the certificate was verified to prove."""
    certificate: str | None = None
    """What was verified of the certificate, in words."""
    warnings: list[str] = field(default_factory=list)
    """What was assumed or left out in reading the problem and the schedule."""
    currency: str | None = None

    def to_dict(self) -> dict[str, Any]:
        """The verdict as its JSON form holds it, without what does not apply."""
        shown = asdict(self) | {"warnings": self.warnings[:] or None}
        return {key: value for key, value in shown.items() if value is not None}


def read_any(source: Any, instance: Instance, lenient: bool = False) -> ReadSchedule:
    """A schedule from a result, an array of starts, or whatever the readers take."""
    if isinstance(source, ReadSchedule):
        return source
    if isinstance(source, Result):
        source = source.to_dict()
    is_list = isinstance(source, list | tuple | range) and len(source) > 0
    if isinstance(source, np.ndarray) or (is_list and not isinstance(source[0], Mapping)):
        return ReadSchedule(_from_starts(source, instance), None, [])
    return read_schedule(source, instance, lenient)


def _from_starts(source: Any, instance: Instance) -> Schedule:
    jobs = instance.jobs
    try:
        given = np.asarray(source, np.float64)
    except (TypeError, ValueError):
        given = np.array([[np.nan]])
    if (
        given.shape != (len(jobs),)
        or not (np.abs(given) <= 2 * MAX_HORIZON).all()
        or (given % 1).any()
    ):
        raise InputError(f"the starts must be {len(jobs):,} whole slot numbers, one for each job.")
    if (jobs.kind != BLOCK).any():
        raise InputError(
            "starts alone do not say when an interruptible or adjustable job runs. "
            "Give the result itself, or its table."
        )
    starts = ints(given)
    under_way = jobs.pinned & (jobs.earliest < 0) & (starts == 0)
    return Schedule.from_starts(jobs, np.where(under_way, jobs.earliest, starts), starts != NONE)


def judge(whole: Instance, instance: Instance, given: ReadSchedule) -> Check:
    """`instance` is what remains of the `whole` problem."""
    judged = _without(instance, given.set_aside)
    schedule, broken = split_history(judged, given.schedule)
    broken = [*given.problems, *broken, *violations(judged, schedule)]
    if len(given.touched):
        # What has run is in the base load already.
        has_run = instance.history.served(len(instance.jobs))[given.touched.job]
        schedule = schedule.plus(since(given.touched.where(has_run), instance.now))
        schedule = schedule.plus(given.touched.where(~has_run))
    load = site_load(instance, schedule)
    peak = instance.shown_peak(metered_peak(instance.site.meter, load))
    cost = bill(instance, load).shown() if instance.site.tariff else None
    audit = _Audit(given.document or {}, peak, cost, sound=not broken)
    if audit.document.get("certificate") is not None:
        try:
            audit.examine(whole, given.schedule)
        except UnsoundError as error:
            audit.faults.append(f"The certificate is not valid: {error}.")
    broken += audit.faults
    verified = None if audit.faults else audit.bound
    if broken and not instance.now and (hint := _replanning_hint(whole, audit.document)):
        broken[-1] += f" {hint}"
    warnings = list(dict.fromkeys([*instance.source.warnings, *given.warnings]))
    notes, tariff = " ".join(audit.notes) or None, instance.site.tariff
    return Check(
        not broken,
        peak,
        broken,
        cost,
        verified,
        notes,
        warnings,
        tariff.currency if tariff else None,
    )


def _without(instance: Instance, set_aside: Ints) -> Instance:
    """The problem in which these jobs need nothing: their one fault has been named already."""
    if not len(set_aside):
        return instance
    jobs, history = instance.jobs, instance.history
    kept = np.ones(len(jobs), np.bool_)
    kept[set_aside] = False
    jobs = replace(jobs, duration=jobs.duration * kept, energy=jobs.energy * kept)
    return replace(instance, jobs=jobs, history=history.where(kept[history.job]))


def _replanning_hint(whole: Instance, document: dict[str, Any]) -> str | None:
    """What to try if a check without `--now` fails on what looks like a replanned schedule."""
    hint = "A replanned schedule is checked with the same --now that it was planned with"
    certificate = document.get("certificate")
    now = certificate.get("now") if isinstance(certificate, dict) else None
    if isinstance(now, int) and 0 < now <= whole.horizon:
        return f"{hint}, here {whole.grid.time(now)}."
    return f"{hint}." if (whole.jobs.delivered != NONE).any() else None


@dataclass
class _Audit:
    document: dict[str, Any]
    peak: int | float
    cost: Cost | None
    sound: bool
    bound: int | float | None = None
    notes: list[str] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)

    def examine(self, whole: Instance, plan: Schedule) -> None:
        certificate = self.document["certificate"]
        if not isinstance(certificate, dict) or not {"peak", "cost", "infeasible"} & set(
            certificate
        ):
            raise UnsoundError("it holds no evidence")
        now = certificates.whole_number(certificate.get("now", 0), whole.horizon)
        instance = remaining(whole, max(now, 0), plan if now > 0 else None)
        if now > 0:
            self.notes.append(f"What ran before {whole.grid.when(now)} is taken as given.")
        owed = Owed.as_much_as(instance, split_history(instance, plan)[0])
        claims: dict[str, float | None] = {"lower_bound": None, "cost_lower_bound": None}
        if "infeasible" in certificate:
            if not refutes(
                instance, certificates.weights_from(instance, certificate["infeasible"])
            ):
                raise UnsoundError("its weights do not show that no schedule exists")
            self.notes.append("The certificate proves that no schedule serves every job.")
        proof = None
        if "peak" in certificate:
            proof = certificates.proof_from(instance, certificate["peak"])
            shown = instance.shown_peak(proof.value)
            holds = certificates.proves(instance, proof, owed) and not (
                self.sound and shown > self.peak
            )
            self._weigh(holds, f"a peak below {shown}", proof.rule == "solver")
            self.bound, claims["lower_bound"] = (None if proof.rule == "solver" else shown), shown
        if "cost" in certificate:
            priced = certificates.cost_proof_from(instance, certificate["cost"])
            least = claims["cost_lower_bound"] = float(priced.value)
            holds = certificates.proves_cost(instance, priced, proof, owed)
            holds &= not (self.sound and self.cost and least > self.cost.total)
            borrowed = priced.on_peak and proof is not None and proof.rule == "solver"
            self._weigh(holds, f"a cost below {least:,.2f}", priced.weights is None or borrowed)
        self._compare(claims)

    def _weigh(self, holds: bool, what: str, on_trust: bool) -> None:
        if not holds:
            raise UnsoundError(f"it does not prove that no schedule has {what}")
        self.notes.append(
            f"That no schedule has {what} rests on a solver's word, and was not verified."
            if on_trust
            else f"The certificate proves that no schedule has {what}."
        )

    def _compare(self, proved: dict[str, Any]) -> None:
        """The result's own figures must not say more than the certificate and the runs do."""
        for key, most in proved.items():
            claimed = self.document.get(key)
            if claimed is not None and not (
                _is_number(claimed) and most is not None and claimed <= most
            ):
                self.faults.append(f"The result states a {key} of {claimed}, which is not proved.")
        if not self.sound:
            return
        claimed = self.document.get("peak")
        if claimed is not None and not (
            _is_number(claimed) and isclose(claimed, self.peak, rel_tol=1e-12)
        ):
            self.faults.append(
                f"The result states a peak of {claimed}, but its runs give {self.peak}."
            )
        by_cost = self.document.get("objective") == "cost" and self.cost is not None
        value = self.cost.total if by_cost and self.cost else self.peak
        bound = proved["cost_lower_bound" if by_cost else "lower_bound"]
        if self.document.get("status") == "optimal" and value != bound:
            self.faults.append("The result is called optimal, but its bound does not reach it.")


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and abs(value) < 1e300
