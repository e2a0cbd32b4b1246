"""Two ways to use the page: in a browser, and by plain requests."""

import html
import http.client
import json
import re
from pathlib import Path
from typing import NamedTuple
from urllib.parse import urlencode, urlsplit

import lotwise

LINE = "stage,demand,setup_cost,holding_cost\ncut,1000,400,1\nweld,1000,100,3\n"
HINGE_FIGURES = {"Demand": "120000", "Holding rate": "22", "Working hours": "16", "Working year": "250"}
HINGE_FLAGS = ("--demand", "120000/year", "--holding-rate", "22%", "--hours-per-day", 16, "--days-per-year", 250)


def endless_shop():
    """Its timetable is found at once, and not proven for hours."""
    return json.dumps(lotwise.generate("shop", products=60, machines=3, load=0.85, seed=1).to_dict())


class Visitor:
    """Finds things as a person does, by their words."""

    def __init__(self, page, address, width=1366):
        self.page = page
        page.set_viewport_size({"width": width, "height": 800})
        page.goto(address)

    @property
    def text(self):
        return self.page.inner_text("main")

    def _leads_on(self, action, *arguments):
        with self.page.expect_navigation(wait_until="domcontentloaded"):
            action(*arguments)
        self.page.locator("h1", has_not_text="Reading your files").wait_for()
        self.page.wait_for_load_state("domcontentloaded")

    def drop(self, *paths):
        self._leads_on(self.start_to_drop, *paths)

    def start_to_drop(self, *paths):
        files = [[Path(path).name, list(Path(path).read_bytes())] for path in paths]
        carried = self.page.evaluate_handle(
            """files => {
                const carried = new DataTransfer();
                files.forEach(([name, bytes]) => carried.items.add(new File([new Uint8Array(bytes)], name)));
                return carried;
            }""",
            files,
        )
        self.page.dispatch_event("main", "drop", {"dataTransfer": carried})

    def choose(self, name, content):
        file = {"name": name, "mimeType": "text/csv", "buffer": content.encode()}
        self._leads_on(self.page.set_input_files, "input[type=file]", file)

    def field(self, label):
        return self.page.get_by_label(label, exact=True)

    def fill(self, figures):
        for label, figure in figures.items():
            self.field(label).fill(figure)

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=True)

    def press(self, name):
        self._leads_on(self.button(name).click)

    def key(self, name):
        self._leads_on(self.page.keyboard.press, name)

    def follow(self, name):
        self._leads_on(self.page.get_by_role("link", name=name, exact=True).first.click)

    def unfold(self, summary):
        self.page.get_by_text(summary, exact=True).click()

    def run(self, name):
        self.press(name)
        self.await_result()

    def await_result(self):
        self.page.get_by_role("heading", name="Download").wait_for()
        self.page.wait_for_load_state("domcontentloaded")

    def download(self, name):
        with self.page.expect_download() as started:
            self.page.get_by_role("link", name=name, exact=True).click()
        started.value.save_as(started.value.suggested_filename)
        return Path(started.value.suggested_filename)

    @property
    def command(self):
        return self.page.text_content("#command")

    def fits_the_window(self):
        return self.page.evaluate("() => document.documentElement.scrollWidth <= innerWidth")


class Answer(NamedTuple):
    status: int
    headers: http.client.HTTPMessage
    body: bytes
    path: str

    @property
    def text(self):
        """Without its markup."""
        return " ".join(html.unescape(re.sub(r"<[^>]*>", "", self.body.decode())).split())

    @property
    def command(self):
        return html.unescape(re.sub(r"<[^>]*>", "", re.search(r'<pre id="command">(.*?)</pre>', self.body.decode())[1]))


class Client:
    def __init__(self, address):
        self.host = urlsplit(address).netloc

    def connect(self):
        return http.client.HTTPConnection(self.host, timeout=120)

    def ask(self, method, path, body=None, **headers):
        """One request, with no redirect followed."""
        connection = self.connect()
        try:
            connection.request(method, path, body, {name.replace("_", "-"): value for name, value in headers.items()})
            answer = connection.getresponse()
            return Answer(answer.status, answer.headers, answer.read(), path)
        finally:
            connection.close()

    def get(self, path):
        """The page, once nothing more is waited for."""
        while True:
            answer = self.ask("GET", path)
            if answer.status == 303:
                path = answer.headers["location"]
            elif b"data-progress" in answer.body:
                self.ask("GET", f"{path.partition('?')[0]}/progress")
            else:
                return answer

    def send(self, path, form):
        return self.ask("POST", path.partition("?")[0], urlencode(form))

    def submit(self, path, **form):
        answer = self.send(path, {name.replace("__", "-"): value for name, value in form.items()})
        return self.get(answer.headers["location"]) if answer.status == 303 else answer

    def upload(self, name, content):
        body = content.encode() if isinstance(content, str) else content
        return self.ask("POST", f"/uploads?{urlencode({'name': name})}", body).text

    def drop(self, files, on="/cases", **form):
        return self.submit(on, uploads=" ".join(self.upload(*file) for file in files.items()), **form)

    def solve(self, files, **form):
        return self.submit(self.drop(files).path, run="solve", **form)

    def start_endless_run(self):
        """Returns its address once it has a plan."""
        case = self.drop({"shop.json": endless_shop()})
        run = self.send(case.path, {"run": "schedule", "time_limit": 3600}).headers["location"]
        while (live := json.loads(self.ask("GET", f"{run}/progress").body))["cost"] == "-":
            assert not live["is_done"]
        return run
