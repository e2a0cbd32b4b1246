"""The templates and the style sheet of pages."""

from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

FOLDER = Path(__file__).parent


def environment(*further_folders: Path) -> Environment:
    """Everything that a template shows is escaped."""
    return Environment(
        loader=FileSystemLoader([FOLDER, *further_folders]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
