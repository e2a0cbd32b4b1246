"""The manual's examples run, and say what the manual says they do."""

import doctest
import re
import shlex
import sys
import tomllib
from pathlib import Path

import pytest

import lotwise
from lotwise.system import sizes
from lotwise.system.plans.result import LIMIT_KEYS, STAGE_KEYS

ROOT = Path(__file__).parents[2]
PAGES = {path.name: path for path in [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted(ROOT.glob("docs/*.md"))]}
BLOCK = re.compile(r"(?:<!-- file: (\S+) -->\n)?```(\w+)\n(.*?)```", re.DOTALL)


def text_of(name):
    return PAGES[name].read_text("utf-8")


def comparable(output):
    return " ".join(re.sub(r"\d+\.\d\d s\)", "_ s)", output).replace("─", "").split())


@pytest.mark.parametrize("name", [name for name in PAGES if BLOCK.search(text_of(name))])
def test_the_examples_run(name, cli, monkeypatch):
    monkeypatch.delitem(sys.modules, "mine", raising=False)
    names = {"__name__": "__main__"}
    for file, language, body in BLOCK.findall(text_of(name)):
        if file:
            Path(file).write_text(body, "utf-8")
        elif language == "python":
            exec(body, names)
        elif language == "pycon":
            test = doctest.DocTestParser().get_doctest(body, names, name, name, 0)
            assert doctest.DocTestRunner().run(test, clear_globs=False).failed == 0
            names |= test.globs
        elif language == "console":
            for command, expected in re.findall(r"^\$ lotwise (.*)\n((?:[^$].*\n|\n)*)", body, re.MULTILINE):
                run = cli(*shlex.split(command))
                assert run.code == (3 if "Infeasible" in expected else 0), run.err
                pattern = ".*".join(re.escape(part.strip()) for part in comparable(expected).split("..."))
                assert re.fullmatch(pattern, comparable(run.out)), run.out


@pytest.mark.parametrize("name", PAGES)
def test_links_and_references_lead_somewhere(name):
    text = text_of(name)
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", text):
        path = PAGES[name].parent / target if target else PAGES[name]
        assert path.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
    tests = "".join(path.read_text("utf-8") for path in (ROOT / "tests").rglob("*.py"))
    assert all(f"def {test}(" in tests for test in re.findall(r"`(test_\w+)`", text))
    assert all((ROOT / path).exists() for path in re.findall(r"`(\w+/[\w/]+\.py)`", text))


def test_the_reference_pages_are_complete():
    result = lotwise.solve(lotwise.read("example:routing"), within=0.01).to_dict()
    keys = {
        "api.md": [*lotwise.__all__, *lotwise.plots.__all__],
        "input.md": [*lotwise.Stage.model_fields, *lotwise.Limit.model_fields, *lotwise.Calendar.model_fields],
        "results.md": [*result, *result["stages"][0], *STAGE_KEYS, *LIMIT_KEYS],
    }
    for page, names in keys.items():
        assert [name for name in names if not re.search(rf"`{name}[`(]", text_of(page))] == []
    stated = [sizes.STAGES, sizes.LOTS, sizes.HELD_LOTS, sizes.MODEL_ARCS, sizes.REFERENCE_ARCS, sizes.LISTED_ARCS]
    assert all(f"| {limit:,} |" in text_of("input.md") for limit in stated)


def test_the_readme_lists_every_page():
    assert [name for name in PAGES if name != "README.md" and f"{name})" not in text_of("README.md")] == []


def test_the_changelog_begins_with_this_version():
    version = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["version"]
    assert re.findall(r"^## (.*)", text_of("CHANGELOG.md"), re.MULTILINE)[0] == version
