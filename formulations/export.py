"""Write a model as MPS or LP, with names that every solver can read."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterator
from functools import lru_cache
from pathlib import Path
from typing import Any

from pyomo.opt import ProblemFormat

from lotwise.system.notes import warn
from lotwise.system.numbers import typed

from .extraction import extract
from .level_model import LevelModel
from .matrix import to_matrix
from .model import TIMETABLE, LotModel
from .period_matrix import PeriodMatrix
from .period_model import PeriodModel
from .ratio_model import RatioModel

_LONGEST_STEM = 85
"""CBC reads names of up to 100 characters. Pyomo adds 5 to a row's name, and a clash adds its number."""

_LP_SYNTAX = re.compile(
    r"[\d.].*|s\.?t\.?|subject|bounds?|integers?|gen(erals?)?|bin(ary|aries)?|semis?|sos|end|free|inf(inity)?"
    r"|(min|max)(imize|imum)?",
    re.IGNORECASE,
)
"""Names that a reader of LP files takes for a number or a keyword."""


class _Labeler:
    """Pyomo's own labels collide (a-b and a_b, é and è), so clashes get a number."""

    def __init__(self, check: Callable[[], None]) -> None:
        self._check = check
        self._taken: dict[str, int] = {}

    def __call__(self, component: Any) -> str:
        self._check()
        index = component.index() if component.parent_component().is_indexed() else ()
        parts = [component.parent_component().local_name, *(index if isinstance(index, tuple) else [index])]
        name = "_".join(map(_plain_word, parts))
        stem = label = (f"x_{name}" if _LP_SYNTAX.fullmatch(name) else name)[:_LONGEST_STEM]
        while label.lower() in self._taken:
            self._taken[stem.lower()] += 1
            label = f"{stem}_{self._taken[stem.lower()]}"
        self._taken[label.lower()] = 1
        return label


@lru_cache(maxsize=4096, typed=True)
def _plain_word(part: object) -> str:
    letters = "".join(each for each in unicodedata.normalize("NFKD", str(part)) if not unicodedata.combining(each))
    return re.sub(r"[^A-Za-z0-9.]+", "_", letters.replace("/", "over")).strip("_")[:40] or "x"


def write_model(model: Any, path: Path, check: Callable[[], None]) -> None:
    """`check` may raise to stop."""
    kind = path.suffix.lower().removeprefix(".")
    owner = getattr(model, "_lotwise", None)
    if isinstance(owner, PeriodModel):
        matrix, header = PeriodMatrix(owner, check).on_time, _period_header(owner)
    else:
        owner = LotModel.behind(model)
        extract(owner)  # refuses what a solver would get wrong
        matrix, header = to_matrix(model, check)[0], _header(owner)
    sizes = abs(matrix.entries.value)
    if sizes.max() >= 1e15 or sizes[sizes > 0].min() <= 1e-9:
        warn(
            f"the file holds coefficients from {sizes[sizes > 0].min():g} to {sizes.max():g}, and solvers drop those "
            "outside 1e-9 to 1e15. Choose a time or quantity unit that brings the figures nearer to 1."
        )
    options: dict[str, object] = {"labeler": _Labeler(check)}
    if kind == "mps":
        options["skip_objective_sense"] = True  # GLPK cannot read that section, and minimising is the default
    model.write(str(path), format=ProblemFormat.mps if kind == "mps" else ProblemFormat.cpxlp, io_options=options)
    mark = "*" if kind == "mps" else "\\"
    path.write_bytes("".join(f"{mark} {line}\n" for line in header).encode() + path.read_bytes())


def _period_header(owner: PeriodModel) -> Iterator[str]:
    yield f"Lotwise: the model by period (milp), with {len(owner.plant)} stages over {owner.plant.periods} periods."
    yield "The objective is the exact cost of the whole horizon."
    yield "quantity, setup and stock are named by product, stage and period, from 1."
    yield "It admits no lateness, and a short safety stock only before a stage's first lot can arrive."
    yield "If it is infeasible, `lotwise plan` finds the least late plan."


def _header(owner: LotModel) -> Iterator[str]:
    """Which model this is, how exact, and which lots it covers."""
    plant, formulation = owner.plant, owner.formulation
    least, most, ceiling = plant.min_steps, plant.max_steps, min(owner.ceiling, owner.window_ceiling)
    name = "level" if isinstance(formulation, LevelModel) else "compact" if owner.method == "milp-compact" else "arc"
    accuracy = "The objective is the exact cost."
    if isinstance(formulation, RatioModel):
        name, least, most = "ratio", formulation.min_steps, formulation.max_steps
        accuracy = (
            f"The objective may be too low by at most {formulation.error:.2g} of the setup cost, and so may setups."
        )
    yield f"Lotwise: the {TIMETABLE if owner.method == TIMETABLE else name} model ({owner.method})."
    yield accuracy
    if isinstance(formulation, RatioModel):
        yield "Setups are bounded closely only from below: check an answer under a rule that gains from more of them."
        if formulation.has_inexact_peaks:
            yield "Some peak stocks may be off by one lot of the smaller of two stages."
    if ceiling < math.inf:
        yield f"It holds the optimum, and every plan that costs under {ceiling:.9g}. If rules of your own push the cost"
        yield "past that, or leave no plan, a better one may lie outside: export again with a larger --headroom."
    yield "It covers these lots:"
    for stage, key in enumerate(owner.keys):
        ends = (typed(steps[stage] * plant.lot_step[stage]) for steps in (least, most))
        yield f"  {'_'.join(map(_plain_word, key))}: {' to '.join(ends)}"
