"""From bytes to text, in whatever encoding the file was saved."""

import codecs
import re
import unicodedata

from lotwise.system.errors import InputError
from lotwise.system.notes import warn

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_PICTURES = (b"%PDF-", b"\x89PNG", b"\xff\xd8\xff", b"GIF87a", b"GIF89a")
_CODE_PAGES = [
    "cp1252",
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1254",
    "cp850",
    "mac_roman",
    "cp932",
    "gb18030",
    "big5",
    "cp949",
]


def decode(data: bytes, source: str, encoding: str | None) -> str:
    if data.startswith(_PICTURES):
        raise InputError(f"{source}: this is a PDF or a picture, not a table. Export the table as .xlsx or CSV.")
    chosen = encoding or _marked(data)
    try:
        text = data.decode(chosen or "utf-8")
    except LookupError:
        raise InputError(f"encoding '{encoding}' is unknown. Use a name such as utf-8, cp1252 or cp1250.") from None
    except UnicodeDecodeError as error:
        if chosen:
            raise InputError(f"{source}: the file is not valid {chosen}. Give its encoding with --encoding.") from None
        lenient = data.decode(errors="replace")
        if len(re.findall(r"[^\x00-\x7f]", lenient)) > 3 * lenient.count("\ufffd"):
            line = data.count(b"\n", 0, error.start) + 1
            advice = "Retype it there, or give --encoding if the file is in another encoding."
            raise InputError(f"{source}, line {line}: a character is not UTF-8, as the others are. {advice}") from None
        text = _legacy(data, source)
    text = text.replace("\ufeff", "").rstrip("\x1a\x00")
    if "\x00" in text:
        raise InputError(f"{source}: this is not a text file. Save it as CSV, .xlsx, JSON or TOML.")
    return unicodedata.normalize("NFC", text)


def _marked(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:400]
    if head.count(0) * 4 > len(head):  # wide characters without a mark show in where the zero bytes fall
        width = "utf-32" if b"\x00\x00\x00" in head[:8] else "utf-16"
        return width + ("-be" if head[::2].count(0) > head[1::2].count(0) else "-le")
    return None


def _legacy(data: bytes, source: str) -> str:
    """Code pages cannot be told apart for certain, so the choice is always announced."""
    from charset_normalizer import from_bytes

    telling = b"\n".join(line for line in data[:1_000_000].splitlines() if not line.isascii()) or data
    matches = from_bytes(telling, cp_isolation=_CODE_PAGES)
    best = matches.best()
    western = [match for match in matches if "cp1252" in match.could_be_from_charset]
    encoding = "cp1252" if best is None or (western and western[0].chaos <= best.chaos) else best.encoding
    try:
        text = data.decode(encoding)
    except UnicodeError:
        raise InputError(f"{source}: the encoding is not recognised. Save as UTF-8, or give --encoding.") from None
    warn(f"{source} is not UTF-8 and was read as {encoding}. If names look wrong, give --encoding.")
    return text
