from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from lotwise._files import format_of
from lotwise.benchmarks.bench import bench
from lotwise.data.files.disk import write_bytes
from lotwise.reports.tables import TextTable, visible
from lotwise.reports.terminal import print_table
from lotwise.system.numbers import rounded

from ._by_period import Horizon
from ._command import FAILED, tell
from ._options import AsJson, Gap, Scheduler, items, share
from ._output import print_json, records


def run(
    files: Annotated[list[str], Argument(metavar="FILE...", help="Problem files, or example:NAME.")],
    horizon: Horizon,
    methods: Annotated[
        list[str] | None,
        Option(
            "--methods",
            "--method",
            metavar="A,B,...",
            help="Methods of solve; schedule, schedule-search, schedule-milp; or module:function. "
            "With --by-period, those of plan. Default: auto.",
        ),
    ] = None,
    solvers: Annotated[
        list[str] | None, Option("--solvers", "--solver", metavar="A,B,...", help="For MILP methods. Default: highs.")
    ] = None,
    repeats: Annotated[int, Option(help="Runs of each combination.")] = 1,
    gap: Gap = None,
    time_limit: Annotated[float, Option(metavar="SECONDS", help="For each run.")] = 60.0,
    memory_limit: Annotated[float, Option(metavar="MB", help="For each run.")] = 4000.0,
    lp_bound: Annotated[bool, Option(help="Solve a full model's LP relaxation after its run.")] = True,
    output: Annotated[
        Path, Option("--output", "-o", metavar="FILE", help="The CSV of runs. If it exists, the benchmark resumes.")
    ] = Path("bench.csv"),
    workers: Annotated[int, Option(help="Local runs at a time. More than one blurs the timings.")] = 1,
    scheduler: Scheduler = None,
    as_json: AsJson = False,
) -> int:
    """Time methods and solvers over instances, and check that they agree."""
    format_of(output, [".csv"])
    runs = bench(
        files,
        items(methods) or ["auto"],
        solvers=items(solvers) or ["highs"],
        **vars(horizon),
        repeats=repeats,
        gap=share(gap, "--gap"),
        time_limit=time_limit,
        memory_limit=memory_limit,
        lp_bound=lp_bound,
        output=output,
        scheduler=scheduler,
        workers=workers,
        progress=tell,
    )
    rows = records(runs)
    if as_json:
        print_json({"format": 1, "runs": rows})
    else:
        print_table(_table(rows))
    failed = [row for row in rows if row["status"] == "error"]
    for row in failed:
        tell(f"{row['instance']}, {row['method']}: {row['message']}", "error: ")
    tell(f"Wrote {', '.join(map(str, [output, *_draw(runs, output)]))}")
    return FAILED if failed else 0


def _table(runs: list[dict[str, Any]]) -> TextTable:
    texts = ("instance", "method", "solver", "status")
    digits = {"cost": 8, "gap": 2, "seconds": 3, "peak_memory_mb": 1}
    rows = [
        [*(visible(run[key] or "") for key in texts), *(rounded(run[k], n) for k, n in digits.items())] for run in runs
    ]
    return TextTable("Runs", [*texts, "cost", "gap", "seconds", "MB"], rows, names=len(texts))


def _draw(runs: Any, output: Path) -> list[Path]:
    from lotwise.reports.pictures.canvas import render
    from lotwise.reports.pictures.charts import plot_profile, plot_scaling

    size = "lots" if runs["lots"].notna().all() else "stages"
    figures = {"profile": plot_profile(runs), "scaling": plot_scaling(runs, size)}
    paths = [output.with_name(f"{output.stem}-{name}.png") for name in figures]
    for path, figure in zip(paths, figures.values(), strict=True):
        write_bytes(path, render(figure, "png"))
    return paths
