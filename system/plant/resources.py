"""What a stated resource does to the stages on it, and the limit on its load."""

from collections.abc import Iterable

from lotwise.system.problem.parts import Limit, Stage
from lotwise.system.problem.problem import Problem
from lotwise.system.problem.routing import Settings


def apply_resources(problem: Problem, stages: Iterable[Stage], rows: Iterable[Settings]) -> None:
    """Give each stage's row its resource's `machines`, and times on the calendar's clock.

    A machine that works twice the calendar's hours gets as much done as one that is twice as fast. But only efficiency
    changes how long a setup really takes, and so what it costs at a setup_rate.
    """
    resources = {resource.name: resource for resource in problem.resources or ()}
    for stage, row in zip(stages, rows, strict=True) if resources else ():
        if (resource := resources.get(row.get("resource", ""))) is None:
            continue
        efficiency = resource.efficiency or 1
        speed = efficiency * (resource.hours or 1)
        row.update(machines=resource.machines or 1, setup_time=row["setup_time"] / speed)
        if "rate" in row:
            row["rate"] *= speed
        if stage.setup_cost is None and problem.defaults.setup_cost is None:
            row["setup_cost"] /= efficiency


def with_load_limits(problem: Problem) -> Problem:
    """The problem with a limit for each stated resource in use, after its own limits."""
    if not problem.resources:
        return problem
    used = {stage.resource or problem.defaults.resource for product in problem.products for stage in product.stages}
    limits = (
        Limit(name=f"machines of {each.name}"[:500], measure="load", resource=each.name, max=each.machines or 1)
        for each in problem.resources
        if each.name in used
    )
    added = [limit for limit in limits if limit not in problem.limits]
    return problem.model_copy(update={"limits": (*problem.limits, *added)})
