"""What the user is told of input that was accepted. It stays with the problem, and so reaches the result."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any

from .errors import InputWarning

FOR_THAT_STEP = (
    "The step was chosen first, and the proof holds for that step, its halves and its doubles. Give cycle_step to try "
    "another."
)

OFF_GRID = "are not on the grid of cycles"
"""The words by which a plan's broken rules say so. Of today's lots it is nearly always true, and no fault."""


@dataclass(frozen=True)
class Choice:
    """One answer to a question. `settings` are keyword arguments of `lotwise.read`, to lay over those that it had."""

    label: str
    settings: dict[str, Any] = field(hash=False)


@dataclass(frozen=True)
class Question:
    """What reading left open. It has no `choices` if only a change to the file can settle it."""

    code: str
    text: str
    place: str = ""
    choices: tuple[Choice, ...] = ()

    def __str__(self) -> str:
        return f"{self.place}: {self.text}" if self.place else self.text


@dataclass
class Notes:
    """All `warnings` as they were shown, the `questions` among them, and the records of those that reading asked.

    Notes never make two problems unequal.
    """

    warnings: list[str] = field(default_factory=list, compare=False)
    questions: list[str] = field(default_factory=list, compare=False)
    open_questions: list[Question] = field(default_factory=list, compare=False)
    headers: dict[str, str] = field(default_factory=dict, compare=False)
    """By field, some headers that the items came with, for a sheet that can be imported again."""

    def __add__(self, other: "Notes") -> "Notes":
        return Notes(
            list(dict.fromkeys(self.warnings + other.warnings)),
            list(dict.fromkeys(self.questions + other.questions)),
            list(dict.fromkeys(self.open_questions + other.open_questions)),
            self.headers | other.headers,
        )


_collected: ContextVar[Notes | None] = ContextVar("notes", default=None)


@contextmanager
def collecting() -> Iterator[Notes]:
    notes = Notes()
    token = _collected.set(notes)
    try:
        yield notes
    finally:
        _collected.reset(token)


def warn(text: str, category: type[InputWarning] = InputWarning) -> None:
    """Say what was assumed or left out."""
    if (notes := _collected.get()) is not None:
        notes.warnings.append(text)
    warnings.warn(text, category, stacklevel=3)


def ask(code: str, text: str, place: str = "", choices: Iterable[Choice] = ()) -> None:
    """Name the reading that was taken, the other one, and what settles it."""
    question = Question(code, text, place, tuple(choices))
    if (notes := _collected.get()) is not None:
        notes.open_questions.append(question)
        notes.questions.append(str(question))
    warn(str(question))
