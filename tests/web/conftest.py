import re
import threading
from pathlib import Path

import pytest
from visitors import Client, Visitor

from lotwise.web.server import listening

TUTORIAL = Path(__file__).parents[2] / "docs" / "tutorial.md"


@pytest.fixture(scope="module")
def server():
    with listening(0) as started:
        thread = threading.Thread(target=started.run)
        thread.start()
        yield started
        started.should_exit = True
        thread.join()


@pytest.fixture
def client(server):
    return Client(server.address)


@pytest.fixture
def tutorial(cli):
    """Its files, in the folder where `cli` runs."""
    for name, body in re.findall(r"<!-- file: (\S+) -->\n```csv\n(.*?)```", TUTORIAL.read_text("utf-8"), re.DOTALL):
        Path(name).write_text(body, "utf-8")


@pytest.fixture
def new_tab(server, chromium):
    """Tabs of one window. None may log an error, open a dialog or ask another address for anything."""
    strays = []

    def opened(with_pictures=False, **options):
        page = window.new_page()
        if not with_pictures:  # drawing them would take most of a test's time
            page.route("**/pictures/*", lambda route: route.abort())
        page.on("pageerror", strays.append)
        page.on("dialog", strays.append)
        page.on("console", lambda message: "Failed to load resource" in message.text or strays.append(message.text))
        page.on("request", lambda request: request.url.startswith(server.address) or strays.append(request.url))
        return Visitor(page, server.address, **options)

    with chromium.new_context() as window:
        window.set_default_timeout(60_000)
        yield opened
    assert strays == []


@pytest.fixture
def tab(new_tab):
    return new_tab()
