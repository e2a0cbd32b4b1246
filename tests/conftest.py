import gc
import importlib.util
import itertools
import json
import os
import shutil
import signal
from types import SimpleNamespace
from typing import NamedTuple

import pytest
from hypothesis import settings
from typer.testing import CliRunner

import lotwise
from lotwise.cli import app
from lotwise.solvers import clock
from lotwise.solvers.backends.catalogue import SOLVERS, is_installed

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=150, database=None)
settings.load_profile("seeded")


def pytest_collection_finish():
    gc.freeze()  # a full collection of all that is imported would stall a test for half a second
    gc.set_threshold(50_000)


class Run(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Runs the command line in an empty folder. An exception that would be a traceback fails the test."""
    monkeypatch.chdir(tmp_path)

    def run(*words, stdin=None):
        result = CliRunner().invoke(app, list(map(str, words)), input=stdin, catch_exceptions=False)
        return Run(result.exit_code, result.stdout, result.stderr)

    return run


@pytest.fixture
def ctrl_c():
    """Presses Ctrl-C. A test run in the background starts with that signal ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield lambda: signal.raise_signal(signal.SIGINT)
    signal.signal(signal.SIGINT, before)


@pytest.fixture
def counted_time(monkeypatch):
    """A second passes at each look at the clock, so a time limit ends a search at the same point on any machine."""
    monkeypatch.setattr(clock, "time", SimpleNamespace(perf_counter=itertools.count().__next__))


@pytest.fixture(scope="session")
def need():
    """Skips for want of a tool, except in CI, which installs them all."""

    def check(present, how):
        if not present:
            (pytest.fail if os.environ.get("LOTWISE_TEST_EVERYTHING") else pytest.skip)(f"not installed: {how}")

    return check


@pytest.fixture(scope="module")
def chromium(need):
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    need(path, "apt-get install chromium")
    need(importlib.util.find_spec("playwright"), "pip install playwright")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=path) as browser:
        yield browser


@pytest.fixture(params=["highs", "scip", "cbc", "glpk"])
def solver(request, need):
    need(is_installed(request.param), SOLVERS[request.param].install)
    return request.param


@pytest.fixture
def read(tmp_path):
    def from_content(content, name="line.csv", **settings):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return lotwise.read(tmp_path / name, **settings)

    return from_content
