"""What `after` and `start_windows` leave of each job's window."""

from __future__ import annotations

from graphlib import CycleError, TopologicalSorter

import numpy as np

from peakpack.model.arrays import Ints, ints
from peakpack.model.jobs import Jobs


def order_of_work(jobs: Jobs) -> tuple[list[int], list[int]]:
    """The linked jobs, each after those it waits for; or no order, and a cycle among them."""
    waiting = np.flatnonzero(jobs.after.counts).tolist()
    graph = {job: jobs.after[job][:, 0].tolist() for job in waiting}
    try:
        return list(TopologicalSorter(graph).static_order()), []
    except CycleError as error:
        return [], error.args[1]


def start_ranges(jobs: Jobs, earliest: Ints, deadline: Ints) -> tuple[Ints, Ints, Ints]:
    """(job, first, last) for each non-empty range of starts in these windows, in job order."""
    job, first, last = np.arange(len(jobs)), earliest, deadline - jobs.duration
    if jobs.start_windows:
        plain, owner = job[jobs.start_windows.counts == 0], jobs.start_windows.owners
        job = np.concatenate([plain, owner])
        opens, closes = jobs.start_windows.rows.T
        first = np.concatenate([first[plain], np.maximum(first[owner], opens)])
        last = np.concatenate([last[plain], np.minimum(last[owner], closes)])
        order = np.argsort(job, kind="stable")
        job, first, last = job[order], first[order], last[order]
    kept = first <= last
    return ints(job[kept]), ints(first[kept]), ints(last[kept])


def shortest_runs(jobs: Jobs) -> Ints:
    """The fewest slots in which each job can be done."""
    return ints(np.maximum(jobs.duration, jobs.min_run - jobs.running))


def narrowed(jobs: Jobs) -> tuple[Ints, Ints]:
    """Each job's earliest start and latest end in any schedule that serves every job.

    A job that cannot run keeps a window that is too short for it, or that holds no allowed start.
    """
    if not (jobs.after or jobs.start_windows):
        return jobs.earliest, jobs.deadline
    earliest, deadline = jobs.earliest.copy(), jobs.deadline.copy()
    job, first, last = start_ranges(jobs, earliest, deadline)
    earliest[job[::-1]], deadline[job] = first[::-1], last + jobs.duration[job]
    order, _ = order_of_work(jobs)
    length = shortest_runs(jobs)
    for j in order:
        before = jobs.after[j][:, 0]
        earliest[j] = (earliest[before] + length[before]).max(initial=earliest[j])
        opens, closes = jobs.start_windows[j].T
        later = opens[(closes >= earliest[j]) & (opens <= closes)]
        if len(later):
            earliest[j] = max(earliest[j], later[0])
    for j in reversed(order):
        opens, closes = jobs.start_windows[j].T
        sooner = closes[(opens <= deadline[j] - length[j]) & (opens <= closes)]
        if len(sooner):
            deadline[j] = min(deadline[j], sooner[-1] + length[j])
        np.minimum.at(deadline, jobs.after[j][:, 0], deadline[j] - length[j])
    return earliest, deadline
