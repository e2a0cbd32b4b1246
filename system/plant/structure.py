"""Which stages there are, and how goods flow between them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from lotwise.system.numbers import Array
from lotwise.system.problem.routing import NO_SUCCESSOR

from .links import Links, components


@dataclass(frozen=True, eq=False)
class Structure:
    """Stages in flat arrays, product after product, joined by links."""

    links: Links

    product: Array
    """The product's name."""
    name: Array
    resource: Array
    """The work centre's name, or None."""
    machine_count: Array
    """How many like machines that has."""

    def __len__(self) -> int:
        return len(self.name)

    def __deepcopy__(self, memo: object) -> Self:
        return self

    @cached_property
    def product_edges(self) -> Array:
        """Where each product's stages begin, and where the last product's end."""
        return np.concatenate([[0], np.flatnonzero(self.product[1:] != self.product[:-1]) + 1, [len(self)]])

    @cached_property
    def products(self) -> list[range]:
        edges = self.product_edges.tolist()
        return list(map(range, edges[:-1], edges[1:]))

    @cached_property
    def owner(self) -> Array:
        """The number of each stage's product."""
        return np.repeat(np.arange(len(self.products)), np.diff(self.product_edges))

    @cached_property
    def has_bom(self) -> bool:
        return bool((self.owner[self.links.source] != self.owner[self.links.consumer]).any())

    @cached_property
    def component(self) -> Array:
        """The number of each stage's group of products that links join."""
        return components(len(self), self.links.source, self.links.consumer) if self.has_bom else self.owner

    @cached_property
    def machines(self) -> dict[str, Array]:
        """The stages on each resource."""
        stages: dict[str, list[int]] = {}
        for stage, resource in enumerate(self.resource.tolist()):
            if resource is not None:
                stages.setdefault(resource, []).append(stage)
        return {resource: np.array(each) for resource, each in stages.items()}

    def count_machine_pairs(self) -> int:
        """Pairs of stages that share a machine."""
        return sum(len(stages) * (len(stages) - 1) // 2 for stages in self.machines.values())

    @cached_property
    def first_link(self) -> Array:
        """Where each stage's links begin, and where the last stage's end."""
        return np.searchsorted(self.links.source, np.arange(len(self) + 1))

    @cached_property
    def feeders(self) -> list[list[int]]:
        """For each stage, the stages that it draws on."""
        feeders: list[list[int]] = [[] for _ in range(len(self))]
        for source, consumer in zip(self.links.source.tolist(), self.links.consumer.tolist(), strict=True):
            if source != consumer:
                feeders[consumer].append(source)
        return feeders

    @cached_property
    def order(self) -> list[int]:
        """The stages, each after all its consumers."""
        waiting = np.bincount(self.links.source[~self.links.to_demand], minlength=len(self)).tolist()
        order = [stage for stage, consumers in enumerate(waiting) if not consumers]
        for stage in order:
            for feeder in self.feeders[stage]:
                waiting[feeder] -= 1
                if not waiting[feeder]:
                    order.append(feeder)
        return order

    @property
    def is_forest(self) -> bool:
        """Whether every stage has one consumer."""
        return self.links.size == len(self)

    @cached_property
    def consumer(self) -> Array:
        """In a forest, each stage's successor, with a last stage standing in for its demand."""
        assert self.is_forest
        return self.links.consumer

    @cached_property
    def last(self) -> Array:
        """In a forest, whether a stage meets the demand."""
        return np.asarray(self.consumer == np.arange(len(self)))

    @cached_property
    def successor(self) -> Array:
        return np.where(self.last, NO_SUCCESSOR, self.consumer)

    @cached_property
    def ratio_spans(self) -> Array:
        """Each link's least and greatest ratio, as two rows."""
        return np.array([ratios.span() for ratios in self.links.ratios]).T

    def by_stage(self, by_link: Array) -> Array:
        """Sum the last axis over each stage's links."""
        return by_link if self.is_forest else np.add.reduceat(by_link, self.first_link[:-1], axis=-1)

    def from_zero(self, starts: Array) -> Array:
        """The same starts, with the first of each component at zero."""
        first = np.full(len(self), np.inf)
        np.minimum.at(first, self.component, starts)
        return np.asarray(starts - first[self.component])

    def label(self, stage: int) -> str:
        name: str = self.name[stage]
        product: str = self.product[stage]
        if self.has_bom and len(self.products[self.owner[stage]]) == 1:
            return product
        return name if len(self.products) == 1 or name == product else f"{product}/{name}"
