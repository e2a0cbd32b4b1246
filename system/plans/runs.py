"""Runs on machines: the list of them over one repeat, and those that clash."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from lotwise.system import sizes
from lotwise.system.errors import TooLargeError
from lotwise.system.numbers import TOLERANCE, Array
from lotwise.system.plant.pairs import counting
from lotwise.system.plant.plant import Plant

from .link_ratios import ratio_of_steps

RUN_KEYS = ("machine", "product", "stage", "setup_start", "start", "end", "quantity")

_PAIRS_TRIED = 500
"""On one machine, when looking for a clash between cycles that need not repeat together."""


def machine_of(stage: dict[str, Any]) -> str | None:
    """A timetable's rows name their machines only if some resource has several."""
    machine: str | None = stage.get("machine", stage["resource"])
    return machine


def machine_rows(plant: Plant, cycle: Array, machines: Mapping[str, Array]) -> list[dict[str, Any]]:
    """How each machine spends its time, given the stages on it."""
    rows, setting_up = [], plant.setup_time / cycle
    for machine, stages in machines.items():
        running, setups = float(plant.utilisation[stages].sum()), float(setting_up[stages].sum())
        shares = {"load": running + setups, "running": running, "setting_up": setups}
        rows.append({"machine": machine, "stages": len(stages)} | shares | {"idle": max(0.0, 1 - running - setups)})
    return rows


def runs_of(stages: Sequence[dict[str, Any]]) -> dict[str, Array]:
    """For a timetable's rows: each run whose setup begins within the longest cycle, by machine and time."""

    def column(key: str, kind: type = float) -> Array:
        return np.array([row[key] for row in stages], dtype=kind)

    cycle, setup_time = column("cycle_time"), column("setup_time")
    counts = np.round(cycle.max() / cycle)
    if counts.sum() > sizes.RUNS:
        raise TooLargeError(
            f"one repeat has more than {sizes.RUNS:,} runs. Narrow the cycles with min_lot or max_cycle."
        )
    stage, noise = np.repeat(np.arange(len(stages)), counts.astype(np.int64)), TOLERANCE * cycle
    first = np.maximum(0, (column("start_offset") - setup_time + noise) % cycle - noise)
    setup_start = first[stage] + counting(counts.astype(np.int64)) * cycle[stage]
    start = setup_start + setup_time[stage]
    end, machine = start + column("run_time")[stage], np.array(list(map(machine_of, stages)), dtype=object)
    numbers = {name: number for number, name in enumerate(dict.fromkeys([*filter(None, machine), None]))}
    order = np.lexsort([setup_start + end, np.array([numbers[name] for name in machine])[stage]])
    names = [each[stage] for each in (machine, column("product", object), column("stage", object))]
    return {
        key: each[order]
        for key, each in zip(RUN_KEYS, [*names, setup_start, start, end, column("lot")[stage]], strict=True)
    }


def overlaps(stages: Sequence[dict[str, Any]]) -> Iterator[str]:
    """Lay each machine's runs end to end, into the next repeat, and name those that overlap."""
    by_machine: dict[str | None, list[dict[str, Any]]] = {}
    for row in stages:
        by_machine.setdefault(machine_of(row), []).append(row)
    for machine, rows in by_machine.items():
        if machine is None:
            continue
        runs, repeat = runs_of(rows), max(row["cycle_time"] for row in rows)
        begin, end = (np.concatenate([runs[key], runs[key] + repeat]) for key in ("setup_start", "end"))
        order = np.argsort(begin + end)
        begin, end, run = begin[order], end[order], order % len(runs["end"])
        overlap = np.minimum(end[:-1] - begin[1:], end[1:] - begin[:-1])
        for n in np.flatnonzero(overlap > 2 * TOLERANCE * repeat).tolist():
            one, other = (f"{runs['product'][each]}/{runs['stage'][each]}" for each in run[n : n + 2])
            yield f"{one} and {other} overlap on {machine}"


def first_clash(plant: Plant, cycle: Array, starts: Array, stages: Array) -> tuple[int, int] | None:
    """Two of one machine's stages that would need it at once. Both must fit into their cycles' common divisor."""
    for one, other in itertools.islice(itertools.combinations(stages.tolist(), 2), _PAIRS_TRIED):
        common = cycle[one] / ratio_of_steps(float(cycle[one]), float(cycle[other])).denominator
        run, next_run = plant.utilisation[one] * cycle[one], plant.utilisation[other] * cycle[other]
        free = common - run - next_run - plant.setup_time[one] - plant.setup_time[other]
        gap = (starts[other] - starts[one] - run - plant.setup_time[other] + TOLERANCE * common) % common
        if gap > free + 2 * TOLERANCE * common:
            return one, other
    return None
