"""The whole MILP of a plan by period, on any solver. If no plan keeps the rules, it finds the least late one."""

import math
from dataclasses import replace

import numpy as np

from lotwise.formulations.matrix import Matrix, assign
from lotwise.formulations.own_rules import apply_rules
from lotwise.formulations.period_matrix import PeriodMatrix, without_rows
from lotwise.formulations.period_model import PeriodModel
from lotwise.solvers.backends import adapter
from lotwise.solvers.backends.request import Answer
from lotwise.solvers.clock import StoppedError
from lotwise.solvers.outcome import INFEASIBLE, Outcome
from lotwise.system.errors import listed
from lotwise.system.numbers import Array

from .cleaning import cleaned, with_lots_of
from .task import PeriodTask

_NOISE = 1e-8
"""Lateness or shortfall below this share of the largest demand or safety stock is the solver's tolerance."""


def run(task: PeriodTask) -> Outcome:
    task.clock.report("building the model")
    try:
        owner = PeriodModel(task.problem, task.plant, task.clock.check)
    except StoppedError:
        return Outcome()
    if task.constraints:
        apply_rules(owner.model, task.constraints, "(product, stage, period), with periods from 1")
    return solve(owner, task)


def solve(owner: PeriodModel, task: PeriodTask) -> Outcome:
    """The model's best plan, which is also left in its variables."""
    try:
        form = PeriodMatrix(owner, task.clock.check)
    except StoppedError:
        return Outcome()
    answer = minimise(form, form.on_time, task, _completed_start(form, form.on_time, task))
    outcome = _least_late(form, task) if answer.ending == "infeasible" else outcome_of(form, answer)
    if answer.ending == "finished" and not outcome.closes(max(task.settings.gap, 1e-7)):
        note = f"{task.settings.solver}'s plan held only within its tolerances. Try another solver, or give max_lot."
        outcome = replace(outcome, note=note)
    return replace(outcome, statistics={**form.on_time.sizes, **outcome.statistics})


def outcome_of(form: PeriodMatrix, answer: Answer) -> Outcome:
    """From an answer whose values are clean. They are put into the model's variables."""
    statistics = {} if answer.nodes is None else {"nodes": answer.nodes}
    if answer.values is None:
        return Outcome(bound=answer.bound, statistics=statistics)
    assign(form.variables, answer.values)
    cost = _objective(form.on_time, answer.values)
    return Outcome(
        answer.values[form.quantity].reshape(form.owner.plant.demand.shape),
        cost,
        min(answer.bound, cost),
        statistics=statistics,
        named_variables={variable.name: variable.value for variable in form.user_variables},
    )


def minimise(
    form: PeriodMatrix, matrix: Matrix, task: PeriodTask, start: Array | None = None, size: float = 0
) -> Answer:
    """The solver's answer with clean values, or with the start's if those are better. `size` is a typical objective."""
    size = size or typical_cost(form)
    answer = adapter.solve(matrix, task.settings, task.clock, size, start)
    found = None if answer.values is None else cleaned(form, matrix, answer.values, size)
    known = [values for values in (found, start) if values is not None]
    if answer.ending == "infeasible" and known:
        answer = Answer("stopped")  # the start refutes it
    return answer._replace(values=min(known, key=lambda values: _objective(matrix, values), default=None))


def _completed_start(form: PeriodMatrix, matrix: Matrix, task: PeriodTask) -> Array | None:
    """The best values that go with the known plan's setups, if the matrix admits any."""
    if task.start is None:
        return None
    with task.clock.naming("completing the first plan"):
        return minimise(form, with_lots_of(form, matrix, task.start), task).values


def _least_late(form: PeriodMatrix, task: PeriodTask) -> Outcome:
    """Least lateness, then least shortfall of safety stock, then least cost. Each step keeps what the last reached."""
    matrix, clock, plant = form.elastic, task.clock, task.plant
    size = max(plant.demand.max(), plant.safety_stock.max()) or 1.0
    exact = task._replace(settings=task.settings._replace(gap=0.0))
    values = _completed_start(form, matrix._replace(cost=form.lateness, constant=0.0), task)
    is_late, unproven = False, []
    for name, weights in (("lateness", form.lateness), ("shortfall of safety stock", form.shortfall)):
        if not weights.any():
            continue
        with clock.naming(f"finding the least {name}"), clock.at_most(clock.remaining / 2):
            answer = minimise(form, matrix._replace(cost=weights, constant=0.0), exact, values, size)
        if answer.values is None:
            return _conflict(form, task) if answer.ending == "infeasible" else Outcome()
        values = answer.values
        is_late |= name == "lateness" and answer.bound > _NOISE * size
        if weights @ values - max(answer.bound, 0) > _NOISE * max(size, weights @ values):
            unproven.append(name)
        matrix = matrix.with_row(-weights, -float(weights @ values))
    answer = minimise(form, matrix, task, values)
    if answer.ending == "infeasible":
        return _conflict(form, task)
    outcome = outcome_of(form, answer)
    if is_late and not outcome.closes(max(task.settings.gap, 1e-7)):
        unproven.append("cost")
    if unproven:
        outcome = replace(outcome, bound=-math.inf, note=f"The plan's {listed(unproven)} may not be the least.")
    return replace(outcome, bound=math.inf) if is_late else outcome


def _conflict(form: PeriodMatrix, task: PeriodTask) -> Outcome:
    """Name rules that no plan keeps, however late. Each rule is dropped for good if the rest still conflict."""
    matrix, needed = form.elastic._replace(cost=0 * form.on_time.cost), []
    with task.clock.naming("finding the rules that conflict"):
        for name, rows in form.rules.items():
            rest = without_rows(matrix, rows)
            if task.clock.remaining and adapter.solve(rest, task.settings, task.clock, 1.0).ending == "infeasible":
                matrix = rest
            else:
                needed.append(name)
    together, which = (" together", "one of them") if len(needed) > 1 else ("", "it")
    return replace(INFEASIBLE, note=f"No plan keeps {listed(needed)}{together}, however late. Loosen {which}.")


def typical_cost(form: PeriodMatrix) -> float:
    """Half the setups, and the stock at the start or a period's demand held throughout."""
    plant = form.owner.plant
    held = plant.on_hand + plant.safety_stock.mean(axis=1) + plant.demand.mean(axis=1)
    return float(plant.periods * (plant.setup_cost.sum() / 2 + plant.holding_cost @ held))


def _objective(matrix: Matrix, values: Array) -> float:
    return float(np.dot(matrix.cost, values) + matrix.constant)
