"""What a method is given."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from lotwise.formulations.side_constraints import SideConstraints

from .clock import Clock

if TYPE_CHECKING:  # it would load Pyomo
    from lotwise.formulations.model import LotModel


class Settings(NamedTuple):
    solver: str = "highs"
    gap: float = 0.0
    options: Mapping[str, object] = {}


class Task(NamedTuple):
    method: str
    constraints: SideConstraints
    """They hold the plant too."""
    settings: Settings
    clock: Clock
    model: "LotModel | None" = None
    """For a method that builds the whole model: that model, still without its binaries."""
    user_variables: Sequence[Any] = ()
    """The Pyomo variables behind `constraints.variables`."""
