"""Random numbers inside kernels. A search owns its state, so threads never share a stream."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from peakpack.kernels.compile import inlined

Stream = NDArray[np.uint64]


def stream(rng: np.random.Generator) -> Stream:
    """A fresh state, padded so that two threads' states never share a cache line."""
    return rng.integers(0, 2**64, 16, dtype=np.uint64)


@inlined
def bits(state: Stream) -> int:
    """63 random bits (SplitMix64)."""
    state[0] += np.uint64(0x9E3779B97F4A7C15)
    mixed = state[0]
    mixed = (mixed ^ (mixed >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ (mixed >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64((mixed ^ (mixed >> np.uint64(31))) >> np.uint64(1))  # type: ignore[return-value]


@inlined
def below(state: Stream, count: int) -> int:
    """A whole number from 0 to `count` - 1, for a count up to 2^31."""
    return ((bits(state) >> 31) * count) >> 32


@inlined
def unit(state: Stream) -> float:
    """A number above 0 and at most 1."""
    return ((bits(state) >> 10) + 1) * 2.0**-53


@inlined
def accepts(state: Stream, change: float, temperature: float) -> bool:
    """The Metropolis rule."""
    if change <= 0.0:
        return True
    return change < 12.0 * temperature and change < -temperature * np.log(unit(state))
