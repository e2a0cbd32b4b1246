"""Values that stand in for faulty ones, so that the other checks can run and one message names every fault."""

from typing import Any

STAND_INS: dict[str, Any] = {
    **dict.fromkeys(["setup_cost", "setup_rate", "setup_time", "holding_cost", "holding_rate"], 0),
    **dict.fromkeys(["unit_value", "unit_space", "min"], 0),
    "max": 1e30,
    "measure": "stock",
    **dict.fromkeys(["parent", "component"], "?"),
    # So small that no rate lies below the demand that they make.
    "demand": 1e-30,
    "usage": 1e-9,
    "demand_by_period": [0],
}
"""By field. Each raises no fault of its own. A faulty field that is not listed is left out."""
