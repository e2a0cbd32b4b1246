"""The best real cycles of a network, by minimum cuts (after Maxwell and Muckstadt, 1985).

The cost is the sum over stages of K / T + g T, less the sum over links of c min(T, T'). Give each link's source a part
of c, its split, and the consumer the rest; H is what is then left of a stage's g. A new split moves H along the link,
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

from .flow import Edges, maximum_flow, minimum_cut

SHORTEST, LONGEST = 1e-90, 1e90
"""Stand in for a cycle that nothing bounds. Their squares are still floats."""

_MARGIN = 1e-6
"""A group is cut this share above its cycle, and then below. At the cycle itself, the large stages' rounding would
decide the small ones' side."""

_NOISE = 1e-14
"""The share of its terms that rounding may leave of a sum that should be zero."""

_SPARE = 20
"""Times its noise, what a stage with a setup cost gives away to those without."""


class Network(NamedTuple):
    setup: Array
    """K, by stage; not negative. So are the next three fields by stage."""
    slope: Array
    """g."""
    shortest: Array
    longest: Array
    source: Array
    """By link between two stages, as are the rest."""
    consumer: Array
    discount: Array
    """c; not negative."""
    is_nested: Array
    """Whether T >= T' is a rule, which allows any larger split too."""
    is_equal: Array
    """Whether T <= T' is one as well, which allows any split."""

    def holding(self, split: Array) -> tuple[Array, Array]:
        """H, and how much of it rounding can explain."""
        count, rest = len(self.slope), self.discount - split
        holding = self.slope - np.bincount(self.source, split, count) - np.bincount(self.consumer, rest, count)
        sizes = self.discount + abs(split)
        noise = _NOISE * (
            abs(self.slope) + np.bincount(self.source, sizes, count) + np.bincount(self.consumer, sizes, count)
        )
        return np.where(abs(holding) <= noise, 0, holding), noise


def best_cycles(network: Network, clock: Clock) -> tuple[Array, Array]:
    """Each stage's cycle and each link's split. The bounds must leave room for the rules."""
    search = _Search(network)
    stages, links = np.arange(len(network.setup)), np.flatnonzero(search.most_split > search.least_split)
    while len(stages):
        clock.check()
        stages, links = search.cut(stages, links)
    search.balance()
    return search.cycle, search.split


class _Search:
    def __init__(self, network: Network) -> None:
        self.network, count = network, len(network.setup)
        self.least_split = np.where(network.is_equal, -np.inf, 0)
        self.most_split = np.where(network.is_nested, np.inf, network.discount)
        self.split, self.cycle = network.discount / 2, np.zeros(count)
        self._above, self._below = np.full(count, SHORTEST), np.full(count, LONGEST)  # what the cuts have shown
        self._is_last_cut = np.zeros(count, dtype=bool)
        self._is_uncut = self.most_split > self.least_split

    def _edges(self, stages: Array, links: Array) -> Edges:
        tail, head = (np.searchsorted(stages, end[links]) for end in (self.network.source, self.network.consumer))
        return Edges(tail, head, (self.most_split - self.split)[links], (self.split - self.least_split)[links])

    def _supply(self, stages: Array, time: Array, is_too_long: Array, is_too_short: Array) -> tuple[Array, Array]:
        """H - K / t^2, which is infinite beyond a stage's bounds, and its noise."""
        holding, noise = (each[stages] for each in self.network.holding(self.split))
        gain = self.network.setup[stages] / time**2
        return np.select([is_too_long, is_too_short], [np.inf, -np.inf], holding - gain), noise + _NOISE * gain

    def _move(self, links: Array, flow: Array) -> None:
        self.split[links] = np.clip(self.split[links] + flow, self.least_split[links], self.most_split[links])

    def cut(self, stages: Array, links: Array) -> tuple[Array, Array]:
        """Cut each group of these stages once. Returns the stages and links that are not yet settled."""
        network, edges = self.network, self._edges(stages, links)
        group, known = components(len(stages), edges.tail, edges.head), (self._above[stages], self._below[stages])
        self.cycle[stages] = _shared_cycles(network, stages, group, network.holding(self.split)[0][stages], known)
        time = self.cycle[stages] * np.where(self._is_last_cut[stages], 1 - _MARGIN, 1 + _MARGIN)
        supply = self._supply(stages, time, time > network.longest[stages], time < network.shortest[stages])
        is_shorter, flow = minimum_cut(group, *supply, edges)
        self._move(links, flow)

        is_cut = is_shorter[edges.tail] != is_shorter[edges.head]
        self.split[links[is_cut]] = (network.discount[links] * is_shorter[edges.tail])[is_cut]
        self._is_uncut[links[is_cut]] = False
        is_parted, time = np.isin(group, group[edges.tail[is_cut]]), np.clip(time, *known)
        self._below[stages] = np.where(is_parted & is_shorter, time, known[1])
        self._above[stages] = np.where(is_parted & ~is_shorter, time, known[0])
        goes_on = is_parted | ~self._is_last_cut[stages]
        self._is_last_cut[stages] = ~is_parted
        return stages[goes_on], links[goes_on[edges.tail] & ~is_cut]

    def balance(self) -> None:
        """Take the margin out of the splits. It would show in the bound where two roundings of a cycle tie."""
        network, stages, links = self.network, np.arange(len(self.cycle)), np.flatnonzero(self._is_uncut)
        group, never = components(len(stages), network.source[links], network.consumer[links]), self.cycle < 0
        supply, noise = self._supply(stages, self.cycle, self.cycle >= network.longest, never)
        # Without a setup cost, the least negative H would make a stage's part fall for ever. The others can spare it.
        supply += _SPARE * noise * (network.setup > 0)
        self._move(links, maximum_flow(group, supply, noise, self._edges(stages, links)))
        supply, noise = self._supply(stages, self.cycle, never, self.cycle <= network.shortest)
        self._move(links, maximum_flow(group, supply, noise, self._edges(stages, links)))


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
