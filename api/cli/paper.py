from lotwise._files import read
from lotwise.benchmarks import paper
from lotwise.reports.tables import TextTable
from lotwise.reports.terminal import print_table, print_text

from ._options import AsJson, Method
from ._output import print_json


def run(method: Method = "dp", as_json: AsJson = False) -> int:
    """Recompute Tables II and IV of Klapka (1978) beside the printed values."""
    examples = {number: read(f"example:klapka-{number}") for number in (1, 2)}
    tables = {number: paper.recompute(number, problem, method) for number, problem in examples.items()}
    note = paper.discrepancy(examples[2])
    if as_json:
        entries = [entry._asdict() for table in tables.values() for entry in table]
        print_json({"format": 1, "entries": entries, "note": note})
        return 0
    for (number, entries_of_table), name in zip(tables.items(), ("II", "IV"), strict=True):
        header = ["", "", "printed", "computed", "same", "computed lots"]
        print_table(
            TextTable(f"TextTable {name}: Example {number}", header, list(map(_row, entries_of_table)), names=2)
        )
    print_text(f"\n'Same' covers the cost to two decimals and every printed lot.\n{note}")
    return 0


def _row(entry: paper.Entry) -> list[str]:
    lots = " ".join(map(str, entry.computed_lots or ()))
    return [
        entry.symbol,
        entry.meaning,
        f"{entry.printed:.2f}",
        f"{entry.computed:.6f}",
        "yes" if entry.agrees else "NO",
        lots,
    ]
