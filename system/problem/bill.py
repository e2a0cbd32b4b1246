"""What follows from a bill of materials: who draws on whom, in which order, and each product's whole demand."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from lotwise.system import sizes
from lotwise.system.errors import Fault, Speller, TooLargeError

from . import routing
from .parts import BomLine, Defaults, Product
from .routing import Settings
from .stand_ins import STAND_INS

_LONGEST_LOOP_SHOWN = 40


class Draw(NamedTuple):
    """A stage's draw on a component's store. Repeated lines are added up, and a line's own scrap is included."""

    parent: int
    row: int
    usage: float


class Bill:
    """Products go by their numbers. Lines that name something unknown are left out, and are among the `faults`."""

    def __init__(self, products: Sequence[Product], lines: Sequence[BomLine]) -> None:
        self.products, self.lines = products, lines
        self._numbers = {product.name: number for number, product in enumerate(products)}
        usages: dict[int, dict[tuple[int, int], float]] = defaultdict(lambda: defaultdict(float))
        for line in lines:
            if line.component in self._numbers and (consumer := self._consumer(line)):
                usages[self._numbers[line.component]][consumer] += line.usage / (1 - (line.scrap or 0))
        self.draws = {key: [Draw(*consumer, usage) for consumer, usage in each.items()] for key, each in usages.items()}
        """By component."""

    def _consumer(self, line: BomLine) -> tuple[int, int] | None:
        parent = self._numbers.get(line.parent)
        if parent is None or not (stages := self.products[parent].stages):
            return None
        if line.stage is None:
            return parent, 0
        return next(((parent, row) for row, stage in enumerate(stages) if stage.name == line.stage), None)

    def parents_first(self) -> list[int]:
        """The products, each after all its parents. Those in a loop, or below one, are left out."""
        components = defaultdict(list)
        for component, draws in self.draws.items():
            for draw in draws:
                components[draw.parent].append(component)
        waiting = {component: len(draws) for component, draws in self.draws.items()}
        order = level = [number for number in range(len(self.products)) if number not in waiting]
        for _ in range(sizes.BOM_LEVELS):
            below = []
            for component in (component for parent in level for component in components[parent]):
                waiting[component] -= 1
                if not waiting[component]:
                    below.append(component)
            if not below:
                return order
            order, level = order + below, below
        raise TooLargeError(f"the bill of materials has more than {sizes.BOM_LEVELS:,} levels. Check it for a chain.")

    def rows(self, defaults: Defaults, years: float, follow: Mapping[int, routing.Follow] = {}) -> list[list[Settings]]:
        """Each product's `routing.rows_of`, under its own demand and all that its parents draw."""
        rows: dict[int, list[Settings]] = {}
        for number in dict.fromkeys([*self.parents_first(), *range(len(self.products))]):
            product = self.products[number]
            drawn = sum(flow_of(draw, rows[draw.parent]) for draw in self.draws.get(number, ()) if draw.parent in rows)
            demand = (product.demand or 0) + drawn or STAND_INS["demand"]
            rows[number] = routing.rows_of(product, demand, defaults, years, follow.get(number, "never"))
        return [rows[number] for number in range(len(self.products))]

    def faults(self, speller: Speller) -> Iterator[Fault]:
        for number, line in enumerate(self.lines):
            for field, name in (("parent", line.parent), ("component", line.component)):
                if name not in self._numbers:
                    text = f"the {field} '{name}' is not among the products. {speller.hint(name, self._numbers)}"
                    yield Fault(text, ("bom", number, field))
            if line.stage and line.parent in self._numbers and not self._consumer(line):
                names = [stage.name for stage in self.products[self._numbers[line.parent]].stages]
                text = f"{line.parent} has no stage '{line.stage}'. {speller.hint(line.stage, names)}"
                yield Fault(text, ("bom", number, "stage"))
        components = {line.component for line in self.lines}
        for number, product in enumerate(self.products):
            is_sold = product.demand is not None or product.demand_by_period is not None
            if not is_sold and product.name not in components:
                cure = ", or name the product as a component in the bill of materials" if self.lines else ""
                yield Fault(f"demand is missing. Add it{cure}.", ("products", number, "demand"))
            elif not is_sold and product.backlog_cost:
                text = "backlog_cost is for demand, and this component has none of its own. Remove it."
                yield Fault(text, ("products", number, "backlog_cost"))
        if self.draws:
            yield from self._loops()

    def _loops(self) -> Iterator[Fault]:
        """Every product that cannot be ordered has a parent that cannot. Following those must come round."""
        stranded = set(range(len(self.products))) - set(self.parents_first())
        line_numbers = {(line.parent, line.component): number for number, line in enumerate(self.lines) if stranded}
        seen: set[int] = set()
        for number in sorted(stranded):
            path = []
            while number not in seen:
                seen.add(number)
                path.append(number)
                number = next(draw.parent for draw in self.draws[number] if draw.parent in stranded)
            if number in path:
                names = [self.products[each].name for each in reversed([*path[path.index(number) :], number])]
                shown = names if len(names) <= _LONGEST_LOOP_SHOWN else [*names[:_LONGEST_LOOP_SHOWN], "...", names[-1]]
                text = f"the bill of materials has a loop: {' needs '.join(shown)}. Remove or end one of these lines."
                yield Fault(text, ("bom", line_numbers[names[-2], names[-1]], "component"))


def flow_of(draw: Draw, parent_rows: list[Settings]) -> float:
    """Pieces of the component per time. The consumer draws for the pieces that it loses too."""
    consumer = parent_rows[draw.row]
    return float(draw.usage * consumer["demand"] / (1 - consumer["scrap"]))


def has_shared_parts(products: Sequence[Product], lines: Sequence[BomLine]) -> bool:
    """Whether any store has several consumers. The lines must name known products."""
    first_stage = {product.name: product.stages[0].name for product in products}
    consumers = {(line.component, line.parent, line.stage or first_stage[line.parent]) for line in lines}
    components = {line.component for line in lines}
    return len(consumers) > len(components) or any(
        product.demand and product.name in components for product in products
    )
