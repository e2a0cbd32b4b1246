"""Which form of workbook a file has. Its ending says little: ERP systems save web pages and XML as .xls."""

import re
from typing import Literal

Form = Literal["zip", "web archive", "web page", "xml"]

_HEAD = 4096

_MARKUP: dict[Form, str] = {
    "web archive": r"(?=[\w-]+:)(?=.*^mime-version:)(?=.*^content-type: *(multipart/related|text/html))",
    "web page": r"(<\?xml[^>]*>\s*)?(<!--.*?-->\s*)?<(!doctype html|html|head|meta|style|body|table)\b",
    "xml": r"<.*urn:schemas-microsoft-com:office:spreadsheet",
}


def form_of(data: bytes) -> Form | None:
    if data.startswith(b"PK\x03\x04"):
        return "zip"
    head = data[:_HEAD].replace(b"\0", b"").decode("ascii", "ignore").lstrip()  # so UTF-16 and marks do no harm
    flags = re.IGNORECASE | re.DOTALL | re.MULTILINE
    return next((form for form, pattern in _MARKUP.items() if re.match(pattern, head, flags)), None)


def is_workbook(data: bytes, suffix: str) -> bool:
    return form_of(data) is not None or suffix in (".xlsx", ".xlsm")
