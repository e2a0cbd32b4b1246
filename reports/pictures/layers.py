"""Lay out a bill of materials in columns, few enough and short enough to be drawn."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from graphlib import TopologicalSorter
from statistics import fmean
from typing import NamedTuple

from lotwise.reports.stages import (
    bands_of,
    beyond_purchases,
    by_product,
)
from lotwise.system.plans.parts import ResultRow
from lotwise.system.plans.result import Result

_ALL_NAMED = 60
"""Up to this many products, each has a node of its own."""

_NAMED, _NAMED_IN_COLUMN = 30, 10
_MOST_COLUMNS = 8
"""More could not be read on a page, so a deeper bill has several levels in a column."""

_SWEEPS = 4
"""Rounds of moving each node towards its neighbours. More hardly untangle anything."""


@dataclass(eq=False)
class Node:
    """One product, or the lesser products that share a column and a cycle."""

    column: int
    """0 holds the end items."""
    band: int
    last_stages: list[ResultRow]
    cost: float = 0.0
    place: int = 0
    """The line in which it stands, from the top."""

    @property
    def is_group(self) -> bool:
        return len(self.last_stages) > 1


class Layers(NamedTuple):
    nodes: list[Node]
    links: Counter[tuple[Node, Node]]
    """From component to parent, with the number of the result's links that each stands for."""
    columns: list[str]
    """The levels in each."""
    bands: list[str]
    """The cycles, shortest first."""


def levels_of(result: Result) -> dict[str, int]:
    """The low-level code of MRP: 0 for an end item, and otherwise one more than the deepest parent's."""
    parents: dict[str, set[str]] = {row["product"]: set() for row in result.tables.stages}
    for link in result.tables.links:
        parents[link["component"]].add(link["parent"])
    levels: dict[str, int] = {}
    for name in TopologicalSorter(parents).static_order():
        levels[name] = 1 + max((levels[parent] for parent in parents[name]), default=-1)
    return levels


def layers_of(result: Result) -> Layers:
    levels = levels_of(result)
    depth = max(levels.values()) + 1
    levels_in_column = -(-depth // _MOST_COLUMNS)
    costs = {name: sum(map(beyond_purchases, rows)) for name, rows in by_product(result).items()}
    bands = bands_of([row for row in result.tables.stages if row["successor"] is None])
    last_stages = {row["product"]: (row, number) for number, band in enumerate(bands) for row in band.rows}

    nodes: dict[object, Node] = {}
    node_of: dict[str, Node] = {}
    named: Counter[int] = Counter()
    for name in sorted(costs, key=costs.__getitem__, reverse=True):
        column, (row, band) = levels[name] // levels_in_column, last_stages[name]
        is_named = len(costs) <= _ALL_NAMED or (named.total() < _NAMED and named[column] < _NAMED_IN_COLUMN)
        named[column] += is_named
        node = node_of[name] = nodes.setdefault(name if is_named else (column, band), Node(column, band, []))
        node.last_stages.append(row)
        node.cost += costs[name]

    links = Counter((node_of[link["component"]], node_of[link["parent"]]) for link in result.tables.links)
    spans = [(first, min(first + levels_in_column, depth) - 1) for first in range(0, depth, levels_in_column)]
    columns = [f"level {first}" if first == last else f"levels {first} to {last}" for first, last in spans]
    layers = Layers(list(nodes.values()), links, columns, [band.name for band in bands])
    _place(layers)
    return layers


def _place(layers: Layers) -> None:
    """Order each column by the mean place of the neighbours, with the groups last, and spread it over the height."""
    columns = [[node for node in layers.nodes if node.column == number] for number in range(len(layers.columns))]
    height = max(map(len, columns))
    neighbours: dict[Node, list[Node]] = defaultdict(list)
    for component, parent in layers.links:
        neighbours[component].append(parent)
        neighbours[parent].append(component)

    def spread(column: list[Node]) -> None:
        for rank, node in enumerate(column):
            node.place = int((rank + 0.5) * height / len(column))

    def pull(node: Node) -> tuple[bool, float]:
        return node.is_group, node.band if node.is_group else fmean(each.place for each in neighbours[node] or [node])

    for column in columns:
        spread(column)
    for column in [*columns[1:], *reversed(columns)] * _SWEEPS:
        column.sort(key=pull)
        spread(column)
