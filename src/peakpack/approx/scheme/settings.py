"""How finely the scheme works."""

from __future__ import annotations

from dataclasses import dataclass, replace

_FINEST_EPSILON = 0.02
"""Below this the programs grow and the schedules do not improve. The limit keeps the true ε."""


@dataclass(frozen=True)
class Settings:
    epsilon: float
    most_columns: int = 16_000
    """The grid of start points is refined past 192 cells only while the LP stays this small."""
    grid_waste: float = 1 / 4
    """The grid is fine enough once it wastes this share of εLD."""
    pointed_groups: int = 12
    """How many groups get start points of their own."""
    medium_ratios: tuple[int, ...] = (8, 4, 2)
    """The values of δ/μ to try before 1, which leaves no medium job."""
    halvings: int = 0
    """δ for durations is halved this many more times than the estimated losses suggest."""

    @classmethod
    def first(cls, epsilon: float) -> Settings:
        return cls(max(epsilon, _FINEST_EPSILON))

    def finer(self) -> list[Settings]:
        """What to try, in order, when these settings miss the limit."""
        finer = replace(
            self,
            epsilon=self.epsilon / 2,
            most_columns=2 * self.most_columns,
            pointed_groups=4 * self.pointed_groups,
            medium_ratios=(),
        )
        shifted = [replace(finer, halvings=halvings) for halvings in (0, 1, -1, 2, -2)]
        return [*shifted, replace(finer, grid_waste=0.0)]
