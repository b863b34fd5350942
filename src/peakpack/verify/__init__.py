"""Checks of schedules and of lower bounds, in plain NumPy. No solver's logic is used here."""

from peakpack.verify.measure import peak_of_starts

__all__ = ["peak_of_starts"]
