"""From a form that was sent to new inputs. Only known names and choices are taken; the rest is text for the reader."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any, TypeVar

from lotwise.data import examples
from lotwise.data.arranging import NOT_USED
from lotwise.data.tables.catalogue import all_tables
from lotwise.system import sizes
from lotwise.system.errors import InputError, TooLargeError

from .fields import FIELDS, LIMIT_SCOPES, LIMIT_SIDES, MEASURES
from .inputs import AddedLimit, Inputs
from .previews import PreviewColumn
from .reading import Reading
from .uploads import Upload

Form = Mapping[str, str]
Value = TypeVar("Value")

_TABLES = {NOT_USED, *(spec.name for spec in all_tables())}


def with_files(inputs: Inputs, form: Form, uploads: Mapping[str, Upload]) -> Inputs:
    """A file replaces the one of the same name, and keeps all that was said about it."""
    files = dict(inputs.files)
    if "example" in form:
        files[examples.PREFIX + _one_of(examples.EXAMPLES, form["example"])] = None
    for token in form.get("uploads", "").split():
        name, path = uploads[_one_of(uploads, token)]
        files = {each: upload for each, upload in files.items() if each == name or each.casefold() != name.casefold()}
        files[name] = path
    if len(files) > sizes.FILES:
        raise TooLargeError(f"that makes {len(files)} files, and the limit is {sizes.FILES}. Drop only the tables.")
    return replace(inputs, files=files)


def changed(inputs: Inputs, reading: Reading | None, form: Form) -> Inputs:
    """First what was typed and chosen, and then what the button does. `reading` is what the form showed."""
    inputs = replace(inputs, settings=_settings(inputs, form), limits=_limits(inputs, form))
    if header := form.get("where-header"):
        row = header, form.get("where-value", "").strip()
        inputs = replace(inputs, where=tuple(dict.fromkeys([*inputs.where, row])))
    if reading:
        inputs = replace(inputs, tables=_tables(inputs, reading, form), columns=_columns(inputs, reading, form))
        choices = {f"{q}-{c}": each for q, one in enumerate(reading.questions) for c, each in enumerate(one.choices)}
        if "answer" in form:
            inputs = _answered(inputs, choices[_one_of(choices, form["answer"])].settings)
    return _without(inputs, form)


def _one_of(known: Collection[str], given: str) -> str:
    if given not in known:
        raise InputError("the form names something that this page does not offer. Go back, and load it again.")
    return given


def _settings(inputs: Inputs, form: Form) -> dict[str, str]:
    settings = dict(inputs.settings)
    for key in FIELDS.keys() & form.keys():
        entered = form[key].strip(), form.get(f"{key}-unit", "")
        shown = FIELDS[key].parted(settings.get(key, ""))
        if entered[0] != shown[0] or (f"{key}-unit" in form and entered[1] != shown[1]):
            settings[key] = FIELDS[key].joined(*entered)
    return {key: setting for key, setting in settings.items() if setting}


def _limits(inputs: Inputs, form: Form) -> tuple[AddedLimit, ...]:
    limits = [
        limit._replace(value=form.get(f"limit-{n}", limit.value).strip()) for n, limit in enumerate(inputs.limits)
    ]
    if value := form.get("limit-value", "").strip():
        measure, side = (
            _one_of(MEASURES, form.get("limit-measure", "")),
            _one_of(LIMIT_SIDES, form.get("limit-side", "")),
        )
        scopes = {key: form.get(f"limit-{key}", "").strip() for key in LIMIT_SCOPES}
        limits.append(AddedLimit(measure, side, value=value, **scopes))
    return tuple({limit.name: limit for limit in limits if limit.value}.values())


def _tables(inputs: Inputs, reading: Reading, form: Form) -> dict[str, str]:
    chosen = {each.source: form.get(f"table-{n}") for n, each in enumerate(reading.found)}
    new = {source: table for source, table in chosen.items() if table and table != reading.roles[source]}
    return {**inputs.tables, **{source: _one_of(_TABLES, table) for source, table in new.items()}}


def _columns(inputs: Inputs, reading: Reading, form: Form) -> dict[str, str]:
    columns = dict(inputs.columns)
    for table, preview in enumerate(reading.previews):
        for place, column in enumerate(preview.columns):
            if (new := _new_reading(column, f"column-{table}-{place}", form)) is not None:
                columns[column.header] = new
    return columns


def _new_reading(column: PreviewColumn, name: str, form: Form) -> str | None:
    """A unit that was given for another field does not carry over."""
    field, unit = form.get(name, column.field), form.get(f"{name}-unit", column.given_unit).strip()
    if unit != column.given_unit:
        return f"{field} ({unit})" if field and unit else field
    return None if field == column.field else field


def _answered(inputs: Inputs, settings: Mapping[str, Any]) -> Inputs:
    """Lay the keywords of a choice over the inputs."""
    columns = {header: reading or "" for header, reading in settings.get("columns", {}).items()}
    rows = settings.get("where", {})
    where = [(header, str(each)) for header, one in rows.items() for each in (one if isinstance(one, list) else [one])]
    return replace(
        inputs,
        settings={**inputs.settings, **{key: str(settings[key]) for key in settings.keys() & FIELDS.keys()}},
        columns={**inputs.columns, **columns},
        where=(*(row for row in inputs.where if row[0] not in rows), *where),
    )


def _without(inputs: Inputs, form: Form) -> Inputs:
    """Each button that removes something holds its place in the list."""

    def kept(kind: str, entries: Collection[Value]) -> list[Value]:
        return [entry for place, entry in enumerate(entries) if str(place) != form.get(f"remove-{kind}")]

    return replace(
        inputs,
        files=dict(kept("file", inputs.files.items())),
        columns=dict(kept("column", inputs.columns.items())),
        where=tuple(kept("where", inputs.where)),
        limits=tuple(kept("limit", inputs.limits)),
    )
