"""Files from the browser. Each is stored under a random name; its own is only ever a label or a last part of a path."""

import os
import re
import secrets
import unicodedata
from collections.abc import AsyncIterator
from pathlib import Path
from typing import NamedTuple

from lotwise.data import examples
from lotwise.data.files.disk import check_bytes
from lotwise.system.errors import InputError

_NAME_BYTES = 200
"""File systems allow 255."""


class Upload(NamedTuple):
    name: str
    path: Path


class Uploads:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self.by_token: dict[str, Upload] = {}
        folder.mkdir()

    async def receive(self, given_name: str, announced_bytes: int, chunks: AsyncIterator[bytes]) -> str:
        """Returns the token by which a form names the file. Nothing is kept of one that is refused or cut short."""
        name, token, size = plain_name(given_name), secrets.token_hex(16), 0
        path = self._folder / token
        check_bytes(name, announced_bytes)
        try:
            with path.open("xb") as file:
                async for chunk in chunks:
                    size += len(chunk)
                    check_bytes(name, size)
                    file.write(chunk)
            self.by_token[token] = Upload(name, path)
        except OSError as error:
            raise InputError(f"{name}: cannot be stored ({error.strerror}). Make room on the disk.") from None
        finally:
            if token not in self.by_token:
                path.unlink(missing_ok=True)
        return token


def plain_name(given: str) -> str:
    """A name that stays in its folder, and that a command takes for a file: no flag, example or standard input."""
    last_part = re.split(r"[/\\]", unicodedata.normalize("NFC", given))[-1]
    name = "".join(each if each.isprintable() or unicodedata.category(each) == "Zs" else "_" for each in last_part)
    if os.name == "nt":
        name = re.sub(r'[<>:"|?*]', "_", name).rstrip(". ")
        name = re.sub(r"(?i)^(?=(con|prn|aux|nul|com\d|lpt\d) *(\.|$))", "_", name)
    name = name.strip() if name.strip(". ") else "file"
    if len(name.encode()) > _NAME_BYTES:
        name = name.encode()[: _NAME_BYTES - 40].decode(errors="ignore") + Path(name).suffix[:10]
    return f"./{name}" if name.startswith(("-", examples.PREFIX)) else name
