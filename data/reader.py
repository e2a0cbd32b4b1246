"""Read a problem from a file, an example, a dict or a DataFrame, with the user's settings laid over it."""

from collections.abc import Mapping
from typing import Any

from lotwise.data.parsing.overrides import ColumnOverrides
from lotwise.data.records.table import Table
from lotwise.data.tables.catalogue import all_tables
from lotwise.system.errors import InputError
from lotwise.system.garbage import without_collection
from lotwise.system.notes import collecting
from lotwise.system.problem.problem import Problem
from lotwise.system.problem.special_cases import with_system

from . import plausibility
from .converting import converted
from .missing import with_hidden_faults
from .reading import Reading
from .settings import DECIMAL_MARKS, check_settings, with_settings
from .sources import draft_of
from .unused_columns import question_unused
from .validation import validated


@without_collection()
def read(source: Any, settings: Mapping[str, Any], tables: list[Table] | None = None) -> Problem:
    """`tables` gets each table as it is understood, even if the problem is then refused."""
    given = {key: value for key, value in settings.items() if value is not None}
    if isinstance(source, Problem) and not given:
        return source
    check_settings(given)
    try:
        return _with_notes(source, given, [] if tables is None else tables)
    except InputError as error:
        if not error.settings or any(isinstance(each, str) and each == "-" for each in (source, *given.values())):
            raise  # standard input cannot be read again
        raise with_hidden_faults(error, given, lambda settings: _with_notes(source, settings, [])) from None


def _with_notes(source: Any, given: dict[str, Any], tables: list[Table]) -> Problem:
    overrides = ColumnOverrides(given.get("columns", {}), all_tables())
    reading = Reading(given, overrides, DECIMAL_MARKS.get(given.get("decimal", "")), tables)
    with collecting() as notes:
        problem = _problem(source, reading)
    notes.open_questions = list(map(overrides.carried_into, notes.open_questions))
    notes.headers = reading.item_headers()
    problem._notes = source._notes + notes if isinstance(source, Problem) else notes
    return problem


def _problem(source: Any, reading: Reading) -> Problem:
    """Source, draft, converted draft, problem. Each step takes over what it is given, which is not used again."""
    draft = draft_of(source, reading)
    reading.where.check_headers()
    for table in reading.tables:
        question_unused(table)
    bare_shelf_lives, stated_unit = plausibility.bare_shelf_lives(reading.tables), draft.document.get("time_unit")
    problem = validated(converted(with_settings(draft, reading), reading))
    plausibility.question_shelf_lives(bare_shelf_lives, problem, stated_unit)
    plausibility.review(problem, reading, is_new=not isinstance(source, Problem))
    system, split = reading.settings.get("system"), reading.settings.get("split")
    if system is None and split is None:
        return problem
    return with_system(problem, "klapka" if system is None else system, None if split is None else str(split))
