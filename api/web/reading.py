"""The job that reads the user's files, and what the page shows of it."""

import os
import pickle
import shutil
from collections.abc import Iterator
from contextlib import chdir
from dataclasses import dataclass, field
from pathlib import Path

from lotwise.data import reader
from lotwise.data.plausibility import overruled
from lotwise.data.records.table import Table
from lotwise.data.survey.arranging import Arguments, Roles, arguments_of, roles_of
from lotwise.data.survey.finding import FoundTable, tables_in
from lotwise.data.survey.questions import questions_on
from lotwise.data.tables.limits import LIMITS
from lotwise.reports.spreadsheets import to_csv
from lotwise.system.errors import Fault, InputError, counted
from lotwise.system.notes import Choice, Question
from lotwise.system.numbers import rounded
from lotwise.system.problem.mean_demand import span_in_words
from lotwise.system.problem.periods import period_count
from lotwise.system.problem.problem import Problem

from .commands import COMMANDS, OPTIONS
from .fields import FIELDS
from .inputs import Inputs
from .previews import Preview, previews_of
from .worker import Channel

PROBLEM_FILE = "problem.pickle"

_MOST_CHOICES = 12


@dataclass
class Reading:
    found: list[FoundTable]
    roles: Roles
    arguments: Arguments | None = None
    previews: list[Preview] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
    """Those that only another file or table can mend."""
    missing: dict[str, str] = field(default_factory=dict)
    """The fields that must be filled, each with an example."""
    reasons: list[str] = field(default_factory=list)
    """Why they must."""
    questions: list[Question] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    summary: str = ""
    """It is empty unless there is a problem to solve."""
    stated: dict[str, str] = field(default_factory=dict)
    """What the problem has for some fields, if they are left empty."""
    overruled: set[str] = field(default_factory=set)
    """The fields that the files leave nothing to say."""
    lacks: dict[str, str] = field(default_factory=dict)
    """Why a command cannot be run."""

    def allows(self, command: str) -> bool:
        return bool(self.summary) and command not in self.lacks


def read(_: Channel, inputs: Inputs, folder: Path, found: list[FoundTable] | None) -> Reading:
    """`found` are the tables in these files, if that is known. The problem is saved in the folder."""
    with chdir(_laid_out(inputs, folder / "files")):  # so that messages name the files as the user does
        if found is None:
            found = [table for name in inputs.files for table in tables_in(name, inputs.settings.get("encoding"))]
        roles = roles_of(found, inputs.tables)
        reading = Reading(found, roles, questions=questions_on(found, roles, inputs.tables))
        tables: list[Table] = []
        try:
            if not reading.questions:
                problem = _problem(reading, inputs, tables)
                _add_problem(reading, problem, inputs)
                (folder / PROBLEM_FILE).write_bytes(pickle.dumps(problem))
        except InputError as error:
            _add_faults(reading, _without_place(error, inputs.limits_file), tables)
    reading.previews = list(previews_of(found, roles, tables, inputs.columns))
    return reading


def _problem(reading: Reading, inputs: Inputs, tables: list[Table]) -> Problem:
    reading.arguments = arguments = arguments_of(reading.found, reading.roles)
    if inputs.limits:
        Path(inputs.limits_file).write_bytes(to_csv(inputs.limit_rows()))
        arguments.tables.setdefault(LIMITS.name, []).append(inputs.limits_file)
    return reader.read(arguments.source, inputs.keywords(arguments), tables)


def _laid_out(inputs: Inputs, folder: Path) -> Path:
    """A folder with nothing but the files, each under its own name."""
    folder.mkdir(parents=True)
    for name, upload in inputs.files.items():
        if upload:
            try:
                os.link(upload, folder / name)
            except OSError:
                shutil.copyfile(upload, folder / name)
    return folder


def _add_problem(reading: Reading, problem: Problem, inputs: Inputs) -> None:
    options = inputs.values(OPTIONS)
    for name, command in COMMANDS.items():
        try:
            command.check(problem, options)
        except InputError as error:
            reading.lacks[name] = str(error)
    reading.questions = list(problem.questions)
    reading.warnings = [text for text in problem._notes.warnings if text not in problem._notes.questions]
    reading.summary, reading.stated = ", ".join(_contents(problem)), _stated(problem)
    reading.overruled = set(overruled(problem, FIELDS)) | ({"demand"} if problem.products[1:] else set())


def _contents(problem: Problem) -> Iterator[str]:
    counts = {"product": len(problem.products), "stage": sum(len(each.stages) for each in problem.products)}
    counts |= {"bom line": len(problem.bom or ()), "work centre": len(problem.resources or ())}
    yield from (counted(count, noun) for noun, count in (counts | {"limit": len(problem.limits)}).items() if count)
    if period_count(problem):
        yield f"demand for {span_in_words(problem)}"


def _stated(problem: Problem) -> dict[str, str]:
    figures = problem.defaults.to_dict() | (problem.calendar.to_dict() if problem.calendar else {})
    shares = {key: 100 * figures[key] for key in figures.keys() & {"holding_rate", "service_level"}}
    in_own_units = figures.keys() & FIELDS.keys() - {"setup_rate", "max_cycle"}
    values = {key: figures[key] for key in in_own_units} | shares | {"time_unit": problem.time_unit or ""}
    return {key: rounded(value, 6) if isinstance(value, int | float) else str(value) for key, value in values.items()}


def _without_place(error: InputError, file: str) -> InputError:
    """The user has never seen the file of the added limits."""
    place = "The limit that you added"
    return InputError(*(each._replace(place=place) if each.place.startswith(file) else each for each in error.faults))


def _add_faults(reading: Reading, error: InputError, tables: list[Table]) -> None:
    """A fault that a setting mends becomes a field to fill, or a question."""
    wanting = [fault for fault in error.faults if any(key in FIELDS for key, _ in fault.settings)]
    reading.missing = {key: example for key, example in error.settings if key in FIELDS}
    reading.reasons = str(InputError(*wanting)).splitlines()
    for fault in dict.fromkeys(error.faults):
        if len(reading.questions) < _MOST_CHOICES and (choices := tuple(_choices(fault, tables))):
            reading.questions.append(Question(fault.code, str(fault._replace(place="")), fault.place, choices))
    reading.faults = str(InputError(*(fault for fault in error.faults if not fault.settings))).splitlines()


def _choices(fault: Fault, tables: list[Table]) -> Iterator[Choice]:
    def asked(keyword: str) -> list[list[str]]:
        return [text.rsplit("=", 1) for key, text in fault.settings if key == keyword]

    yield from (Choice(f"Leave '{header}' out", {"columns": {header: None}}) for header, _ in asked("column"))
    if not (rows := asked("where")):
        return
    header, values = rows[0][0], [value for _, value in rows]
    yield Choice(f"Keep {header} {', '.join(values)}", {"where": {header: values}})
    if len(values) == 1:  # that was only the most frequent
        columns = (table.texts(table.titles.index(header)) for table in tables if header in table.titles)
        others = list(dict.fromkeys(text for column in columns for text in column.values() if text != values[0]))
        yield from (Choice(f"Keep {header} {each}", {"where": {header: each}}) for each in others[: _MOST_CHOICES - 1])
