"""From cases and runs to HTML."""

import time
from pathlib import Path
from typing import Any

from jinja2 import pass_context
from jinja2.runtime import Context
from markupsafe import Markup
from starlette.responses import HTMLResponse

from lotwise.data import examples
from lotwise.data.survey.arranging import NOT_USED
from lotwise.data.tables.catalogue import all_tables
from lotwise.reports import templates
from lotwise.reports.tables import visible
from lotwise.system import sizes
from lotwise.system.errors import counted
from lotwise.system.numbers import rounded
from lotwise.system.plans.parts import COST_DIGITS, gap_text
from lotwise.system.problem.parts import BomLine, Product, Resource, Stage

from .cases import CaseRun
from .commands import COMMANDS
from .fields import FIELDS, GROUPS, LIMIT_SCOPES, LIMIT_SIDES, LIMITS
from .jobs.previews import PERIOD
from .jobs.workers import Control
from .tables import View, page_of, table_file
from .uploads import plain_name
from .wording import for_page

_PATIENCE_SECONDS = 5
"""After Stop, a search usually ends at once. If it has not by then, the page offers to end it without its plan."""

_MEANINGS = {
    "stage": "Name of the operation.",
    "product": "Name or code of the item.",
    "sequence": "Number of the operation, which gives the order.",
    "base_quantity": "The pieces that a run time or a usage is for.",
    **{
        name: field.description
        for part in (Resource, BomLine, Product, Stage)
        for name, field in part.model_fields.items()
        if name not in ("name", "stage")
    },
}


@pass_context
def _sentence(context: Context, text: str) -> Markup:
    return for_page(text, context.get("fields_at", ""))


def download_name(run: CaseRun, ending: str) -> str:
    """After the main file, and never the name of one that was uploaded."""
    arguments = run.case.reading.result().arguments
    assert arguments
    files = run.case.inputs.files
    main = max(files, key=lambda name: len(name) if (arguments.source or "").startswith(name) else 0)
    stem = Path(main).stem if files[main] else main.removeprefix(examples.PREFIX)
    name = plain_name(f"{stem}-{ending}")
    while name in files:
        name = plain_name(f"new-{Path(name).name}")
    return name


def live_figures(control: Control) -> dict[str, Any]:
    progress, now = control.progress, time.monotonic()
    return {
        "step": "stopping" if control.stopped else visible(progress.step),
        "cost": rounded(progress.cost, COST_DIGITS),
        "bound": rounded(progress.bound, COST_DIGITS),
        "gap": "-" if progress.gap is None else gap_text(progress.gap),
        "seconds": f"{now - control.started:.0f}",
        "is_stuck": control.stopped is not None and now - control.stopped > _PATIENCE_SECONDS,
    }


_environment = templates.environment(Path(__file__).with_name("templates"))
_environment.filters.update(sentence=_sentence, visible=visible)
_environment.globals.update(
    COMMANDS=COMMANDS,
    EXAMPLES=examples.EXAMPLES,
    FIELDS=FIELDS,
    GROUPS=GROUPS,
    LIMIT_SCOPES=LIMIT_SCOPES,
    LIMIT_SIDES=LIMIT_SIDES,
    LIMITS=LIMITS,
    MEANINGS=_MEANINGS,
    PERIOD=PERIOD,
    TABLES={spec.name: spec.title for spec in all_tables()} | {NOT_USED: "Not used"},
    sizes=sizes,
    counted=counted,
    download_name=download_name,
    first_page=lambda run, table: page_of(table_file(run.folder, table.name), View()),
)


def page(template: str, status: int = 200, /, **values: object) -> HTMLResponse:
    html = _environment.get_template(template).render(values)
    return HTMLResponse(html.encode(errors="replace"), status)
