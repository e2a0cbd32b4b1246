"""Errors and warnings that are meant for the user's eyes."""

import difflib
from collections.abc import Collection, Iterable
from typing import NamedTuple

KeyPath = tuple[str | int, ...]

_FAULTS_SHOWN = 30

_COMPARISONS = 6_000
"""About a tenth of a second of comparing words."""


class Fault(NamedTuple):
    """One thing wrong with the input: its cause and fix, and where it is."""

    text: str
    path: KeyPath = ()
    place: str = ""
    code: str = ""
    """Set on the faults that other code must tell apart, so that it never looks into the text."""
    advice: str = ""
    """A fix that is kept apart from the text, because the reader of tables words it differently."""
    settings: tuple[tuple[str, str], ...] = ()
    """Keywords of `read` that would mend it, each with an example of its value as the command line takes it."""

    def __str__(self) -> str:
        sentence = f"{self.text} {self.advice}" if self.advice else self.text
        return f"{self.place}: {sentence}" if self.place else sentence


class InputError(ValueError):
    """The input cannot be used. The message has one line for each fault."""

    def __init__(self, *faults: Fault | str) -> None:
        self.faults = tuple(Fault(fault) if isinstance(fault, str) else fault for fault in faults)
        super().__init__(*self.faults)

    @property
    def settings(self) -> list[tuple[str, str]]:
        """What the faults ask for, each once."""
        return list(dict.fromkeys(setting for fault in self.faults for setting in fault.settings))

    def __str__(self) -> str:
        lines = list(dict.fromkeys(map(str, self.faults)))
        if len(lines) > _FAULTS_SHOWN:
            lines[_FAULTS_SHOWN:] = [f"... and {len(lines) - _FAULTS_SHOWN:,} more."]
        return "\n".join(lines).encode(errors="backslashreplace").decode()


class TooLargeError(InputError):
    """The input is past one of the stated size limits."""


class OpenGridError(InputError):
    """A rule lists the lots of a stage whose max_lot is still to be derived."""


class SolverError(RuntimeError):
    """A solver failed, or its answer did not survive the check."""


class InputWarning(UserWarning):
    """The input was used, but perhaps not as its author meant."""


def nearest(word: object, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    folded = {each.casefold(): each for each in known}
    matches = difflib.get_close_matches(str(word).casefold(), list(folded), n=1, cutoff=cutoff)
    return folded[matches[0]] if matches else None


def hint(word: object, known: Iterable[str]) -> str:
    """A sentence that gives the likely spelling, or else the choices."""
    choices = list(dict.fromkeys(known))
    match = nearest(word, choices)
    return f"Did you mean '{match}'?" if match else f"Choose from {listed(choices, 24)}."


class Speller:
    """Hints for many faults at once. Each compares a word with every known one, so only the first few get a hint."""

    def __init__(self) -> None:
        self._comparisons_left = _COMPARISONS

    def hint(self, word: object, known: Collection[str]) -> str:
        if self._comparisons_left <= 0:
            return "Check its spelling."
        self._comparisons_left -= max(len(known), _COMPARISONS // _FAULTS_SHOWN)
        return hint(word, known)


def listed(names: Iterable[object], most: int = 8) -> str:
    words = [str(name) for name in names]
    return ", ".join(words[:most]) + (f" and {len(words) - most:,} more" if len(words) > most else "")


def counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"
