"""All that the user has given, and the same as arguments of the library and as a command."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

from lotwise._shell import command_line, flag_of
from lotwise.data.survey.arranging import Arguments
from lotwise.data.tables.catalogue import all_tables

from .commands import COMMANDS, OPTIONS
from .fields import FIELDS, LIMIT_SCOPES, LIMIT_SIDES, LIMITS, Field


class AddedLimit(NamedTuple):
    kind: str
    """Its key in LIMITS."""
    side: str
    product: str
    stage: str
    resource: str
    value: str

    @property
    def field(self) -> Field:
        return replace(LIMITS[self.kind], label=f"{LIMITS[self.kind].label}{self._scope}, {LIMIT_SIDES[self.side]}")

    @property
    def name(self) -> str:
        """A limit that is added again under the same name replaces the first."""
        return f"your {'least ' if self.side == 'min' else ''}{self.field.key.replace('_', ' ')}{self._scope}"

    @property
    def _scope(self) -> str:
        names = ", ".join(filter(None, (self.product, self.stage, self.resource)))
        return f" of {names}" if names else ""


@dataclass(frozen=True)
class Inputs:
    files: Mapping[str, Path | None] = field(default_factory=dict)
    """From a name, as a command would have it, to the upload. An example has none."""
    tables: Mapping[str, str] = field(default_factory=dict)
    """For a file or a sheet, the table that the user has chosen."""
    settings: Mapping[str, str] = field(default_factory=dict)
    columns: Mapping[str, str] = field(default_factory=dict)
    where: tuple[tuple[str, str], ...] = ()
    limits: tuple[AddedLimit, ...] = ()

    @property
    def limits_file(self) -> str:
        """The name of the file that holds the added limits."""
        names = (f"added-limits{f'-{number}' if number > 1 else ''}.csv" for number in count(1))
        return next(name for name in names if name not in map(str.casefold, self.files))

    def limit_rows(self) -> list[list[object]]:
        header = ["name", "measure", *LIMIT_SIDES, *LIMIT_SCOPES]
        records = (
            each._asdict() | {"name": each.name, "measure": each.field.key, each.side: each.field.value(each.value)}
            for each in self.limits
        )
        return [[*header], *([record.get(key, "") for key in header] for record in records)]

    def values(self, keys: Collection[str]) -> dict[str, Any]:
        return {key: FIELDS[key].value(setting) for key, setting in self.settings.items() if key in keys}

    def keywords(self, arguments: Arguments) -> dict[str, Any]:
        """Those of `read`."""
        where = {header: [value for key, value in self.where if key == header] for header, _ in self.where}
        tables = {name: files if files[1:] else files[0] for name, files in arguments.tables.items()}
        return self.values(FIELDS.keys() - OPTIONS) | tables | {"columns": self.columns, "where": where or None}

    def command(self, name: str, arguments: Arguments, output: str) -> str:
        unused = OPTIONS.difference(COMMANDS[name].options)
        flags = [
            *((key, file) for key, files in arguments.tables.items() for file in files),
            *((key, self.settings[key]) for key in FIELDS if key in self.settings and key not in unused),
            *(("column", f"{header}={reading}") for header, reading in self.columns.items()),
            *(("where", f"{header}={value}") for header, value in self.where),
            ("output", output),
        ]
        words = (word for key, value in flags for word in (flag_of(key), value))
        return command_line([name, *filter(None, [arguments.source]), *words])

    def changes_from(self, before: "Inputs") -> Iterator[tuple[str, str, str]]:
        """What differs, with its value before and now."""
        old, new = before._in_words(), self._in_words()
        for name, upload in self.files.items():
            if before.files.get(name, upload) != upload:
                yield name, "the earlier file", "a new file"
        yield from ((key, old.get(key, "-"), new.get(key, "-")) for key in old | new if old.get(key) != new.get(key))

    def _in_words(self) -> dict[str, str]:
        titles = {spec.name: spec.title for spec in all_tables()}
        return {
            **dict.fromkeys(self.files, "given"),
            **{f"Table of {source}": titles.get(table, "not used") for source, table in self.tables.items()},
            **{FIELDS[key].label: setting for key, setting in self.settings.items()},
            **{f"Column {header}": reading or "not used" for header, reading in self.columns.items()},
            **{f"Rows with {header} = {value}": "kept" for header, value in self.where},
            **{limit.field.label: limit.value for limit in self.limits},
        }
