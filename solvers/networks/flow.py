"""A minimum cut in floating point, from SciPy's maximum flow in 32-bit integers.

Rounded to integers, a small item's gain vanishes beside a large one's, and the cut puts it on the wrong side. So a
flow decides only the nodes whose side no rounding can change. The others are scaled afresh, and flow again.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csgraph, csr_array

from lotwise.system.numbers import Array

_RESOLUTION = 2**29
"""Units in a group's whole flow. An edge's two directions together still fit 32 bits."""

_REFINEMENTS = 12
"""Each gains three digits or more, and usually six."""


class Edges(NamedTuple):
    """One entry an edge. No two join the same nodes."""

    tail: Array
    head: Array
    forward: Array
    """What may still flow from the tail to the head, and back. Either may be infinite."""
    backward: Array

    def take(self, index: Array) -> "Edges":
        return Edges(*(column[index] for column in self))

    def after(self, flow: Array) -> "Edges":
        return self._replace(forward=self.forward - flow, backward=self.backward + flow)


def minimum_cut(group: Array, supply: Array, noise: Array, edges: Edges) -> tuple[Array, Array]:
    """Send as much supply as possible to the nodes where it is negative. It counts as zero within its noise.

    Returns whether each node can be reached by supply that is left over, and each edge's flow. No edge may join two
    groups; each is scaled alone.
    """
    count, groups = len(group), int(group.max()) + 1
    is_open, is_reached = np.ones(count, dtype=bool), np.zeros(count, dtype=bool)
    flow, error = np.zeros(len(edges.tail)), np.full(groups, np.inf)
    while is_open.any():
        live = np.flatnonzero(is_open[edges.tail] & is_open[edges.head])
        left = np.where(is_open, _left_over(supply, noise, edges, flow), 0)
        rest = edges.take(live).after(flow[live])
        unit = np.minimum(error, _most_flow(group, left, rest)) / _RESOLUTION
        sent = _whole_flow(unit[group], left, rest)
        left, (_, _, forward, backward) = _left_over(left, 0, rest, sent), rest.after(sent)

        # Rounding lost at most a unit at each node and edge, so no further flow can use up more than that.
        error = unit * (np.bincount(group, is_open, groups) + np.bincount(group[rest.tail], minlength=groups))
        wide = forward > error[group[rest.tail]], backward > error[group[rest.tail]]
        starts, ends = (
            np.append(rest.tail[wide[0]], rest.head[wide[1]]),
            np.append(rest.head[wide[0]], rest.tail[wide[1]]),
        )
        reached = _reached(left > error[group], starts, ends)
        unreached = ~reached & (_reached(-left > error[group], ends, starts) | (unit[group] == 0))

        side = reached.astype(np.int64) - unreached
        fall = side[rest.tail] - side[rest.head]
        flow[live] = np.select([fall > 0, fall < 0], [edges.forward[live], -edges.backward[live]], flow[live] + sent)
        is_reached |= reached
        is_open &= side == 0
    return is_reached, flow


def maximum_flow(group: Array, supply: Array, noise: Array, edges: Edges) -> Array:
    """The same flow, but sent to the last digit, which a cut does not need."""
    flow, error = np.zeros(len(edges.tail)), np.array(np.inf)
    sizes = np.bincount(group) + np.bincount(group[edges.tail], minlength=int(group.max()) + 1)
    for _ in range(_REFINEMENTS):
        left, rest = _left_over(supply, noise, edges, flow), edges.after(flow)
        unit = np.minimum(error, _most_flow(group, left, rest)) / _RESOLUTION
        if (unit[group] * _RESOLUTION <= noise).all():
            break
        flow, error = flow + _whole_flow(unit[group], left, rest), unit * sizes
    return flow


def _left_over(supply: Array, noise: Array | float, edges: Edges, flow: Array) -> Array:
    left = supply + np.bincount(edges.head, flow, len(supply)) - np.bincount(edges.tail, flow, len(supply))
    return np.where(abs(left) <= noise, 0, left)


def _most_flow(group: Array, supply: Array, edges: Edges) -> Array:
    """A finite bound on each group's flow."""
    groups = int(group.max()) + 1
    offered, wanted = (np.bincount(group, np.maximum(sign * supply, 0), groups) for sign in (1, -1))
    capacities = sum(np.where(np.isinf(each), 0, each) for each in (edges.forward, edges.backward))
    finite = np.bincount(group, np.where(np.isinf(supply), 0, abs(supply)), groups)
    return np.asarray(
        np.minimum(np.minimum(offered, wanted), finite + np.bincount(group[edges.tail], capacities, groups))
    )


def _whole_flow(unit: Array, supply: Array, edges: Edges) -> Array:
    """A maximum flow in whole units, which are given by node."""
    if not len(edges.tail) or not unit[edges.tail].any():
        return np.zeros(len(edges.tail))
    count, nodes = len(supply), np.flatnonzero(supply)
    source, sink, gives = count, count + 1, supply[nodes] > 0
    starts = np.concatenate([edges.tail, edges.head, np.where(gives, source, nodes)])
    ends = np.concatenate([edges.head, edges.tail, np.where(gives, nodes, sink)])
    units = unit[np.concatenate([edges.tail, edges.tail, nodes])]
    amounts = np.concatenate([edges.forward, edges.backward, abs(supply[nodes])])
    capacity = (np.clip(amounts, 0, units * _RESOLUTION) / np.where(units > 0, units, 1)).astype(np.int32)
    graph = _graph(capacity[capacity > 0], starts[capacity > 0], ends[capacity > 0], count + 2)
    flow = csgraph.maximum_flow(graph, source, sink).flow
    return np.asarray(np.ravel(flow[edges.tail, edges.head]) * unit[edges.tail])


def _reached(seeds: Array, starts: Array, ends: Array) -> Array:
    """The nodes that some arrows lead to from the seeds, with the seeds."""
    count, first = len(seeds), np.flatnonzero(seeds)
    starts, ends = np.append(starts, np.full(len(first), count)), np.append(ends, first)
    found = np.zeros(count + 1, dtype=bool)
    graph = _graph(np.ones(len(starts)), starts, ends, count + 1)
    found[csgraph.breadth_first_order(graph, count, return_predecessors=False)] = True
    return found[:count]


def _graph(values: Array, starts: Array, ends: Array, count: int) -> csr_array:
    return csr_array((values, (starts.astype(np.int32), ends.astype(np.int32))), shape=(count, count))
