"""The layout and the installed package."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]


def test_a_plain_solve_loads_no_heavy_library():
    command = [sys.executable, "-X", "importtime", "-m", "lotwise", "solve", "example:klapka-1"]
    loaded = {
        line.split("|")[-1].strip()
        for line in subprocess.run(command, capture_output=True, text=True, check=True).stderr.splitlines()
    }
    assert "numpy" in loaded
    assert not loaded & {"pyomo", "pandas", "matplotlib", "highspy", "openpyxl", "jinja2", "starlette", "uvicorn"}


def test_the_installed_wheel_stands_alone(tmp_path):
    source, target = tmp_path / "source", tmp_path / "installed"
    shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns(".*", "build", "*.egg-info", "__pycache__"))
    subprocess.run(
        [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--target", target, source], check=True
    )
    assert {path.name for path in target.iterdir() if path.suffix != ".dist-info"} <= {"lotwise", "bin", "Scripts"}
    assert (target / "lotwise" / "py.typed").exists()
    for folder in ("static", "templates"):
        installed, own = (
            {path.name for path in (top / "web" / folder).iterdir()} for top in (target / "lotwise", ROOT / "api")
        )
        assert installed == own

    def run(*words):
        environment = os.environ | {"PYTHONPATH": str(target)}
        return subprocess.run(
            [sys.executable, *words], cwd=tmp_path, env=environment, capture_output=True, text=True, check=True
        ).stdout

    assert str(target) in run("-c", "import lotwise.system; print(lotwise.system.__file__)")
    assert "The methods agree" in run("-m", "lotwise", "compare", "example:klapka-1")
    assert "Optimal" in run("-m", "lotwise", "solve", "example:routing", "--output", "plan.html")
