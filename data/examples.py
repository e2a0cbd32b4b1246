"""The bundled examples."""

from pathlib import Path

from lotwise.system.errors import InputError, hint

PREFIX = "example:"

_FOLDER = Path(__file__).with_name("samples")

EXAMPLES = {
    "klapka-1": "Example 1 of Klapka (1978): a line of five stages",
    "klapka-2": "Example 2 of Klapka (1978): a line of six stages",
    "routing": "An illustrative routing with units and today's lots",
    "assembly": "An illustrative hand truck, assembled from three branches",
    "plant": "An illustrative plant: three products share a press and a stock budget",
    "bikes": "An illustrative bill of materials: three bicycles share wheels, spokes and tube",
    "bomberger": "The problem of Bomberger (1966): ten products share a press at 88% load",
    "pumps": "An illustrative plan by period: eight weeks of demand, stock, lead times and two machines",
}


def content(name: str) -> bytes:
    """The example's JSON file."""
    if name not in EXAMPLES:
        raise InputError(f"example '{name}' is unknown. {hint(name, EXAMPLES)}")
    return (_FOLDER / f"{name}.json").read_bytes()
