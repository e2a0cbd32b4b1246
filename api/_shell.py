"""Commands as a user would type them."""

import os
import re
import shlex
from collections.abc import Iterable


def flag_of(keyword: str) -> str:
    return f"--{keyword.replace('_', '-')}"


def command_line(words: Iterable[str]) -> str:
    return " ".join(["lotwise", *map(_quoted, words)])


def _quoted(word: str) -> str:
    """Double quotes work in the shells of all systems, unless the word holds what a shell expands in them."""
    if re.fullmatch(r"[\w%/:.,+-]+", word):
        return word
    is_expanded = re.search(r'["$`!]', word) or ("\\" in word and os.name != "nt")
    return shlex.quote(word) if is_expanded else f'"{word}"'
