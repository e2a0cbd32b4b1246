"""Lower and upper bounds on the optimal cost, as `bounds` returns them."""

from dataclasses import asdict, dataclass, field
from typing import Any


@dataclass(frozen=True)
class Bounds:
    """theorem5 <= theorem3 <= relaxation <= optimum <= upper. One that does not apply is None, and in `reasons`."""

    theorem5: float | None = None
    theorem3: float | None = None
    relaxation: float | None = None
    upper: float | None = None
    theorem4_lots: list[float] | None = None
    corollary: bool | None = None
    upper_equal_lots: float | None = None
    upper_coarse_grid: float | None = None
    upper_lots: list[float] | None = None
    reasons: dict[str, str] = field(default_factory=dict)

    def to_dict(self) -> dict[str, Any]:
        return {"format": 1} | asdict(self)
