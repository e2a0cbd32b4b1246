"""What the user is told of input that was accepted. It stays with the problem, and so reaches the result."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field

from .errors import InputWarning

FOR_THAT_STEP = (
    "The step was chosen first, and the proof holds for that step, its halves and its doubles. Give cycle_step to try "
    "another."
)

OFF_GRID = "are not on the grid of cycles"
"""The words by which a plan's broken rules say so. Of today's lots it is nearly always true, and no fault."""


@dataclass
class Notes:
    """`questions` are those of the `warnings` that leave the reading in doubt. Notes never tell two problems apart."""

    warnings: list[str] = field(default_factory=list, compare=False)
    questions: list[str] = field(default_factory=list, compare=False)

    def __add__(self, other: "Notes") -> "Notes":
        return Notes(*(list(dict.fromkeys(vars(self)[key] + vars(other)[key])) for key in ("warnings", "questions")))


_collected: ContextVar[Notes | None] = ContextVar("notes", default=None)


@contextmanager
def collecting() -> Iterator[Notes]:
    notes = Notes()
    token = _collected.set(notes)
    try:
        yield notes
    finally:
        _collected.reset(token)


def warn(text: str) -> None:
    """Say what was assumed or left out."""
    if (notes := _collected.get()) is not None:
        notes.warnings.append(text)
    warnings.warn(text, InputWarning, stacklevel=3)


def ask(text: str) -> None:
    """Name the reading that was taken, the other one, and what settles it."""
    if (notes := _collected.get()) is not None:
        notes.questions.append(text)
    warn(text)
