"""Links: each joins a stage's store to one consumer, which is another stage or the demand."""

from typing import Any, NamedTuple

import numpy as np

from lotwise.system.numbers import Array


class Links(NamedTuple):
    """One entry a link, sorted by source. Every stage has at least one.

    Where every stage has just one, as in lines and assemblies, a link has the number of its source.
    """

    source: Array
    """The stage whose store the link draws on."""
    consumer: Array
    """The stage that draws. Demand takes in step with the source, so there the source stands in for it."""
    flow: Array
    """Pieces of the source's per time."""
    usage: Array
    """Pieces of the source's for one good piece of the consumer's, as floats or fractions for `exact`."""
    ratios: Array
    """The `RatioSet` that the two cycles must keep."""
    units_per_step: Array
    """The cycle of one step of the source, in a unit of time that makes this and the next field whole numbers."""
    next_units_per_step: Array
    """The cycle of one step of the consumer, in that unit."""

    @property
    def size(self) -> int:
        return len(self.source)

    @property
    def to_demand(self) -> Array:
        return np.asarray(self.source == self.consumer)

    def take(self, index: Any) -> "Links":
        return Links(*(column[index] for column in self))

    def cycles(self, link: Any, steps: Any, next_steps: Any) -> tuple[Any, Any]:
        """The source's and the consumer's cycle as whole numbers of the link's unit."""
        return steps * self.units_per_step[link], next_steps * self.next_units_per_step[link]

    def coarsened(self, factor: Array) -> "Links":
        """The links between stages whose steps are `factor` times as large."""
        own, consumer = self.cycles(slice(None), factor[self.source], factor[self.consumer])
        shared = np.gcd(own, consumer)
        return self._replace(units_per_step=own // shared, next_units_per_step=consumer // shared)


def components(count: int, one: Array, other: Array) -> Array:
    """Number the groups of `count` stages that some pairs join. SciPy loads only when a network needs it."""
    from scipy.sparse import csgraph, csr_array

    pairs = csr_array((np.ones(len(one), dtype=bool), (one, other)), shape=(count, count))
    return np.asarray(csgraph.connected_components(pairs, directed=False)[1], dtype=np.int64)
