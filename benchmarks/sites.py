"""Adjustable jobs, mixed sites and tariffs, against HiGHS and CP-SAT."""

import peakpack
from benchmarks import families, peers
from benchmarks.measuring import median_seconds, percent, print_table, solve, units


def adjustable(settings):
    """1,000 adjustable jobs against the interior-point method on the LP."""
    rows = []
    for seed in settings.seeds:
        instance = families.adjustable(1000, seed)
        least, theirs = peers.highs_interior_point(peers.TimeIndexed(instance))
        result = solve(instance)
        assert result.status == "optimal"
        assert 0 <= units(result, result.peak) - least + 1e-3 < 1.01
        ours = median_seconds(lambda instance=instance: solve(instance), 5)
        rows.append([seed, f"{ours:.4f} s", f"{theirs:.2f} s", f"{theirs / ours:.0f}×"])
    print_table(
        "1,000 adjustable jobs, proved optimal", ["seed", "peakpack", "HiGHS", "sooner"], rows
    )


def mixed(settings):
    """Every kind of job with circuits: peakpack has 5 s, each peer 10 s."""
    rows = []
    for count in (200, 1000):
        for seed in settings.seeds:
            instance = families.mixed(count, seed)
            result = solve(instance, threads=settings.threads)
            form = peers.TimeIndexed(instance)
            runs = peers.time_indexed_cp_sat(form, 10, settings.threads), peers.highs(form, 10)
            theirs = [f"{run.peak / 1000:,.3f}" if run.peak else "no plan" for run in runs]
            ours = f"{result.peak:,.3f}", percent(result.gap, 3), f"{result.seconds:.2f} s"
            rows.append([count, seed, *ours, *theirs])
    header = ["jobs", "seed", "peakpack", "proved gap", "took", "CP-SAT", "HiGHS"]
    print_table("Mixed sites: the peak in kW", header, rows)


def cost(settings):
    """Depots with a tariff and a demand charge: peakpack has 5 s, HiGHS 30 s."""
    rows = []
    for count in (200, 1000):
        for seed in settings.seeds:
            instance = families.priced(count, seed)
            result = solve(instance, threads=settings.threads)
            run = peers.highs(peers.TimeIndexed(instance), 30)
            theirs = f"{run.cost:,.2f}" if run.cost else "no plan"
            rows.append([count, seed, f"{result.cost.total:,.2f}", percent(result.gap, 3), theirs])
    print_table(
        "Depots with a tariff: the cost", ["jobs", "seed", "peakpack", "proved gap", "HiGHS"], rows
    )
    problem, points = peakpack.Problem._of(families.priced(200, settings.seeds.start)), []
    taken = median_seconds(
        lambda: points.extend(peakpack.tradeoff(problem, threads=settings.threads).points), 1
    )
    print(f"\nA trade-off of {len(points)} points took {taken / 5:.2f} times the time limit.")
