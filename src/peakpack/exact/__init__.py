"""Exact solves with CP-SAT. OR-Tools is imported only when one begins."""

from peakpack.exact.solving import Finding, model_size, reach_peak, solve_blocks, solve_exactly

__all__ = ["Finding", "model_size", "reach_peak", "solve_blocks", "solve_exactly"]
