"""One self-contained HTML page of a result."""

import base64

from matplotlib.figure import Figure

from lotwise.system.plans.summary import as_html

from . import templates
from .blocks import Card
from .contents import report_of
from .pictures.canvas import render
from .tables import visible


def _data_url(figure: Figure) -> str:
    return "data:image/svg+xml;base64," + base64.b64encode(render(figure, "svg")).decode()


def to_html(result: object) -> str:
    environment = templates.environment()
    environment.filters.update(data_url=_data_url, escaped_with_code=lambda text: as_html(visible(text)))
    report = report_of(result)
    blocks = report.for_page()
    return environment.get_template("page.html").render(
        report=report,
        cards=[block for block in blocks if isinstance(block, Card)],
        blocks=[(type(block).__name__, block) for block in blocks],
    )
