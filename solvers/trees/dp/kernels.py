"""One step of the recursion: carry the least costs from one side of a link to the other.

Tables have a row for each lot and a column for each product of a batch. Side 0 is the stage, side 1 its successor.
"""

from collections.abc import Callable, Iterator
from functools import lru_cache

import numpy as np

from lotwise.system import sizes
from lotwise.system.numbers import Array
from lotwise.system.plant.pairs import Coupling, Grid, multiples

ArcCost = Callable[[Array, Array, Array], Array]
"""From steps, next steps and their common cycle, each as a column, to a table of costs."""

_PART = 200_000
"""Arcs x products that are costed at once: what fits the processor's cache."""

_FEW_ARCS = 40_000
"""Up to here, one pass over a list of arcs beats many short strides."""

_Strides = list[tuple[slice, slice]]


def listed_arcs(coupling: Coupling, products: int) -> Iterator[Array]:
    """The arcs as rows of steps, next steps and common cycle, in parts that fit the processor's cache."""
    if coupling.count_pairs() * products <= _PART:
        yield _few_arcs(coupling)
    else:
        for pairs in coupling.pairs_in_parts(max(1, _PART // products)):
            yield _with_common(coupling, pairs)


@lru_cache(maxsize=64)
def _few_arcs(coupling: Coupling) -> Array:
    return _with_common(coupling, coupling.pairs())


def _with_common(coupling: Coupling, pairs: Array) -> Array:
    return np.vstack([pairs, np.gcd(pairs[0] * coupling.own.units_per_step, pairs[1] * coupling.next.units_per_step)])


def carry_by_arcs(coupling: Coupling, side: int, table: Array, cost: ArcCost, check: Callable[[], None]) -> Array:
    """The general step, which looks at each arc."""
    source, target = coupling[1:][side], coupling[1:][1 - side]
    products = table.shape[1]
    out = np.full((target.size, products), np.inf)
    for arcs in listed_arcs(coupling, products):
        check()
        reached = table[arcs[side] - source.min_steps] + cost(*arcs[:, :, None])
        places = (arcs[1 - side, :, None] - target.min_steps) * products + np.arange(products)
        np.minimum.at(out.ravel(), places.ravel(), reached.ravel())
    return out


def has_strides(coupling: Coupling, discount: Array) -> bool:
    """Whether `carry_by_strides` applies and is the quicker way."""
    if coupling.ratios.kind == "any":
        common = _common_cycles(coupling).size
        return bool((discount >= 0).all()) and common <= min(sizes.LOTS // len(discount), coupling.count_pairs() // 50)
    return coupling.ratios.kind in ("integer", "nested") and coupling.count_pairs() * len(discount) > _FEW_ARCS


def carry_by_strides(coupling: Coupling, side: int, table: Array, discount: Array) -> Array:
    """The step for an arc cost of -discount x common cycle, with no list of arcs.

    Where one cycle divides the other, the common cycle is the shorter. So the step is a minimum over multiples and a
    minimum over divisors, each about 2 sqrt(n) strided operations.
    """
    source, target = coupling[1:][side], coupling[1:][1 - side]
    if coupling.ratios.kind == "any":
        # Try every common divisor: one that is not the greatest earns less discount, so it never wins.
        common = _common_cycles(coupling)
        return _to_multiples(common, target, _to_divisors(source, common, table) - _cycles(common) * discount)
    integer, out = coupling.ratios.kind == "integer", None
    if integer or side == 0:
        out = _to_divisors(source, target, table)
        out -= _cycles(target) * discount
    if out is None or integer:
        out = _to_multiples(source, target, table - _cycles(source) * discount, out)
    return out


def _common_cycles(coupling: Coupling) -> Grid:
    return Grid(1, min(grid.max_steps * grid.units_per_step for grid in coupling[1:]))


def _cycles(grid: Grid) -> Array:
    return np.arange(grid.min_steps, grid.max_steps + 1, dtype=float)[:, None] * grid.units_per_step


def _to_divisors(source: Grid, target: Grid, table: Array) -> Array:
    out = np.full((target.size, table.shape[1]), np.inf)
    for small, large in _strides(target, source):
        into, reached = out[small], table[large]
        np.minimum(into, reached if len(into) == len(reached) else reached.min(axis=0), out=into)
    return out


def _to_multiples(source: Grid, target: Grid, table: Array, out: Array | None = None) -> Array:
    if out is None:
        out = np.full((target.size, table.shape[1]), np.inf)
    for small, large in _strides(source, target):
        into = out[large]
        np.minimum(into, table[small], out=into)
    return out


@lru_cache(maxsize=64)
def _strides(small: Grid, large: Grid) -> _Strides:
    first, stride, length = multiples(small, large, 1)
    start = first - [[small.min_steps], [large.min_steps]]
    stop = start + stride * (length - 1) + 1
    own, other = (
        map(slice, *parts) for parts in zip(*np.array([start, stop, np.maximum(stride, 1)]).tolist(), strict=True)
    )
    return list(zip(own, other, strict=True))
