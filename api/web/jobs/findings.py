"""What the page "Your data" shows of a reading."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from lotwise.data.plausibility import overruled
from lotwise.data.records.table import Table
from lotwise.data.survey.arranging import NOT_USED, Arguments, Roles
from lotwise.data.survey.finding import FoundTable
from lotwise.system.errors import Fault, InputError, counted
from lotwise.system.notes import Choice, Question
from lotwise.system.numbers import rounded
from lotwise.system.problem.mean_demand import span_in_words
from lotwise.system.problem.periods import period_count
from lotwise.system.problem.problem import Problem
from lotwise.web.commands import COMMANDS
from lotwise.web.fields import FIELDS

from .previews import Preview

_MOST_CHOICES = 12


@dataclass
class Findings:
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

    def idle_files(self) -> set[str]:
        """Those of which nothing is used."""
        used = {each.file for each in self.found if self.roles[each.source] != NOT_USED}
        return {each.file for each in self.found} - used

    def places_of(self, header: str) -> list[str]:
        """A reading of the header holds in all these tables."""
        return [each.place for each in self.previews if any(column.header == header for column in each.columns)]

    def shared_headers(self, question: Question) -> list[str]:
        """Those that an answer would change in several tables."""
        headers = dict.fromkeys(header for choice in question.choices for header in choice.settings.get("columns", ()))
        return [header for header in headers if self.places_of(header)[1:]]

    def has_settings_from(self, file: str) -> bool:
        """Only the source's workbook brings its sheet of settings."""
        return self.arguments is None or (self.arguments.source or "").startswith(file)

    def add_problem(self, problem: Problem, options: dict[str, Any]) -> None:
        for name, command in COMMANDS.items():
            try:
                command.check(problem, options)
            except InputError as error:
                self.lacks[name] = str(error)
        self.questions = list(problem.questions)
        self.warnings = [text for text in problem._notes.warnings if text not in problem._notes.questions]
        self.summary, self.stated = ", ".join(_contents(problem)), _stated(problem)
        self.overruled = set(overruled(problem, FIELDS)) | ({"demand"} if problem.products[1:] else set())

    def add_faults(self, error: InputError, tables: list[Table]) -> None:
        """A fault that a setting mends becomes a field to fill, or a question."""
        wanting = [fault for fault in error.faults if any(key in FIELDS for key, _ in fault.settings)]
        self.missing = {key: example for key, example in error.settings if key in FIELDS}
        self.reasons = str(InputError(*wanting)).splitlines()
        for fault in dict.fromkeys(error.faults):
            if len(self.questions) < _MOST_CHOICES and (choices := tuple(_choices(fault, tables))):
                self.questions.append(Question(fault.code, str(fault._replace(place="")), fault.place, choices))
        self.faults = str(InputError(*(fault for fault in error.faults if not fault.settings))).splitlines()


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
