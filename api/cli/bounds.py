from lotwise._solving import bounds
from lotwise.reports.tables import Table
from lotwise.reports.terminal import print_table, print_text
from lotwise.system.errors import listed
from lotwise.system.numbers import rounded

from ._options import AsJson, Source
from ._output import print_json

_TITLES = {
    "theorem5": ("Theorem 5", "lower"),
    "theorem3": ("Theorem 3", "lower"),
    "relaxation": ("continuous relaxation", "lower"),
    "upper_coarse_grid": ("best plan on a coarse grid", "upper"),
    "upper_equal_lots": ("best plan with equal cycles", "upper"),
}


def run(source: Source, as_json: AsJson = False) -> int:
    """Bound the optimal cost from below and above, without solving."""
    found = bounds(source.read())
    if as_json:
        print_json(found.to_dict())
        return 0
    rows = [[*title, rounded(getattr(found, key), 8)] for key, title in _TITLES.items()]
    print_table(Table("Bounds on the optimal cost", ["bound", "side", "cost"], rows, names=2))
    print_text("")
    for key, (title, _) in _TITLES.items():
        if key in found.reasons:
            print_text(f"No figure for {title}: {found.reasons[key]}.")
    if found.theorem4_lots:
        verdict = "holds: Theorem 3 is the continuous optimum" if found.corollary else "does not hold"
        print_text(f"Theorem 4's continuous lots: {listed((f'{lot:.6g}' for lot in found.theorem4_lots), 30)}")
        print_text(f"The Corollary {verdict}.")
    if found.upper_lots:
        print_text(f"Lots of the best upper bound: {listed(found.upper_lots, 30)}")
    return 0
