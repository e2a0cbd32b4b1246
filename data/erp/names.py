"""Which item a name in another table stands for."""

from collections import Counter
from collections.abc import Collection, Iterable

from lotwise.data.dialects.catalogue import ITEM_LABEL
from lotwise.data.rows.cells import folded


class ItemNames:
    """`aliases` has, for each further column that names the items, the pairs of its text and the item."""

    def __init__(self, names: Collection[str], aliases: Iterable[list[tuple[str, str]]] = ()) -> None:
        self.names = names
        self._indexes = [_Index([(name, name) for name in names]), *map(_Index, aliases)]

    def matched(self, references: Iterable[str]) -> dict[str, str]:
        """The item of each reference that has one. They all go by one column, which is the key if that fits at all."""
        distinct = set(references)
        by_key, *by_alias = (index.looked_up(distinct) for index in self._indexes)
        best = max(by_alias, key=len, default={})
        return best if len(best) > 2 * len(by_key) else by_key


class _Index:
    """A text that fits two items fits none. An exact match goes before one that ignores case and spacing."""

    def __init__(self, pairs: list[tuple[str, str]]) -> None:
        self._exact, self._folded = _unique(pairs), _unique([(folded(text), name) for text, name in pairs])

    def looked_up(self, references: Iterable[str]) -> dict[str, str]:
        found = {}
        for reference in references:
            label = ITEM_LABEL.fullmatch(reference)
            if name := self._item(reference) or (label and self._item(label[label.lastindex or 0])):
                found[reference] = name
        return found

    def _item(self, text: str) -> str | None:
        return self._exact.get(text) or self._folded.get(folded(text))


def _unique(pairs: list[tuple[str, str]]) -> dict[str, str]:
    counts = Counter(text for text, _ in pairs)
    return {text: name for text, name in pairs if counts[text] == 1}
