"""JSON and TOML."""

import json
import re
import tomllib
from typing import Any

from lotwise.system import sizes
from lotwise.system.errors import InputError, TooLargeError


def kind_of(text: str, suffix: str) -> str:
    """`json`, `toml` or `table`, by the file's ending or else by its first lines."""
    if suffix in (".json", ".toml"):
        return suffix[1:]
    if suffix not in (".csv", ".tsv"):
        if re.search(r"^[ \t]*(\[\[ *(products|limits) *\]\]|(products|limits) *= *\[)", text[:100_000], re.MULTILINE):
            return "toml"
        if re.match(r"\s*(\{|\[\s*[\[{])", text):
            return "json"
    return "table"


def parse(text: str, kind: str, source: str) -> Any:
    too_deep = TooLargeError(f"{source}: the file nests over {sizes.NESTING} levels deep. A problem needs six.")
    if kind == "toml" and any(
        line.partition("=")[0].count(".") > sizes.NESTING for line in text.splitlines() if line[:1] != "#"
    ):
        raise too_deep
    try:
        document = (
            json.loads(text, object_pairs_hook=_unique_keys)
            if kind == "json"
            else tomllib.loads(re.sub("\r\n?", "\n", text))
        )
    except RecursionError:
        raise too_deep from None
    except json.JSONDecodeError as error:
        place = f"{source}, line {error.lineno}, column {error.colno}"
        raise InputError(f"{place}: broken JSON ({error.msg}). Check the commas, quotes and brackets there.") from None
    except ValueError as error:
        raise InputError(f"{source}: broken {kind.upper()}: {error}. Correct it there.") from None
    level = [document]
    for _ in range(sizes.NESTING):
        inner = (item for each in level for item in (each.values() if isinstance(each, dict) else each))
        level = [item for item in inner if isinstance(item, dict | list)] if isinstance(document, dict | list) else []
    if level:
        raise too_deep
    return document


def _unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    items = dict(pairs)
    if len(items) < len(pairs):
        seen: set[str] = set()
        for key, _ in pairs:
            if key in seen:
                raise ValueError(f"the key '{key}' stands twice" + (f" in {items['name']}" if "name" in items else ""))
            seen.add(key)
    return items


def to_toml(document: dict[str, Any], path: str = "") -> str:
    """A problem's keys need no quoting, and its values are written alike in JSON and TOML."""

    def nested(value: Any) -> bool:
        return isinstance(value, dict) or (isinstance(value, list) and all(isinstance(each, dict) for each in value))

    text = "".join(f"{k} = {json.dumps(v, ensure_ascii=False)}\n" for k, v in document.items() if not nested(v))
    for key, value in document.items():
        if nested(value) and value:
            header = f"\n[{path}{key}]\n" if isinstance(value, dict) else f"\n[[{path}{key}]]\n"
            tables = [value] if isinstance(value, dict) else value
            text += "".join(header + to_toml(table, f"{path}{key}.") for table in tables)
    return text
