"""The server from its start to its end, and workers that fail."""

import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

import psutil
import pytest
from visitors import LINE, Client

from lotwise.web import server as serving

posix_only = pytest.mark.skipif(os.name == "nt", reason="it needs signals")


@contextmanager
def served(tmp_path, *flags, **environment):
    (tmp_path / "temp").mkdir()
    command = [sys.executable, "-m", "lotwise", "serve", "--port", "0", *flags]
    with subprocess.Popen(
        command,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        env=os.environ | {"TMPDIR": str(tmp_path / "temp")} | environment,
    ) as process:
        try:
            yield process, Client(process.stdout.readline().split()[-1])
        finally:
            process.kill()


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.02)
    return condition()


def has_ended(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


@posix_only
@pytest.mark.parametrize("ending", ["SIGINT", "SIGHUP", "SIGKILL"])
def test_it_listens_on_loopback_and_leaves_nothing_behind(tmp_path, ctrl_c, ending):
    with served(tmp_path, "--no-browser") as (process, client):
        client.start_endless_run() if ending == "SIGINT" else client.drop({"line.csv": LINE})
        family = [psutil.Process(process.pid), *psutil.Process(process.pid).children(recursive=True)]
        listeners = [each.laddr for one in family for each in one.net_connections() if each.status == "LISTEN"]
        assert [f"{ip}:{port}" for ip, port in listeners] == [client.host]
        assert client.host.startswith("127.0.0.1:")
        assert list((tmp_path / "temp").glob("*/uploads/*"))

        process.send_signal(getattr(signal, ending))
        assert process.communicate()[1] == ""
        assert process.returncode == (-signal.SIGKILL if ending == "SIGKILL" else 0)
        assert wait_until(lambda: all(map(has_ended, family)))
        assert list((tmp_path / "temp").iterdir()) == []


@pytest.mark.parametrize(("flags", "count"), [((), 1), (("--no-browser",), 0)])
def test_it_opens_the_browser_unless_told_not_to(cli, monkeypatch, flags, count):
    opened = []
    monkeypatch.setattr("webbrowser.open", opened.append)
    monkeypatch.setattr(serving, "serve", lambda port, when_ready: when_ready("http://127.0.0.1:8731/"))
    assert cli("serve", *flags).out.startswith("Lotwise is at http://127.0.0.1:8731/\n")
    assert opened == ["http://127.0.0.1:8731/"] * count


def test_a_port_that_is_taken(cli, monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert cli("serve", "--port", port) == (
            2,
            "",
            f"--port {port}: another program uses it. Choose another, or leave --port out.\n",
        )
        monkeypatch.setattr(serving, "USUAL_PORT", port)
        with serving.listening(None) as server:
            assert not server.address.endswith(f":{port}/")
    assert "must be 1 to 65535" in cli("serve", "--port", 70_000).err


def test_a_crash_leaves_the_page_alive(client):
    run = client.start_endless_run()
    for worker in psutil.Process().children():
        if "lotwise.web.jobs.worker" in worker.cmdline():
            worker.kill()
    page = client.get(run)
    assert "It crashed, or the system ended it for want of memory. Your files and settings are kept" in page.text
    assert "Back to your data" in page.text
    assert "Optimal plan" in client.solve({"line.csv": LINE}).text


def test_a_full_memory_leaves_the_page_alive(client, server, monkeypatch):
    run = client.start_endless_run()
    with monkeypatch.context() as patch:
        patch.setattr(server.cases.workers, "most_megabytes", 1)
        assert "The machine's memory did not suffice" in client.get(run).text
    assert "Optimal plan" in client.solve({"line.csv": LINE}).text


@posix_only
def test_a_search_that_does_not_stop_can_be_ended(client):
    run = client.start_endless_run()
    workers = [each for each in psutil.Process().children() if "lotwise.web.jobs.worker" in each.cmdline()]
    for worker in workers:
        worker.suspend()
    try:
        assert "It was ended without a plan." in client.submit(f"{run}/stop", abandon="").text
    finally:
        for worker in workers:
            with suppress(psutil.NoSuchProcess):
                worker.resume()


def test_an_address_from_an_earlier_start_says_what_to_do(client):
    page = client.get("/runs/0123456789abcdef01234567")
    assert page.status == 404
    assert "kept only until Lotwise ends, so drop yours again" in page.text
