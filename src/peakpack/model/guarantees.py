"""The guarantees of the paper's algorithms, in words and as limits on the peak."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from math import floor


@dataclass(frozen=True)
class Ratio:
    factor: str
    plus_epsilon: bool = False
    plus_power: bool = False

    def text(self, epsilon: Fraction | None = None) -> str:
        factor = f"({self.factor} + {_shown(epsilon)})" if self.plus_epsilon else self.factor
        more = " plus the largest power" if self.plus_power else ""
        return f"at most {factor} times the optimum{more}"

    def limit(self, bound: int, epsilon: Fraction, largest_power: int = 0) -> int:
        """A peak within this meets the guarantee, if no schedule is below `bound`."""
        factor = Fraction(self.factor) + (epsilon if self.plus_epsilon else 0)
        return floor(factor * bound) + (largest_power if self.plus_power else 0)


RATIOS = {
    "aeptas": Ratio("1", plus_epsilon=True, plus_power=True),
    "five-thirds": Ratio("5/3", plus_epsilon=True),
    "steinberg": Ratio("2"),
    "ffdh": Ratio("2.7"),
    "nfdh": Ratio("3"),
}


def _shown(epsilon: Fraction | None) -> str:
    """Exactly: as a decimal if it has a short one, else as a fraction."""
    if epsilon is None:
        return "ε"
    decimal = repr(float(epsilon))
    return decimal if Fraction(decimal) == epsilon else str(epsilon)
