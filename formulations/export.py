"""Write a model as MPS or LP, with names that every solver can read."""

import re
import unicodedata
from pathlib import Path
from typing import Any

from pyomo.opt import ProblemFormat

from lotwise.system.notes import warn

from .extraction import extract
from .matrix import to_matrix
from .model import LotModel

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

    def __init__(self) -> None:
        self._taken: dict[str, int] = {}

    def __call__(self, component: Any) -> str:
        index = component.index() if component.parent_component().is_indexed() else ()
        parts = [component.parent_component().local_name, *(index if isinstance(index, tuple) else [index])]
        name = "_".join(map(_plain_word, parts))
        stem = label = (f"x_{name}" if _LP_SYNTAX.fullmatch(name) else name)[:_LONGEST_STEM]
        while label.lower() in self._taken:
            self._taken[stem.lower()] += 1
            label = f"{stem}_{self._taken[stem.lower()]}"
        self._taken[label.lower()] = 1
        return label


def _plain_word(part: object) -> str:
    letters = "".join(each for each in unicodedata.normalize("NFKD", str(part)) if not unicodedata.combining(each))
    return re.sub(r"[^A-Za-z0-9.]+", "_", letters.replace("/", "over")).strip("_")[:40] or "x"


def write_model(model: Any, path: Path) -> None:
    kind = path.suffix.lower().removeprefix(".")
    extract(LotModel.behind(model))  # refuses what a solver would get wrong
    sizes = abs(to_matrix(model)[0].entries.value)
    if sizes.max() >= 1e15 or sizes[sizes > 0].min() <= 1e-9:
        warn(
            f"the file holds coefficients from {sizes[sizes > 0].min():g} to {sizes.max():g}, and solvers drop those "
            "outside 1e-9 to 1e15. Choose a time or quantity unit that brings the figures nearer to 1."
        )
    options: dict[str, object] = {"labeler": _Labeler()}
    if kind == "mps":
        options["skip_objective_sense"] = True  # GLPK cannot read that section, and minimising is the default
    model.write(str(path), format=ProblemFormat.mps if kind == "mps" else ProblemFormat.cpxlp, io_options=options)
