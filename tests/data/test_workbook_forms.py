"""Files that a spreadsheet program opens as workbooks, whatever they are inside."""

import io
import quopri
import zipfile

import openpyxl
import pytest

import lotwise

pytestmark = pytest.mark.filterwarnings("ignore::lotwise.InputWarning")

ROWS = [["Item", "Demand", "Setup Cost", "Holding Cost"], ["Öse", 1200, 40, 0.5], ["nut", 300, 25, 2]]
PAGE = "<html><body><table><tr><td colspan=4>Lots</td>{}</table></body></html>".format(
    "".join("<tr>" + "".join(f"<td><font>{cell}</font>&nbsp;</td>" for cell in row) for row in ROWS)
)
ARCHIVE = (
    b'MIME-Version: 1.0\nContent-Type: multipart/related; boundary="b"\n\n--b\n'
    b"Content-Type: text/html; charset=cp1252\nContent-Transfer-Encoding: quoted-printable\n\n%b\n--b--\n"
)


def xml_spreadsheet():
    def cell(value):
        return f'<Cell><Data ss:Type="{"String" if isinstance(value, str) else "Number"}">{value}</Data></Cell>'

    space = "urn:schemas-microsoft-com:office:spreadsheet"
    rows = "".join("<Row>" + "".join(map(cell, row)) + "</Row>" for row in ROWS)
    sheet = f'<Worksheet ss:Name="Plan"><Table>{rows}</Table></Worksheet>'
    return f'<?xml version="1.0"?><Workbook xmlns="{space}" xmlns:ss="{space}">{sheet}</Workbook>'.encode()


def zipped(*replacements, hidden=()):
    book, saved, changed = openpyxl.Workbook(), io.BytesIO(), io.BytesIO()
    for row in ROWS:
        book.active.append(row)
    for number in hidden:
        book.active.row_dimensions[number].hidden = True
    book.save(saved)
    with zipfile.ZipFile(saved) as source, zipfile.ZipFile(changed, "w") as copy:
        for name in source.namelist():
            part = source.read(name)
            for old, new in replacements:
                part = part.replace(old, new)
            copy.writestr(name, part)
    return changed.getvalue()


def strict():
    parts = (b"spreadsheetml/%bmain", b"officeDocument/%brelationships")
    usual, own = b"schemas.openxmlformats.org/", b"purl.oclc.org/ooxml/"
    return zipped(*((usual + part % b"2006/", own + part % b"") for part in parts))


def read(tmp_path, data):
    (tmp_path / "export.xls").write_bytes(data)
    return lotwise.read(tmp_path / "export.xls")


@pytest.mark.parametrize(
    "content",
    [
        PAGE.encode,
        lambda: PAGE.encode("utf-16"),
        lambda: ARCHIVE % quopri.encodestring(PAGE.encode("cp1252")),
        xml_spreadsheet,
        strict,
    ],
)
def test_each_form_gives_the_same_problem(tmp_path, content):
    assert read(tmp_path, content()).products == read(tmp_path, zipped()).products


def test_a_damaged_form_is_refused_with_the_cure(tmp_path):
    with pytest.raises(lotwise.InputError, match=r"Save it again as \.xlsx"):
        read(tmp_path, xml_spreadsheet()[:-20])


def test_hidden_rows_count_and_are_named(tmp_path):
    with pytest.warns(lotwise.InputWarning, match="row 3 is hidden"):
        assert len(read(tmp_path, zipped(hidden=[3])).products) == 2


@pytest.mark.parametrize(
    ("written", "name"), [(b"nut_x000D_", "nut"), (b"n_x0075_t", "nut"), (b"n_x005F_x0075_t", "n_x0075_t")]
)
def test_escaped_characters_are_decoded_once(tmp_path, written, name):
    assert read(tmp_path, zipped((b">nut<", b">%b<" % written))).products[1].name == name
