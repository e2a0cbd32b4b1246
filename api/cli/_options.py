"""Options that several commands share."""

from collections.abc import Collection
from dataclasses import dataclass, make_dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from lotwise._files import format_of
from lotwise._shell import flag_of
from lotwise.data import reader
from lotwise.data.files.disk import check_target
from lotwise.data.parsing.spec import TableSpec
from lotwise.data.records.table import Table
from lotwise.data.tables.catalogue import DATED_TABLES, ITEM_TABLES, LIST_TABLES
from lotwise.solvers.backends.catalogue import SOLVERS
from lotwise.solvers.methods import NAMES
from lotwise.system.errors import InputError
from lotwise.system.problem.problem import Problem
from lotwise.system.problem.special_cases import SYSTEMS

AsJson = Annotated[bool, Option("--json", help="Print JSON, and nothing else, to standard output.")]
Method = Annotated[str, Option(metavar="NAME", help=f"{', '.join(NAMES)}.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on the Dask cluster of this scheduler.")]
Gap = Annotated[
    str | None,
    Option(metavar="SHARE", help="Stop within this share of the optimum. Default: 0, or 1e-4 if limits tie products."),
]
Outputs = Annotated[
    list[Path] | None,
    Option("--output", "-o", metavar="FILE", help="Also write .html, .xlsx, .csv or .json. Repeatable."),
]


@dataclass
class _File:
    file: Annotated[
        str | None,
        Argument(metavar="FILE", help="A .csv, .tsv, .xlsx, .json or .toml file, BOOK#SHEET, -, or example:NAME."),
    ] = None


# Every one is a list, so that a second file is used or refused, and never replaces the first.
_TABLES = (*ITEM_TABLES, *DATED_TABLES, *LIST_TABLES)
_TABLE_FLAGS = {spec.name: Option(metavar="FILE", help=spec.help) for spec in _TABLES}
_Files: Any = make_dataclass(
    "_Files", [(name, Annotated[list[str] | None, flag], None) for name, flag in _TABLE_FLAGS.items()], bases=(_File,)
)


@dataclass
class Source(_Files):  # type: ignore[misc]
    demand: Annotated[str | None, Option(metavar="FIGURE", help="Demand per time, such as 263 or 96000/year.")] = None
    period: Annotated[
        str | None, Option(metavar="TIME", help="day, week, month, quarter or '2 weeks'. Default: as the dates show.")
    ] = None
    start_date: Annotated[str | None, Option(metavar="DATE", help="The first day of demand that counts.")] = None
    end_date: Annotated[str | None, Option(metavar="DATE", help="The last day of demand that counts.")] = None
    date_order: Annotated[
        str | None, Option(metavar="ORDER", help="day-first or month-first, where a file leaves it open.")
    ] = None
    returns: Annotated[str | None, Option(metavar="RULE", help="net or ignore dated quantities below zero.")] = None
    min_lot: Annotated[str | None, Option(metavar="FIGURE", help="Smallest lot. Default: one step.")] = None
    max_lot: Annotated[str | None, Option(metavar="FIGURE", help="Largest lot. Default: derived by proof.")] = None
    lot_step: Annotated[str | None, Option(metavar="FIGURE", help="Lots are multiples of this. Default: 1.")] = None
    cycle_step: Annotated[
        str | None, Option(metavar="TIME", help="Cycles are multiples of this, such as '1 week'. With a bom: best.")
    ] = None
    cycles: Annotated[
        str | None, Option(metavar="RULE", help="whole or power-of-two multiples. With a bom: power-of-two.")
    ] = None
    max_cycle: Annotated[str | None, Option(metavar="TIME", help="The longest time between two runs.")] = None
    ratio: Annotated[
        str | None, Option(metavar="RULE", help="integer (default), nested, equal, power-of-two, any, or 1/3,1,3/2.")
    ] = None
    start: Annotated[str | None, Option(metavar="RULE", help="earliest (default), input-ready or lot-complete.")] = None
    system: Annotated[str | None, Option(metavar="NAME", help=f"Rules by name: {', '.join(SYSTEMS)}.")] = None
    split: Annotated[str | None, Option(metavar="STAGE", help="For streck: the stage after which lots shrink.")] = None
    holding_rate: Annotated[str | None, Option(metavar="SHARE", help="Yearly share of unit_value, such as 20%.")] = None
    unit_value: Annotated[str | None, Option(metavar="FIGURE", help="Value of a unit, where a stage has none.")] = None
    setup_cost: Annotated[str | None, Option(metavar="FIGURE", help="Cost of a setup, where a stage has none.")] = None
    setup_rate: Annotated[str | None, Option(metavar="FIGURE", help="Cost of setup time, such as 60/h.")] = None
    service_level: Annotated[
        str | None, Option(metavar="SHARE", help="Sizes safety stock: the chance not to run short, such as 95%.")
    ] = None
    where: Annotated[
        list[str] | None, Option(metavar="HEADER=VALUE", help="Keep only these rows, such as one plant's. Repeatable.")
    ] = None
    column: Annotated[
        list[str] | None,
        Option(metavar="HEADER=FIELD", help="Read a column as this field; HEADER= leaves it out. Repeatable."),
    ] = None
    time_unit: Annotated[str | None, Option(metavar="UNIT", help="Unit of the results and of bare figures.")] = None
    hours_per_day: Annotated[float | None, Option(help="Working hours, to convert hours and days.")] = None
    days_per_week: Annotated[float | None, Option(help="Working days, to convert weeks.")] = None
    days_per_year: Annotated[float | None, Option(help="Working days, to convert months and years.")] = None
    decimal: Annotated[str | None, Option(metavar="MARK", help="point or comma, where a file leaves it open.")] = None
    encoding: Annotated[str | None, Option(metavar="NAME", help="Encoding of a text file, such as cp1250.")] = None

    def read(self, tables: list[Table] | None = None) -> Problem:
        if self.file is None and not self.items:
            raise InputError("Missing argument FILE. Give a routing or a list of items, or try example:routing.")
        settings = dict(vars(self))
        settings |= {spec.name: _files(spec, settings[spec.name]) for spec in _TABLES}
        settings["columns"] = dict(_pairs(settings.pop("column"), "--column", "Artikel=product"))
        where = _pairs(settings["where"], "--where", "Plant=1000")
        settings["where"] = {header: [value for key, value in where if key == header] for header, _ in where} or None
        return reader.read(settings.pop("file"), settings, tables)

    def check_outputs(self, paths: list[Path] | None, formats: Collection[str]) -> None:
        for path in paths or ():
            format_of(path, formats)
            check_target(path, [self.file, *(file for name in _TABLE_FLAGS for file in getattr(self, name) or ())])


def _files(spec: TableSpec, files: list[str] | None) -> str | list[str] | None:
    if files and files[1:] and not spec.is_repeatable:
        raise InputError(f"{flag_of(spec.name)} is given {len(files)} times. Put its rows into one file.")
    return files[0] if files and not files[1:] else files or None


def _pairs(texts: list[str] | None, flag: str, example: str) -> list[tuple[str, str]]:
    pairs = []
    for text in texts or ():
        header, sign, value = text.rpartition("=")
        if not sign or not header.strip():
            raise InputError(f"{flag} is '{text}'. Write it like {flag} \"{example}\".")
        pairs.append((header.strip(), value))
    return pairs


@dataclass
class Solver:
    solver: Annotated[str | None, Option(metavar="NAME", help=f"{', '.join(SOLVERS)}. Default: highs.")] = None
    solver_option: Annotated[
        list[str] | None, Option(metavar="NAME=VALUE", help="A native option of the solver. Repeatable.")
    ] = None
    time_limit: Annotated[float | None, Option(metavar="SECONDS", help="Stop, and keep the best plan so far.")] = None

    def arguments(self) -> dict[str, Any]:
        pairs = [text.partition("=") for text in self.solver_option or ()]
        options = {name.strip(): _native(value.strip()) for name, _, value in pairs}
        return {"solver": self.solver, "solver_options": options, "time_limit": self.time_limit}


def _native(text: str) -> object:
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    return {"true": True, "false": False}.get(text.lower(), text)


def number(text: str, flag: str) -> float:
    """A plain number, or a share written with a percent sign."""
    try:
        return float(text.strip().removesuffix("%")) / (100 if text.strip().endswith("%") else 1)
    except ValueError:
        raise InputError(f"{flag}: '{text}' is not a number. Write it like 2500, 0.01 or 1%.") from None


def share(text: str | None, flag: str) -> float | None:
    return None if text is None else number(text, flag)


def items(texts: list[str] | None) -> list[str]:
    """A list option may be repeated, or hold commas."""
    return [item.strip() for text in texts or () for item in text.split(",")]


@dataclass
class ProblemOutput:
    output: Annotated[
        Path | None,
        Option("--output", "-o", metavar="FILE", help="Write .xlsx, .csv, .json or .toml, and print nothing."),
    ] = None
    kind: Annotated[str | None, Option("--format", metavar="NAME", help="Print json (default), toml or csv.")] = None
    force: Annotated[bool, Option("--force", help="Replace the output if it exists.")] = False
