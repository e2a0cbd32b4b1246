"""What a plan leaves short, when, and why: traced down the bill to a lead time, a machine or a rule."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

import numpy as np

from lotwise.system.errors import counted, listed
from lotwise.system.numbers import Array
from lotwise.system.plans.parts import ResultRow

from .netting import requirements_of
from .plant import NO_MACHINE, PeriodPlant
from .playback import NOISE, Playback

_FULL = 0.999
"""From this share of its time on, a machine counts as full. A search may leave it a little slack."""


class Cause(NamedTuple):
    cause: str
    source: str | None
    """The stage or the work centre."""
    reason: str


def shortage_rows(played: Playback) -> list[ResultRow]:
    """Late demand first, then safety stock; each from the earliest."""
    plant = played.plant
    without_safety = replace(plant, safety_stock=np.zeros_like(plant.safety_stock))
    kinds = ("demand", played.late, without_safety), ("safety stock", played.below_safety, plant)
    rows: list[ResultRow] = []
    for kind, short, needs in kinds:
        if short.any():
            stretches = _stretches(kind, short, _Tracer(needs, played))
            rows += sorted(stretches, key=lambda row: (row["period"], -row["quantity"]))
    return rows


class _Tracer:
    """Finds, among a stage and all its components, the one that holds it up in a period."""

    def __init__(self, plant: PeriodPlant, played: Playback) -> None:
        self.plant = plant
        self.too_slow = self._too_slow()
        self.fullest = self._strongest_below(self._fullness(played))
        capped = played.quantities + plant.lot_step[:, None] >= plant.max_lot[:, None] * (1 - NOISE)
        self.capped = self._strongest_below(np.cumsum(capped & (played.quantities > 0), axis=1))

    def cause(self, stage: int, period: int) -> Cause:
        plant = self.plant
        wait, slow = (plant.lead_time[stage], stage) if period < plant.lead_time[stage] else self.too_slow[stage]
        if period < wait:
            whose = "its lead time" if slow == stage else f"{plant.label(slow)} runs out, and the lead time from there"
            return Cause("lead time", plant.label(slow), f"{whose} is {counted(int(wait), 'period')}")
        if (blocked := self.fullest[stage, period]) >= 0:
            centre = plant.work_centres.name[plant.work_centre[blocked]]
            part = "it" if blocked == stage else plant.label(blocked)
            return Cause("machine", centre, f"the machine {centre} has no time left for {part}")
        if (capped := self.capped[stage, period]) >= 0:
            return Cause("max_lot", plant.label(capped), f"{plant.label(capped)} is made at its max_lot")
        if plant.limits:
            names = listed(limit.name for limit in plant.limits)
            return Cause("other", None, f"no lead time or machine explains it, so look at the limits ({names})")
        return Cause("other", None, "no lead time or machine explains it, so look at the rules on lots and stock")

    def _too_slow(self) -> list[tuple[int, int]]:
        """By stage: the longest lead time to it from a stage that should have started already, and that stage."""
        plant, past_due = self.plant, requirements_of(self.plant).past_due
        found = [(0, stage) for stage in range(len(plant))]
        for stage in reversed(plant.order):
            wait, slow = max((found[feeder] for feeder in plant.feeders[stage]), default=(0, stage))
            if wait or past_due[stage] > 0:
                found[stage] = wait + int(plant.lead_time[stage]), slow if wait else stage
        return found

    def _fullness(self, played: Playback) -> Array:
        """By stage and period: the mean use of its machine so far, if that has lacked the time for a lot; else 0."""
        plant, fullness = self.plant, np.zeros_like(played.quantities)
        stages = np.flatnonzero(plant.work_centre != NO_MACHINE)
        centres = plant.work_centre[stages]
        most, load = (
            (plant.work_centres.capacity + plant.work_centres.max_overtime)[centres, None],
            played.load[centres],
        )
        least_lot = plant.setup_time + plant.time_per_piece * np.maximum(plant.min_lot, plant.lot_step)
        was_full = np.logical_or.accumulate(load + least_lot[stages, None] >= _FULL * most, axis=1)
        use = np.cumsum(load / most, axis=1) / np.arange(1, plant.periods + 1)
        fullness[stages] = np.where(was_full, use + NOISE, 0)
        return fullness

    def _strongest_below(self, score: Array) -> Array:
        """By stage and period: the stage or component of the highest score above 0, or else -1."""
        plant, best = self.plant, score.astype(float)
        holder = np.where(best > 0, np.arange(len(plant))[:, None], -1)
        for stage in reversed(plant.order):
            for feeder in plant.feeders[stage]:
                higher = best[feeder] > best[stage]
                best[stage, higher], holder[stage, higher] = best[feeder, higher], holder[feeder, higher]
        return holder


def _stretches(kind: str, short: Array, tracer: _Tracer) -> Iterator[ResultRow]:
    plant = tracer.plant
    for stage in np.flatnonzero(short.any(axis=1)).tolist():
        names = {"product": plant.product[stage], "stage": plant.name[stage], "item": plant.label(stage), "kind": kind}
        causes = [tracer.cause(stage, period) if amount else None for period, amount in enumerate(short[stage])]
        for cause, group in groupby(range(plant.periods), causes.__getitem__):
            if cause:
                periods = list(group)
                span = {"period": periods[0] + 1, "last_period": periods[-1] + 1}
                yield names | span | {"quantity": float(short[stage, periods].max())} | cause._asdict()
