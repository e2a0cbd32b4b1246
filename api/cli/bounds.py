from lotwise._solving import bounds
from lotwise.reports.tables import TextTable
from lotwise.reports.terminal import print_table, print_text
from lotwise.system.errors import listed
from lotwise.system.numbers import rounded
from lotwise.system.problem.problem import is_network

from ._options import AsJson, Source
from ._output import print_json

_TITLES = {
    "theorem5": ("Theorem 5", "lower"),
    "theorem3": ("Theorem 3", "lower"),
    "relaxation": ("continuous relaxation", "lower"),
    "upper_coarse_grid": ("best plan on a coarse grid", "upper"),
    "upper_equal_lots": ("best plan with equal cycles", "upper"),
}
_NETWORK_TITLES = {"relaxation": _TITLES["relaxation"], "upper": ("the plan of min-cut", "upper")}


def run(source: Source, as_json: AsJson = False) -> int:
    """Bound the optimal cost from below and above, without solving."""
    problem = source.read()
    found = bounds(problem)
    if as_json:
        print_json(found.to_dict())
        return 0
    titles = _NETWORK_TITLES if is_network(problem) else _TITLES
    rows = [[*title, rounded(getattr(found, key), 8)] for key, title in titles.items()]
    print_table(TextTable("Bounds on the optimal cost", ["bound", "side", "cost"], rows, names=2))
    print_text("")
    if titles is _NETWORK_TITLES and found.upper and found.relaxation:
        print_text(
            f"Power-of-two cycles cost at most {100 * (found.upper / found.relaxation - 1):.2f}% more than any cycles."
        )
    for key, (title, _) in titles.items():
        if key in found.reasons:
            print_text(f"No figure for {title}: {found.reasons[key]}.")
    if found.theorem4_lots:
        verdict = "holds: Theorem 3 is the continuous optimum" if found.corollary else "does not hold"
        print_text(f"Theorem 4's continuous lots: {listed((f'{lot:.6g}' for lot in found.theorem4_lots), 30)}")
        print_text(f"The Corollary {verdict}.")
    if found.upper_lots and titles is _TITLES:
        print_text(f"Lots of the best upper bound: {listed(found.upper_lots, 30)}")
    return 0
