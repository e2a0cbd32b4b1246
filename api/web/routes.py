"""The addresses, and what each does. A request names cases, runs and uploads by their tokens, and nothing by a path."""

import asyncio
import time
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from pathlib import Path
from typing import Any, TypeVar
from urllib.parse import parse_qsl

from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.middleware import Middleware
from starlette.requests import ClientDisconnect, Request
from starlette.responses import FileResponse, JSONResponse, PlainTextResponse, RedirectResponse, Response
from starlette.routing import Route

from lotwise.reports import templates
from lotwise.system.errors import InputError, TooLargeError

from . import forms
from .cases import Case, CaseRun, Cases, answer_of
from .commands import COMMANDS
from .guards import Guard
from .inputs import Inputs
from .jobs.reading import PROBLEM_FILE
from .jobs.solving import RESULT_FILE, picture_file
from .jobs.workers import Control, JobError
from .pages import download_name, live_figures, page
from .tables import View, page_of, table_file

_FORM_BYTES = 2_000_000
"""Enough for the lists of thousands of columns."""

_QUICK_SECONDS = 1.5
"""A job that ends within this time shows no page to wait on, which would only flicker."""

_STATIC = {
    "page.css": (templates.FOLDER, "text/css"),
    **{
        name: (Path(__file__).with_name("static"), kind)
        for name, kind in (("app.css", "text/css"), ("app.js", "text/javascript"), ("icon.svg", "image/svg+xml"))
    },
}
"""With their types, which the registry of a Windows machine may get wrong."""

_PICTURE_POLICY = {"Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'; img-src data:; sandbox"}

Found = TypeVar("Found")


def application(cases: Cases, port: int) -> Starlette:
    routes = [
        Route("/", _start),
        Route("/static/{name}", _static),
        Route("/uploads", _upload, methods=["POST"]),
        Route("/cases", _new_case, methods=["POST"]),
        Route("/cases/{case}", _case),
        Route("/cases/{case}", _change, methods=["POST"]),
        Route("/cases/{case}/progress", _case_progress),
        Route("/runs/{run}", _run),
        Route("/runs/{run}/progress", _run_progress),
        Route("/runs/{run}/stop", _stop, methods=["POST"]),
        Route("/runs/{run}/tables/{name}", _table),
        Route("/runs/{run}/pictures/{number:int}", _picture),
        Route("/runs/{run}/files/{name}", _download),
    ]
    handlers = dict.fromkeys((HTTPException, InputError, JobError, ClientDisconnect), _refusal)
    app = Starlette(routes=routes, middleware=[Middleware(Guard, port=port)], exception_handlers=handlers)
    app.state.cases = cases
    return app


def _cases(request: Request) -> Cases:
    cases: Cases = request.app.state.cases
    return cases


def _known(known: Mapping[str, Found], key: str) -> Found:
    if key not in known:
        raise HTTPException(404)
    return known[key]


def _named_case(request: Request) -> Case:
    return _known(_cases(request).cases, request.path_params["case"])


def _named_run(request: Request) -> CaseRun:
    return _known(_cases(request).runs, request.path_params["run"])


def _finished_run(request: Request) -> CaseRun:
    run = _named_run(request)
    if not answer_of(run.outcome):
        raise HTTPException(404)
    return run


def _earlier(request: Request, token: str | None) -> CaseRun | None:
    """The run to compare with. It must have a result."""
    run = _cases(request).runs.get(token or "")
    return run if run and answer_of(run.outcome) else None


def _case_address(case: Case, earlier: CaseRun | None) -> str:
    return f"/cases/{case.token}" + (f"?earlier={earlier.token}" if earlier else "")


async def _until(is_ready: Callable[[], bool], seconds: float = float("inf")) -> bool:
    deadline = time.monotonic() + seconds
    while not is_ready() and time.monotonic() < deadline:
        await asyncio.sleep(0.02)
    return is_ready()


async def _answer(future: Future[Found]) -> Found:
    await _until(future.done)
    return future.result()


async def _form(request: Request) -> forms.Form:
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > _FORM_BYTES:
            raise TooLargeError("the form is too long. Export only the columns that you need.")
    return dict(parse_qsl(body.decode(errors="replace"), keep_blank_values=True))


async def _refusal(request: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException):
        text = "There is no such page. Files and results are kept only until Lotwise ends, so drop yours again."
        return page("trouble.html", error.status_code, message=text)
    status = 413 if isinstance(error, TooLargeError) else 500 if isinstance(error, JobError) else 400
    if request.url.path == "/uploads":
        return PlainTextResponse(str(error), status, {"Connection": "close"})
    return page("trouble.html", status, message=str(error))


async def _start(_: Request) -> Response:
    return page("start.html")


async def _static(request: Request) -> Response:
    name = request.path_params["name"]
    folder, kind = _known(_STATIC, name)
    return FileResponse(folder / name, media_type=kind)


async def _upload(request: Request) -> Response:
    name, announced = request.query_params.get("name", ""), int(request.headers.get("content-length", 0))
    return PlainTextResponse(await _cases(request).uploads.receive(name, announced, request.stream()))


async def _new_case(request: Request) -> Response:
    cases = _cases(request)
    inputs = forms.with_files(Inputs(), await _form(request), cases.uploads.by_token)
    return RedirectResponse(_case_address(cases.open(inputs), None) if inputs.files else "/", 303)


async def _change(request: Request) -> Response:
    cases, before, form = _cases(request), _named_case(request), await _form(request)
    case = cases.open(forms.changed(before.inputs, answer_of(before.reading), form, cases.uploads.by_token), before)
    earlier = _earlier(request, form.get("earlier"))
    if (command := form.get("run")) in COMMANDS:
        before.runs.append(cases.start(case, command, earlier))
        return RedirectResponse(f"/runs/{before.runs[-1].token}", 303)
    return RedirectResponse(_case_address(case, earlier), 303)


async def _case(request: Request) -> Response:
    case = _named_case(request)
    if not await _until(case.reading.done, _QUICK_SECONDS):
        return page("reading.html", case=case, live=live_figures(case.control))
    earlier, wanted = _earlier(request, request.query_params.get("earlier")), request.query_params.get("wanted")
    return page("case.html", case=case, reading=answer_of(case.reading), earlier=earlier, wanted=wanted)


async def _run(request: Request) -> Response:
    run = _named_run(request)
    if not await _until(run.outcome.done, _QUICK_SECONDS - (time.monotonic() - run.control.started)):
        return page("running.html", run=run, live=live_figures(run.control))
    reading, back = answer_of(run.case.reading), _case_address(run.case, run.earlier)
    if reading is None or not reading.allows(run.command):
        return RedirectResponse(f"{back}{'&' if run.earlier else '?'}wanted={run.command}", 303)
    if error := run.outcome.exception():
        return page("trouble.html", message=str(error), fields_at=back)
    shown: dict[str, Any] = {"run": run, "case": run.case, "reading": reading, "outcome": run.outcome.result()}
    shown["fields_at"] = _case_address(run.case, run)
    if request.query_params.get("tab") != "tables":
        return page("result.html", **shown)
    sheets = await _answer(_cases(request).sheets(run))
    chosen = (sheet for sheet in sheets if sheet.name == request.query_params.get("sheet", sheet.name))
    return page("sheets.html", sheets=sheets, chosen=next(chosen, None), **shown)


async def _progress(request: Request, job: Future[Any], control: Control) -> Response:
    """It waits a little for the end, so that the page learns of that at once."""
    is_done = await _until(job.done, 0.4)
    return JSONResponse({"is_done": is_done} | live_figures(control), 503 if _cases(request).workers.is_closed else 200)


async def _case_progress(request: Request) -> Response:
    case = _named_case(request)
    return await _progress(request, case.reading, case.control)


async def _run_progress(request: Request) -> Response:
    run = _named_run(request)
    return await _progress(request, run.outcome, run.control)


async def _stop(request: Request) -> Response:
    run, form = _named_run(request), await _form(request)
    run.control.stopped = run.control.stopped or time.monotonic()
    run.control.is_abandoned |= "abandon" in form
    await _until(run.outcome.done, _QUICK_SECONDS)
    return RedirectResponse(f"/runs/{run.token}", 303)


def _table(request: Request) -> Response:
    run, name, asked = _named_run(request), request.path_params["name"], request.query_params

    def number(key: str) -> int | None:
        return int(asked[key]) if asked.get(key, "").isdecimal() and len(asked[key]) < 10 else None

    if not name.isalnum() or len(name) > 50 or not table_file(run.folder, name).exists():
        raise HTTPException(404)
    view = View(number("sort"), asked.get("order") == "descending", asked.get("words", ""), number("page") or 1)
    return page("rows.html", shown=page_of(table_file(run.folder, name), view))


async def _picture(request: Request) -> Response:
    run = _finished_run(request)
    path, drawing = picture_file(run.folder, min(request.path_params["number"], 10**6)), _cases(request).pictures(run)
    await _until(lambda: path.exists() or drawing.done())
    if not path.exists():
        raise HTTPException(404)
    return FileResponse(path, media_type="image/svg+xml", headers=_PICTURE_POLICY)


async def _download(request: Request) -> Response:
    run, name = _finished_run(request), request.path_params["name"]
    inputs, result, problem = run.case.inputs, run.folder / RESULT_FILE, run.case.folder / PROBLEM_FILE
    if name == "limits.csv" and inputs.limits:
        return FileResponse(run.case.folder / "files" / inputs.limits_file, filename=inputs.limits_file)
    pickled = _known({"plan.xlsx": result, "report.html": result, "problem.json": problem}, name)
    path = await _answer(_cases(request).saved(pickled, Path(name).suffix))
    return FileResponse(path, filename=Path(download_name(run, name)).name)
