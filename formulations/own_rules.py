"""What every model does with the user's own rules: add them, and find those that a solver would get wrong."""

import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.base.expression import ScalarExpression
from pyomo.repn import generate_standard_repn

from lotwise.system.errors import InputError

from .matrix import span

WIDEST_SPREAD = 1e9
"""Solvers drop, or let slip, a coefficient this much smaller than another of its row."""

_ONE_OBJECTIVE = "the model must have one active objective, and minimise it. Add cost terms to m.extra_cost."

_UNDERSTOOD = (pyo.Var, pyo.Constraint, pyo.Objective, pyo.Expression, pyo.Param, pyo.Block, pyo.Suffix)
_SETS = (pyo.Set, pyo.RangeSet, pyo.SetOf, pyo.BuildAction, pyo.BuildCheck)


class Total(ScalarExpression):  # type: ignore[misc]
    """An expression that `+=` adds to in place. Pyomo's own may swap the component for the term."""

    def __iadd__(self, term: Any) -> "Total":
        self.set_value(self.expr + term)
        return self

    def __isub__(self, term: Any) -> "Total":
        return self.__iadd__(-term)


def apply_rules(model: Any, constraints: Callable[[Any], object], index: str) -> None:
    """`index` says how the model's variables are indexed."""
    try:
        returned = constraints(model)
    except InputError:
        raise
    except (KeyError, ValueError) as error:
        cause = str(error.args[0] if error.args else error).strip()
        raise InputError(f"constraints: {cause}\nThe variables are indexed by {index}.") from error
    if returned is not None and returned is not model and not hasattr(returned, "parent_block"):
        raise InputError(
            "the constraints function returned a value, which would be ignored. "
            "Add each rule to the model instead: m.my_rule = pyo.Constraint(expr=...)."
        )


def component_faults(model: Any, lotwise_components: Mapping[str, Any]) -> Iterator[str]:
    for name, component in lotwise_components.items():
        if name not in ("objective", "limits") and model.component(name) is not component:
            advice = "Write m.extra_cost += ..." if "cost" in name else "Give your own component another name."
            yield f"m.{name} belongs to Lotwise and was replaced. {advice}"
    limits = lotwise_components["limits"]
    if len(limits) and model.component("limits") is not limits:
        yield "m.limits holds the problem's limits and was replaced. Use another name."
    for component in model.component_objects(active=True):
        if component.ctype not in _UNDERSTOOD + _SETS:
            yield f"{component.name} is a {component.ctype.__name__}. Write it as linear constraints."


def sole_objective(model: Any, faults: list[str]) -> Any:
    """Without one, the faults so far are raised too."""
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if len(objectives) != 1 or not objectives[0].is_minimizing():
        raise InputError(*faults, _ONE_OBJECTIVE)
    return objectives[0]


def checked_span(constraint: Any, faults: list[str]) -> tuple[float, float]:
    try:
        lower, upper = span(constraint)
    except ValueError:
        lower = upper = math.nan
    if not (lower < math.inf and upper > -math.inf):
        faults.append(f"constraint {constraint.name} has a bound that is NaN, infinite or a variable.")
    return lower, upper


def linear_form(what: str, expression: Any, advice: str, faults: list[str]) -> Any:
    """Pyomo's standard form, or None and a further fault. `advice` says how to make a rule linear."""
    try:
        form = generate_standard_repn(expression, quadratic=False)
    except (ValueError, ArithmeticError) as error:
        faults.append(f"{what} cannot be evaluated: {error}")
        return None
    if not form.is_linear():
        faults.append(f"{what} is not linear. {advice}")
    elif not np.isfinite([form.constant, *form.linear_coefs]).all():
        faults.append(f"{what} holds a number that is NaN or infinite. Check the data that it is made from.")
    else:
        return form
    return None


def variable_faults(variables: list[Any]) -> Iterator[str]:
    for variable in variables:
        lower, upper = span(variable)
        if not (variable.is_integer() or variable.is_continuous()) or not lower <= upper:
            yield f"variable {variable.name} needs a real or integer domain, and bounds that are in order."


def spread_fault(what: str, weights: Any) -> str:
    return (
        f"{what} mixes coefficients from {weights.min():g} to {weights.max():g}, too far apart for a solver "
        "to honour both. Use the smallest big number that works, such as the largest lot."
    )
