"""The best real cycles of a network, by minimum cuts (after Maxwell and Muckstadt, 1985).

The cost is the sum over stages of K / T + g T, less the sum over links of c min(T, T'). Give each link's source a part
of c, its split, and the taker the rest; H is what is then left of a stage's g. Changing a split moves H along the link,
like a flow. For any time t, let H - K / t^2 flow to where it is negative: the stages that some of it still reaches are
those whose best cycle is below t.

A group of stages is cut at the cycle that would be best if they all shared one. Where nothing parts them, they do share
it. At the end each stage's K / T + H T is least at its cycle, which makes the splits a proof.
"""

from typing import NamedTuple

import numpy as np

from lotwise.solvers.clock import Clock
from lotwise.system.numbers import Array
from lotwise.system.plant.links import components

from .flow import Edges, minimum_cut

SHORTEST, LONGEST = 1e-90, 1e90
"""Stand in for a cycle that nothing bounds. Their squares are still floats."""

_MARGIN = 1e-6
"""A group is cut this share above its cycle, and then below. At the cycle itself, the large stages' rounding would
decide the small ones' side. The bound loses only the square of the margin."""

_NOISE = 1e-14
"""The share of its terms that rounding may leave of a sum that should be zero."""


class Network(NamedTuple):
    setup: Array
    """K, by stage; not negative. So are the next three fields by stage."""
    slope: Array
    """g."""
    shortest: Array
    longest: Array
    source: Array
    """By link between two stages, as are the rest."""
    taker: Array
    discount: Array
    """c; not negative."""
    is_nested: Array
    """Whether T >= T' is a rule, which allows any larger split too."""
    is_equal: Array
    """Whether T <= T' is one as well, which allows any split."""

    def holding(self, split: Array) -> tuple[Array, Array]:
        """H, and how much of it rounding can explain."""
        count, rest = len(self.slope), self.discount - split
        holding = self.slope - np.bincount(self.source, split, count) - np.bincount(self.taker, rest, count)
        sizes = self.discount + abs(split)
        noise = _NOISE * (
            abs(self.slope) + np.bincount(self.source, sizes, count) + np.bincount(self.taker, sizes, count)
        )
        return np.where(abs(holding) <= noise, 0, holding), noise


def best_cycles(network: Network, clock: Clock) -> tuple[Array, Array]:
    """Each stage's cycle and each link's split. The bounds must leave room for the rules."""
    source, taker, count = network.source, network.taker, len(network.setup)
    least_split = np.where(network.is_equal, -np.inf, 0)
    most_split = np.where(network.is_nested, np.inf, network.discount)
    split, cycle = network.discount / 2, np.zeros(count)
    above, below = np.full(count, SHORTEST), np.full(count, LONGEST)  # what the cuts so far have shown
    is_last_cut = np.zeros(count, dtype=bool)
    stages, links = np.arange(count), np.flatnonzero(most_split > least_split)
    while len(stages):
        clock.check()
        tail, head = np.searchsorted(stages, source[links]), np.searchsorted(stages, taker[links])
        group = components(len(stages), tail, head)
        holding, noise = (each[stages] for each in network.holding(split))
        cycle[stages] = _shared_cycles(network, stages, group, holding, (above[stages], below[stages]))

        time = cycle[stages] * np.where(is_last_cut[stages], 1 - _MARGIN, 1 + _MARGIN)
        gain = network.setup[stages] / time**2
        supply = np.select(
            [time > network.longest[stages], time < network.shortest[stages]], [np.inf, -np.inf], holding - gain
        )
        edges = Edges(tail, head, most_split[links] - split[links], split[links] - least_split[links])
        is_shorter, flow = minimum_cut(group, supply, noise + _NOISE * gain, edges)

        is_cut = is_shorter[tail] != is_shorter[head]
        at_end = np.where(is_shorter[tail], network.discount[links], 0)
        split[links] = np.where(is_cut, at_end, np.clip(split[links] + flow, least_split[links], most_split[links]))
        parts = np.isin(group, group[tail[is_cut]])
        time = np.clip(time, above[stages], below[stages])
        below[stages[parts & is_shorter]], above[stages[parts & ~is_shorter]] = (
            time[parts & is_shorter],
            time[parts & ~is_shorter],
        )
        goes_on = parts | ~is_last_cut[stages]
        is_last_cut[stages] = ~parts
        stages, links = stages[goes_on], links[goes_on[tail] & ~is_cut]
    return cycle, split


def _shared_cycles(network: Network, stages: Array, group: Array, holding: Array, known: tuple[Array, Array]) -> Array:
    """For each stage, the cycle that its group would best share. Where bounds forbid any, one that parts them."""
    setup, slope = np.bincount(group, network.setup[stages]), np.bincount(group, holding)
    shortest, longest = np.full(len(setup), SHORTEST), np.full(len(setup), LONGEST)
    np.maximum.at(shortest, group, network.shortest[stages])
    np.minimum.at(longest, group, network.longest[stages])
    best = np.where(slope > 0, np.sqrt(setup / np.where(slope > 0, slope, 1)), LONGEST)[group]
    above, below = known
    is_flat = ((setup == 0) & (slope == 0))[group]  # any cycle will do, so stay near the neighbours
    best = np.where(is_flat, np.select([below < LONGEST, above > SHORTEST], [below, above], 1.0), best)
    shortest, longest = shortest[group], longest[group]
    best = np.where(shortest > longest, np.sqrt(shortest * longest), np.clip(best, shortest, longest))
    return np.asarray(np.clip(best, above, below))
