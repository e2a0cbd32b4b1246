"""The user's own word on what a column is: `--column "HEADER=field"`."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from lotwise.data.columns.headers import split
from lotwise.data.columns.prices import break_column
from lotwise.data.quantities.fields import KINDS, Kind
from lotwise.data.quantities.units import Unit, combined, parse_unit
from lotwise.data.records.column import LEFT_OUT, Column, Rank, flag, squeezed, words_of
from lotwise.system.errors import InputError, hint
from lotwise.system.notes import Choice, Question
from lotwise.system.time_units import SPELLINGS

from .spec import TableSpec


class ColumnOverrides:
    """They hold in every table that has the header and the field."""

    def __init__(self, given: object, specs: Iterable[TableSpec] = ()) -> None:
        if not isinstance(given, Mapping):
            raise InputError('columns must map headers to fields, as in {"Artikel": "product"}.')
        self._headers = {_key(str(header)): str(header) for header in given}
        fields = {squeezed(field): field for spec in specs for field in spec.headers}
        self._columns = {
            _key(str(header)): _parsed(str(header), str(field or ""), fields) for header, field in given.items()
        }
        self._given = given
        self._used: set[str] = set()

    def column(self, title: str, spec: TableSpec) -> Column | None:
        """What a header means: as the user says, or else as the vocabulary has it."""
        known = spec.vocabulary.column(title)
        key = self._matching(title)
        if key is None:
            return known
        chosen = self._columns[key]
        if chosen.field in spec.overrides_as:
            is_firm = known is not None and known.field in spec.firm_fields
            return known if is_firm else chosen._replace(field=spec.overrides_as[chosen.field])
        if chosen.field and (chosen.field not in spec.headers or squeezed(title) in spec.firm_headers):
            return known
        kind = KINDS.get("unit_value" if chosen.field == "price_breaks" else chosen.field)
        if chosen.unit is not None or kind is None:
            return chosen
        unit, unknown = _unit_in(title, kind)
        return chosen._replace(unit=unit, unknown_unit=unknown)

    def columns(self, titles: list[str], spec: TableSpec) -> dict[int, Column]:
        return {index: column for index, title in enumerate(titles) if (column := self.column(title, spec))}

    def field(self, title: str, spec: TableSpec) -> str:
        """What a header may mean, to find the row of headers."""
        column = self.column(title, spec)
        if column is None and "price_breaks" in spec.headers:
            column = break_column(title)
        return (column or LEFT_OUT).field

    def mark_used(self, titles: list[str], columns: Mapping[int, Column]) -> None:
        given = (titles[index] for index, column in columns.items() if column.rank == Rank.GIVEN)
        self._used.update(filter(None, map(self._matching, given)))

    def faults(self, titles: list[str]) -> list[str]:
        """The overrides that no table had any use for. `titles` are the headers of all tables."""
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


def _parsed(header: str, text: str, fields: dict[str, str]) -> Column:
    """A field, with a unit in brackets if the header's own is missing or not to be trusted."""
    if not text.strip():
        return LEFT_OUT
    name, notes = split(text)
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
        fits = kind.time if unit.time or unit.per else any((unit.percent, unit.currency, unit.per_count))
        if fits:
            return combined(unit, noted) if noted else unit, None
    return noted, None
