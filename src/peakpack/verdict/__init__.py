"""What `check` does: the verdict on a schedule's runs, and on all that a result claims for them."""

from peakpack.verdict.judging import Check, judge

__all__ = ["Check", "judge"]
