"""The library's messages name flags. On the page, each becomes a link to the field that stands for it."""

import re

from markupsafe import Markup, escape

from lotwise._shell import flag_of
from lotwise.data.tables.catalogue import all_tables
from lotwise.reports.tables import visible

from .commands import COMMANDS
from .fields import FIELDS

_LINKS = {
    **{flag_of(key): (f"#{key}", field.label) for key, field in FIELDS.items()},
    **{flag_of(spec.name): ("#files", spec.title) for spec in all_tables()},
    **{f"`lotwise {name}`": ("#commands", command.title) for name, command in COMMANDS.items()},
    "--column": ("#columns", "Columns"),
    "--where": ("#where-header", "the row filter"),
}

_OF_THE_TERMINAL = re.compile(
    r"""(?<![\w'"/.-])(?:
        --column\ "(?P<header>[^"]*)=(?P<reading>[^"=]*)"
      | --where\ "(?P<row>[^"]*)"
      | (?P<aside>\(--output\ \S+\)\ )
      | (?P<output>--output\ \w+\.\w+(?:\ or\ \w*\.\w+)?)
      | --[a-z-]+(?![\w.=-]\w)
      | `(?P<code>[^`]+)`
    )""",
    re.VERBOSE,
)


def for_page(sentence: str, base: str = "") -> Markup:
    """`base` is the address of the page that has the fields, if this one has not."""
    text, pieces, end = visible(sentence), [], 0
    for found in _OF_THE_TERMINAL.finditer(text):
        pieces += [escape(text[end : found.start()]), _instead(found, base)]
        end = found.end()
    return Markup().join([*pieces, escape(text[end:])])


def _instead(found: re.Match[str], base: str) -> Markup:
    def link(target: str, words: str) -> Markup:
        return Markup('<a href="{}">{}</a>').format(target, words)

    if found[0] in _LINKS:
        target, words = _LINKS[found[0]]
        return link(base + target, words)
    if found["header"] is not None:
        return link(f"{base}#columns", _column_reading(found["header"], found["reading"]))
    if found["row"] is not None:
        return link(f"{base}#where-header", f"the row filter {found['row']}")
    if found["output"]:
        return link("?tab=tables", "Full tables")
    if found["aside"]:
        return Markup()
    return Markup("<code>{}</code>").format(found["code"]) if found["code"] else escape(found[0])


def _column_reading(header: str, reading: str) -> str:
    if reading == "field":
        return "a reading under Columns"
    return f"the reading '{reading or 'not used'}'" + ("" if header == "HEADER" else f" for '{header}'")
