"""The job that reads the user's files."""

import os
import pickle
import shutil
from contextlib import chdir
from pathlib import Path

from lotwise.data import reader
from lotwise.data.records.table import Table
from lotwise.data.survey.arranging import Arguments, arguments_of, roles_of
from lotwise.data.survey.finding import FoundTable, tables_in
from lotwise.data.survey.questions import questions_on
from lotwise.data.tables.limits import LIMITS
from lotwise.reports.spreadsheets import to_csv
from lotwise.system.errors import InputError
from lotwise.web.commands import OPTIONS
from lotwise.web.inputs import Inputs

from .findings import Findings
from .previews import previews_of
from .worker import Channel

PROBLEM_FILE = "problem.pickle"


def read(_: Channel, inputs: Inputs, folder: Path, found: list[FoundTable] | None) -> Findings:
    """`found` are the tables in these files, if that is known. The problem is saved in the folder."""
    with chdir(_laid_out(inputs, folder / "files")):  # so that messages name the files as the user does
        if found is None:
            found = [table for name in inputs.files for table in tables_in(name, inputs.settings.get("encoding"))]
        roles = roles_of(found, inputs.tables)
        findings = Findings(found, roles, questions=questions_on(found, roles, inputs.tables))
        tables: list[Table] = []
        try:
            if not findings.questions:
                findings.arguments = arguments = _with_added_limits(arguments_of(found, roles), inputs)
                problem = reader.read(arguments.source, inputs.keywords(arguments), tables)
                findings.add_problem(problem, inputs.values(OPTIONS))
                (folder / PROBLEM_FILE).write_bytes(pickle.dumps(problem))
        except InputError as error:
            findings.add_faults(_without_place(error, inputs.limits_file), tables)
    findings.previews = list(previews_of(found, roles, tables, inputs.columns))
    return findings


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


def _with_added_limits(arguments: Arguments, inputs: Inputs) -> Arguments:
    """They go into a file, since that is how a command takes them."""
    if inputs.limits:
        Path(inputs.limits_file).write_bytes(to_csv(inputs.limit_rows()))
        arguments.tables.setdefault(LIMITS.name, []).append(inputs.limits_file)
    return arguments


def _without_place(error: InputError, file: str) -> InputError:
    """The user has never seen the file of the added limits."""
    place = "The limit that you added"
    return InputError(*(each._replace(place=place) if each.place.startswith(file) else each for each in error.faults))
