"""What the server refuses. Each request goes to a server that the test has started."""

import os
import shlex
import socket
import stat
from pathlib import Path
from urllib.parse import unquote

import pytest
from visitors import LINE, Client

from lotwise.system import sizes
from lotwise.web.uploads import plain_name


@pytest.fixture(scope="module")
def addresses(server):
    """One of each kind, as method and path."""
    client = Client(server.address)
    case = client.drop({"line.csv": LINE}).path
    run = client.submit(case, run="solve").path
    read = [case, f"{case}/progress", run, *(f"{run}/{part}" for part in ("progress", "tables/0", "pictures/0"))]
    sent = ["/uploads?name=a.csv", "/cases", case, f"{run}/stop"]
    return [*(("GET", path) for path in [*read, f"{run}/files/problem.json"]), *(("POST", path) for path in sent)]


def statuses(client, addresses, **headers):
    return {client.ask(method, path, **headers).status for method, path in addresses}


def test_its_own_pages_are_answered(client, addresses):
    for host in (client.host, client.host.replace("127.0.0.1", "localhost")):
        own = {"Host": host, "Origin": f"http://{host}", "Referer": f"http://{host}/", "Sec_Fetch_Site": "same-origin"}
        assert statuses(client, addresses, **own) == {200, 303}


@pytest.mark.parametrize("host", ["rebound.example:{port}", "127.0.0.1", "127.0.0.1:1", "localhost.example:{port}", ""])
def test_another_host_name_is_refused(client, addresses, host):
    assert statuses(client, [("GET", "/"), *addresses], Host=host.format(port=client.host.split(":")[1])) == {403}


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "http://other.example"},
        {"Origin": "null"},
        {"Origin": "http://127.0.0.1:1"},
        {"Referer": "http://other.example/page"},
        {"Referer": "http://["},
        {"Sec_Fetch_Site": "cross-site"},
        {"Sec_Fetch_Site": "same-site"},
    ],
    ids=str,
)
def test_another_origin_is_refused(client, server, addresses, headers):
    before = len(server.cases.cases), len(server.cases.uploads.by_token)
    assert statuses(client, addresses, **headers) == {403}
    assert (len(server.cases.cases), len(server.cases.uploads.by_token)) == before


def test_no_answer_may_be_framed_cached_or_shared(client, addresses):
    for method, path in [("GET", "/"), ("GET", "/nowhere"), *addresses]:
        headers = client.ask(method, path).headers
        assert headers["Content-Security-Policy"].startswith("default-src 'none'")
        assert (headers["Cache-Control"], headers["Cross-Origin-Resource-Policy"]) == ("no-store", "same-origin")
        assert "Access-Control-Allow-Origin" not in headers
    assert "frame-ancestors 'none'" in client.ask("GET", "/").headers["Content-Security-Policy"]


def test_the_first_page_reveals_no_case(client, server, addresses):
    page = client.get("/").body.decode()
    assert not any(token in page for token in (*server.cases.cases, *server.cases.runs))


def test_no_request_names_a_file_of_the_machine(client, tmp_path):
    secret = tmp_path / "secret.csv"
    secret.write_text("name,measure,max\nclassified,stock,1\n")
    assert client.submit("/cases", example=str(secret)).status == 400
    assert client.submit("/cases", uploads=str(secret)).status == 400
    keywords = dict.fromkeys(("limits", "items", "bom", "source", "file", "solver", "constraints"), str(secret))
    result = client.solve({"line.csv": LINE}, **keywords)
    assert result.command == "lotwise solve line.csv --output line-plan.xlsx"
    for path in ("/static/..%2fserver.py", f"{result.path}/files/result.pickle", f"{result.path}/tables/..%5cresult"):
        assert client.get(path).status == 404


def test_an_upload_is_never_run_as_code(client, tmp_path):
    code = f"open({str(tmp_path / 'ran')!r}, 'w')\n"
    modules = dict.fromkeys(("openpyxl.py", "charset_normalizer.py", "sitecustomize.py", "problem.pickle"), code)
    page = client.drop(modules | {"book.xlsx": "PK\x03\x04", "old.csv": LINE.replace("cut", "Säge").encode("cp1252")})
    assert "book.xlsx: not a readable Excel workbook" in page.text
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    ("given", "name"),
    [
        ("../../up.csv", "up.csv"),
        ("/etc/line.csv", "line.csv"),
        ("C:\\exports\\line.csv", "line.csv"),
        ("..", "file"),
        ("", "file"),
        ("a\r\nSet-Cookie b\0.csv", "a__Set-Cookie b_.csv"),
        ("-", "./-"),
        ("--output=x.csv", "./--output=x.csv"),
        ("ü" * 300 + ".csv", "ü" * 80 + ".csv"),
        ("Stückliste (1).csv", "Stückliste (1).csv"),
    ],
)
def test_a_name_stays_in_its_folder(given, name):
    assert plain_name(given) == name


@pytest.mark.skipif(os.name == "nt", reason="Windows has no such names")
@pytest.mark.parametrize("name", ["-", "example:routing", "--json", "a'b\"; `c` $d.csv", "a#b 日本.csv"])
def test_an_odd_name_is_a_file_in_the_command_and_text_in_a_header(client, cli, name):
    result = client.solve({name: LINE})
    Path(name).write_text(LINE)
    run = cli(*shlex.split(result.command)[1:], "--json")
    assert [stage["stage"] for stage in run.json["stages"]] == ["cut", "weld"]
    header = client.get(f"{result.path}/files/problem.json").headers["Content-Disposition"]
    assert header.isascii()
    assert f"{Path(name).stem}-problem.json" in unquote(header)


def test_an_upload_is_refused_by_its_announced_size_before_it_is_sent(client):
    answer = client.ask("POST", "/uploads?name=huge.csv", Content_Length=str(sizes.FILE_BYTES + 1))
    assert answer.status == 413
    assert answer.text.startswith("huge.csv: the file is larger than the limit of 100 MB.")


@pytest.mark.parametrize("path", ["/uploads?name=endless.csv", "/cases"])
def test_a_body_is_refused_while_it_streams(client, server, monkeypatch, path):
    monkeypatch.setattr(sizes, "FILE_BYTES", 2_000_000)
    kept = set((server.folder / "uploads").iterdir())
    with socket.create_connection(("127.0.0.1", int(client.host.split(":")[1])), timeout=120) as line:
        line.sendall(f"POST {path} HTTP/1.1\r\nHost: {client.host}\r\nTransfer-Encoding: chunked\r\n\r\n".encode())
        line.sendall(b"%x\r\n%s" % (3_000_000, b"x" * 2_000_001))  # the body never ends
        assert line.recv(12) == b"HTTP/1.1 413"
    assert set((server.folder / "uploads").iterdir()) == kept


def test_too_many_files_are_refused(client):
    answer = client.drop({f"{number}.csv": LINE for number in range(sizes.FILES + 1)})
    assert answer.status == 413
    assert f"the limit is {sizes.FILES}" in answer.text


@pytest.mark.skipif(os.name == "nt", reason="Windows has no modes")
def test_the_folder_is_private(server):
    assert stat.S_IMODE(server.folder.stat().st_mode) == 0o700
