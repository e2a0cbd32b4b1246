"""The user's own word on what a column is: `--column "HEADER=field"`."""

from collections.abc import Mapping
from dataclasses import replace

from lotwise.data.quantities.fields import KINDS, Kind
from lotwise.data.quantities.units import Unit, combined, parse_unit
from lotwise.system.errors import InputError, hint
from lotwise.system.notes import Choice, Question
from lotwise.system.time_units import SPELLINGS

from .headers import BOM, LIMITS, STAGES, VOCABULARIES, Column, Rank, Vocabulary, split, squeezed, words_of
from .price_columns import break_column

LEFT_OUT = Column("", Rank.GIVEN)

_IN_A_BOM = {"product": "item", "sequence": "stage", "successor": "parent"}
"""A header that is named for the routing often stands in the bom too."""


def flag(header: str, field: str) -> str:
    return f'--column "{header}={field}"'


def column_choices(header: str, *fields: str, words: Mapping[str, str] | None = None) -> list[Choice]:
    """A choice to read a column as each field, which `words` may describe. The empty field leaves the column out."""
    labels = {field: f"Read '{header}' as {(words or {}).get(field, field)}" for field in fields if field}
    return [
        Choice(labels.get(field, f"Leave '{header}' out"), {"columns": {header: field or None}}) for field in fields
    ]


class ColumnChoices:
    """They hold in every table that has the header and the field."""

    def __init__(self, given: object) -> None:
        if not isinstance(given, Mapping):
            raise InputError('columns must map headers to fields, as in {"Artikel": "product"}.')
        self._headers = {_key(str(header)): str(header) for header in given}
        self._columns = {_key(str(header)): _parsed(str(header), str(field or "")) for header, field in given.items()}
        self._given = given
        self._used: set[str] = set()

    def column(self, title: str, vocabulary: Vocabulary) -> Column | None:
        """What a header means: as chosen, or else as the vocabulary has it."""
        known = vocabulary.column(title)
        key = self._matching(title)
        if key is None:
            return known
        chosen = self._columns[key]
        if vocabulary is STAGES and chosen.field == "name":
            chosen = chosen._replace(field="stage")
        if vocabulary is BOM and chosen.field in _IN_A_BOM:
            is_told = known is not None and known.field in ("parent", "component")
            return known if is_told else chosen._replace(field=_IN_A_BOM[chosen.field])
        # `Name=product` is meant for the items, not for the names of the limits beside them.
        is_limits_own = vocabulary is LIMITS and squeezed(title) in ("name", "measure")
        if chosen.field and (chosen.field not in vocabulary.fields or is_limits_own):
            return known
        kind = KINDS.get("unit_value" if chosen.field == "price_breaks" else chosen.field)
        if chosen.unit is not None or kind is None:
            return chosen
        unit, unknown = _unit_in(title, kind)
        return chosen._replace(unit=unit, unknown_unit=unknown)

    def field(self, title: str, vocabulary: Vocabulary) -> str:
        """What a header may mean, to find the row of headers."""
        column = self.column(title, vocabulary)
        if column is None and "price_breaks" in vocabulary.fields:
            column = break_column(title)
        return (column or LEFT_OUT).field

    def mark_used(self, titles: list[str], columns: Mapping[int, Column]) -> None:
        given = (titles[index] for index, column in columns.items() if column.rank == Rank.GIVEN)
        self._used.update(filter(None, map(self._matching, given)))

    def faults(self, titles: list[str]) -> list[str]:
        """The choices that no table had any use for. `titles` are the headers of all tables."""
        return [
            f"--column: no table has a column '{header}' that can be read so. "
            + (hint(header, filter(None, titles)) if titles else "It applies to tables, not to JSON or TOML.")
            for key, header in self._headers.items()
            if key not in self._used
        ]

    def carried_into(self, question: Question) -> Question:
        """The question with these columns added to each choice that sets any, so that taking it loses none."""

        def completed(choice: Choice) -> Choice:
            if not (chosen := choice.settings.get("columns")):
                return choice
            replaced = set(map(self._matching, chosen))
            kept = {header: field for header, field in self._given.items() if _key(str(header)) not in replaced}
            return replace(choice, settings=choice.settings | {"columns": kept | chosen})

        return replace(question, choices=tuple(map(completed, question.choices)))

    def _matching(self, title: str) -> str | None:
        keys = (_key(title), _key(split(title)[0])) if self._columns else ()
        return next((key for key in keys if key in self._columns), None)


def _key(header: str) -> str:
    return "".join(header.casefold().replace("_", " ").split())


def _parsed(header: str, text: str) -> Column:
    """A field, with a unit in brackets if the header's own is missing or not to be trusted."""
    if not text.strip():
        return LEFT_OUT
    name, notes = split(text)
    fields = {squeezed(field): field for vocabulary in VOCABULARIES for field in vocabulary.fields}
    if squeezed(name) not in fields:
        raise InputError(f"{flag(header, text)}: '{name.strip()}' is no field. {hint(name.strip(), fields.values())}")
    unit = parse_unit(notes[0]) if notes else None
    if notes and unit is None:
        raise InputError(f"{flag(header, text)}: the unit '{notes[0]}' is not known. Use one such as min, % or share.")
    return Column(fields[squeezed(name)], Rank.GIVEN, unit=unit, is_unit_given=bool(notes))


def _unit_in(title: str, kind: Kind) -> tuple[Unit | None, str | None]:
    """The unit in a header whose other words are unknown, or else the words in brackets that are no known unit."""
    name, notes = split(title)
    noted = parse_unit(notes[0]) if notes else None
    if notes and noted is None:
        return None, notes[0]
    words = words_of(name)
    endings = (parse_unit(" ".join(words[start:])) for start in range(1, len(words)))
    periods = (parse_unit(word) for word in words if word in SPELLINGS and len(word) > 2)
    for unit in filter(None, [*endings, *periods]):
        is_timed = bool(unit.time or unit.per)
        if (is_timed and kind.time) or (not is_timed and (unit.percent or unit.currency or unit.per_count)):
            return combined(unit, noted) if noted else unit, None
    return noted, None
