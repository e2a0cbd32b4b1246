"""Whether runs on the same problem contradict each other."""

from collections.abc import Mapping
from typing import Any

from lotwise.system.numbers import TOLERANCE


def contradiction(runs: Mapping[str, Mapping[str, Any]]) -> str | None:
    """One run's plan beats what another has proven. Two optima within their gaps are no contradiction."""
    planned = {name: run["cost"] for name, run in runs.items() if run["cost"] is not None}
    if not planned:
        return None
    cheapest = min(planned, key=planned.__getitem__)
    for name, run in runs.items():
        if run["status"] == "infeasible":
            return f"{name} proved that there is no plan, but {cheapest} found one at {planned[cheapest]:.12g}."
        if run["bound"] is not None and run["bound"] - planned[cheapest] > 2 * TOLERANCE * abs(run["bound"]):
            found = f"{cheapest} found one at {planned[cheapest]:.12g}"
            return f"{name} proved that no plan costs under {run['bound']:.12g}, but {found}."
    return None
