"""All that is missing, at once: one lack often hides the next, so read again as if each had been supplied."""

import warnings
from collections.abc import Callable, Mapping
from typing import Any

from lotwise.system.errors import InputError, InputWarning
from lotwise.system.notes import collecting

_TRIALS = 4
"""The longest usual chain: a plant to choose, the demand, the costs, and a calendar for their units."""


def with_hidden_faults(
    error: InputError, given: Mapping[str, Any], read: Callable[[dict[str, Any]], object]
) -> InputError:
    """The error, with the faults that its own settings would lead to.

    Only those that ask for further settings are added. Any other may be due to the figures of the examples.
    """
    tried: list[tuple[str, str]] = []
    for _ in range(_TRIALS):
        if tried == error.settings:
            break
        tried = error.settings
        try:
            with collecting(), warnings.catch_warnings():
                warnings.simplefilter("ignore", InputWarning)
                read(_laid_over(given, tried))
        except InputError as later:
            hidden = [fault for fault in later.faults if set(fault.settings).difference(tried)]
            error = InputError(*error.faults, *hidden)
    return error


def _laid_over(given: Mapping[str, Any], settings: list[tuple[str, str]]) -> dict[str, Any]:
    merged = dict(given)
    for key, text in settings:
        header, _, value = text.rpartition("=")
        if key == "column":
            merged["columns"] = {**merged.get("columns", {}), header: value}
        elif key == "where":
            values = [
                each.rpartition("=")[2] for name, each in settings if name == key and each.startswith(f"{header}=")
            ]
            merged[key] = {**merged.get(key, {}), header: values}
        else:
            merged[key] = int(text) if text.isdigit() else text
    return merged
