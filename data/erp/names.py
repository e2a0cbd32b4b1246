"""Which item a name in another table stands for."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping

_CODE_AND_NAME = re.compile(r"\[([^\]]+)\] .*")
"""As Odoo shows an item."""


class ItemNames:
    """`aliases` has, for each further column that names the items, the pairs of its text and the item."""

    def __init__(self, names: Collection[str], aliases: Iterable[list[tuple[str, str]]] = ()) -> None:
        self.names = names
        self._indexes = [_index([(name, name) for name in names]), *map(_index, aliases)]

    def matched(self, references: Iterable[str]) -> dict[str, str]:
        """The item of each reference that has one. They all go by one column, which is the key if that fits at all."""
        distinct = set(references)
        by_key, *by_alias = (_looked_up(distinct, index) for index in self._indexes)
        best = max(by_alias, key=len, default={})
        return best if len(best) > 2 * len(by_key) else by_key


def _index(pairs: list[tuple[str, str]]) -> dict[str, str]:
    """A text that fits two items fits none. A spreadsheet drops the zeros before a number, so those may be missing."""
    unpadded = [(_unpadded(text), name) for text, name in pairs]
    index: dict[str, str] = {}
    for each in (unpadded, pairs):
        counts = Counter(text for text, _ in each)
        index |= {text: name for text, name in each if counts[text] == 1}
    return index


def _unpadded(text: str) -> str:
    return text.lstrip("0") if text.isdigit() else text


def _looked_up(references: Iterable[str], index: Mapping[str, str]) -> dict[str, str]:
    found = {}
    for reference in references:
        coded = _CODE_AND_NAME.fullmatch(reference)
        if name := index.get(reference) or index.get(coded[1] if coded else _unpadded(reference)):
            found[reference] = name
    return found
