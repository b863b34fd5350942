"""Checks of what callers pass to the public functions."""

from __future__ import annotations

import math
from fractions import Fraction
from numbers import Rational, Real

import numpy as np
from numpy.typing import ArrayLike

from peakpack.budget import Budget
from peakpack.errors import InputError
from peakpack.model.arrays import Ints, ints
from peakpack.model.limits import MAX_HORIZON, MAX_JOBS, MAX_POWER


def checked_jobs(durations: ArrayLike, powers: ArrayLike, horizon: int) -> tuple[Ints, Ints, int]:
    horizon = whole_number("horizon", horizon, 1, MAX_HORIZON)
    duration = whole_numbers("durations", durations, horizon, "the horizon, ")
    power = whole_numbers("powers", powers, MAX_POWER)
    same_length("powers", power, duration)
    return duration, power, horizon


def same_length(name: str, values: Ints, duration: Ints) -> None:
    if len(values) != len(duration):
        raise InputError(
            f"There are {len(duration)} durations and {len(values)} {name}. Give one for each job."
        )


def whole_numbers(name: str, values: ArrayLike, most: int, most_is: str = "") -> Ints:
    """A flat list of whole numbers from 0 to `most`."""
    wanted = f"Give a flat list of whole numbers from 0 to {most_is}{most}."
    try:
        array = np.asarray(values)
        if array.dtype.kind == "O" and all(isinstance(value, Real) for value in array.flat):
            array = array.astype(np.float64)
    except (ValueError, OverflowError):
        raise InputError(f"'{name}' is not a list of numbers within range. {wanted}") from None
    if array.ndim != 1 or array.dtype.kind not in "iuf":
        raise InputError(f"'{name}' is not a flat list of numbers. {wanted}")
    if len(array) > MAX_JOBS:
        raise InputError(f"'{name}' has {len(array):,} entries. The limit is {MAX_JOBS:,} jobs.")
    if array.dtype.kind == "f":
        array = array.astype(np.float64)
    bad = ~((array >= 0) & (array <= most) & (array == np.floor(array)))
    if bad.any():
        raise InputError(f"{name}[{bad.argmax()}] is {array[bad.argmax()]}. {wanted}")
    return ints(array)


def whole_number(name: str, value: object, least: int, most: int) -> int:
    exact = exact_number(value)
    if exact is None or exact.denominator != 1 or not least <= exact <= most:
        raise InputError(f"'{name}' is {value!r}. Give a whole number from {least} to {most}.")
    return int(exact)


def checked_epsilon(epsilon: object) -> Fraction:
    exact = exact_number(epsilon)
    if exact is None or not 0 < exact <= Fraction(1, 3):
        raise InputError(f"'epsilon' is {epsilon}. Give a number with 0 < epsilon <= 1/3.")
    return exact


def budget_of(time_limit: object) -> Budget:
    if (
        isinstance(time_limit, bool)
        or not isinstance(time_limit, Real)
        or not float(time_limit) > 0
    ):
        raise InputError(f"'time_limit' is {time_limit!r}. Give a number of seconds above 0.")
    return Budget(float(time_limit))


def exact_number(value: object) -> Fraction | None:
    """A finite number as the fraction that was meant: 0.1 is a tenth, and 1/3 a third."""
    if isinstance(value, bool) or not isinstance(value, Real):
        return None
    if isinstance(value, Rational):
        return Fraction(int(value.numerator), int(value.denominator))
    if not math.isfinite(value):
        return None
    typed = Fraction(repr(float(value)))
    simple = typed.limit_denominator(10**6)
    return simple if float(simple) == float(value) else typed
