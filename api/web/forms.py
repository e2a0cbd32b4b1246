"""From a form that was sent to new inputs. Only known names and choices are taken; the rest is text for the reader."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any, TypeVar

from lotwise.data import examples
from lotwise.data.survey.arranging import NOT_USED
from lotwise.data.tables.catalogue import all_tables
from lotwise.system import sizes
from lotwise.system.errors import InputError, TooLargeError

from .fields import FIELDS, LIMIT_SCOPES, LIMIT_SIDES, LIMITS, Field
from .inputs import AddedLimit, Inputs
from .jobs.findings import Findings
from .jobs.previews import PreviewColumn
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


def changed(inputs: Inputs, findings: Findings | None, form: Form, uploads: Mapping[str, Upload]) -> Inputs:
    """First what was typed and chosen, and then what the button does. `findings` are what the form showed."""
    inputs = replace(inputs, settings=_settings(inputs, form), limits=_limits(inputs, form), where=_where(inputs, form))
    if findings is None:
        return with_files(_without(inputs, form), form, uploads)
    inputs = replace(inputs, tables=_tables(inputs, findings, form), columns=_columns(inputs, findings, form))
    choices = {f"{q}-{c}": each for q, one in enumerate(findings.questions) for c, each in enumerate(one.choices)}
    if "answer" in form:
        inputs = _answered(inputs, choices[_one_of(choices, form["answer"])].settings)
    return _with_fresh_tables(with_files(_without(inputs, form), form, uploads), inputs, findings)


def _with_fresh_tables(inputs: Inputs, before: Inputs, findings: Findings) -> Inputs:
    """A file that is removed takes its choices along. One that was left out and is dropped again is meant to count."""
    dropped_again = {file for file in findings.idle_files() if inputs.files.get(file) != before.files[file]}
    fresh = dropped_again | (before.files.keys() - inputs.files.keys())
    stale = {each.source for each in findings.found if each.file in fresh}
    return replace(inputs, tables={source: table for source, table in inputs.tables.items() if source not in stale})


def _one_of(known: Collection[str], given: str) -> str:
    if given not in known:
        raise InputError("the form names something that this page does not offer. Go back, and load it again.")
    return given


def _entered(field: Field, name: str, setting: str, form: Form) -> str:
    """A setting that the form shows as it was is kept as it was."""
    shown = field.parted(setting)
    entered = form.get(name, shown[0]).strip(), form.get(f"{name}-unit", shown[1])
    return setting if entered == shown else field.joined(*entered)


def _settings(inputs: Inputs, form: Form) -> dict[str, str]:
    settings = {key: _entered(field, key, inputs.settings.get(key, ""), form) for key, field in FIELDS.items()}
    return {key: setting for key, setting in settings.items() if setting}


def _limits(inputs: Inputs, form: Form) -> tuple[AddedLimit, ...]:
    limits = [
        limit._replace(value=_entered(limit.field, f"limit-{place}", limit.value, form))
        for place, limit in enumerate(inputs.limits)
    ]
    scopes = {key: form.get(f"limit-{key}", "").strip() for key in LIMIT_SCOPES}
    if value := form.get("limit-value", "").strip():
        kind, side = _one_of(LIMITS, form.get("limit-kind", "")), _one_of(LIMIT_SIDES, form.get("limit-side", ""))
        limits.append(AddedLimit(kind, side, value=LIMITS[kind].joined(value), **scopes))
    elif any(scopes.values()):
        raise InputError("the new limit has no figure. Go back, and type one.")
    return tuple({limit.name: limit for limit in limits if limit.value}.values())


def _where(inputs: Inputs, form: Form) -> tuple[tuple[str, str], ...]:
    """A header's new value replaces those that it had."""
    header, value = form.get("where-header", ""), form.get("where-value", "").strip()
    if value and not header:
        raise InputError(f"no column is chosen for the rows with '{value}'. Go back, and choose one.")
    return (*(row for row in inputs.where if row[0] != header), (header, value)) if header else inputs.where


def _tables(inputs: Inputs, findings: Findings, form: Form) -> dict[str, str]:
    chosen = {each.source: form.get(f"table-{n}") for n, each in enumerate(findings.found)}
    new = {source: table for source, table in chosen.items() if table and table != findings.roles[source]}
    return {**inputs.tables, **{source: _one_of(_TABLES, table) for source, table in new.items()}}


def _columns(inputs: Inputs, findings: Findings, form: Form) -> dict[str, str]:
    columns = dict(inputs.columns)
    for table, preview in enumerate(findings.previews):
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
    """Lay a choice over the inputs. It has keywords of `read`, or the `tables` of some files."""
    columns = {header: reading or "" for header, reading in settings.get("columns", {}).items()}
    rows = settings.get("where", {})
    where = [(header, str(each)) for header, one in rows.items() for each in (one if isinstance(one, list) else [one])]
    return replace(
        inputs,
        settings={**inputs.settings, **{key: str(settings[key]) for key in settings.keys() & FIELDS.keys()}},
        tables={**inputs.tables, **settings.get("tables", {})},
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
    )
