"""What keeps a stage's cycle short where its own part of the bound does not, as when its setups are free.

A link's penalty grows in step with the time by which one of its cycles passes the other. So such a stage is held by a
neighbour, its anchor, and that one by its own part or by another anchor.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

from lotwise.system.numbers import Array

from .cuts import Network

_WORTHWHILE = 8
"""A stage takes an anchor only if the link gives this many times less than its own part does."""


_LAST_RESORT = 1e6
"""A longest cycle holds a stage too, but it leaves as much room for a small slack as for the whole cost."""


class Anchor(NamedTuple):
    stage: int
    holder: int
    give: float
    """The time by which the stage's cycle may pass the holder's, for each unit of cost."""


def anchors_of(network: Network, split: Array, cost: float) -> list[Anchor]:
    """Each comes after its holder's own. `cost` is the size of the slacks that will be asked about."""
    count, holding = len(network.setup), network.holding(split)[0]
    with np.errstate(divide="ignore"):
        own_give = np.minimum(1 / np.maximum(holding, 0), _LAST_RESORT * network.longest / cost)
        give = 1 / np.maximum(np.append(split, network.discount - split), 0)
    give[np.append(network.is_equal, network.is_nested)] = 0
    stage, holder = np.append(network.source, network.consumer), np.append(network.consumer, network.source)
    if not (_WORTHWHILE * (own_give[holder] + give) < own_give[stage]).any():
        return []

    # Shortest paths from one more node, which holds each stage by its own part. No length may be zero.
    lengths = np.maximum(np.append(give, own_give / _WORTHWHILE), 1e-9 * own_give.min() / _WORTHWHILE)
    ends = np.append(holder, np.full(count, count)), np.append(stage, np.arange(count))
    graph = coo_array((lengths, tuple(each.astype(np.int32) for each in ends)), shape=(count + 1,) * 2)
    distance, before = dijkstra(graph.tocsr(), indices=count, return_predecessors=True)
    taken = np.flatnonzero(before[stage] == holder)
    taken = taken[np.argsort(distance[stage[taken]], kind="stable")]
    return list(map(Anchor, stage[taken].tolist(), holder[taken].tolist(), give[taken].tolist()))
