"""The paper's definitions in exact fractions, by brute force. Nothing here imports Lotwise."""

import itertools
import math
from fractions import Fraction
from functools import cache


def exact(value):
    return Fraction(str(value))


@cache
def link(lot, rate, next_lot, next_rate, demand, start, transit):
    """Delay, average and peak stock of one store, all in the units of the stage that fills it."""
    cycle, next_cycle = lot / demand, next_lot / demand
    period = cycle * (next_cycle / cycle).numerator

    def moment(units, size, speed, whole_lot_at=None):
        """When the unit just before `units` is made, if the first run starts at zero."""
        done = math.ceil(units / size) - 1
        part = {None: units - done * size, "start": 0, "end": size}[whole_lot_at]
        return done * size / demand + (part / speed if speed else 0)

    grain = lot / (next_cycle / cycle).denominator
    hair = grain / 10**15
    marks = [n * grain + side for n in range(int(period * demand / grain)) for side in (hair, grain)]
    delay = transit + max(
        moment(units, lot, rate, "end" if start == "lot-complete" else None)
        - moment(units, next_lot, next_rate, "start" if start == "input-ready" else None)
        for units in marks
    )
    delay = delay.limit_denominator(10**8)  # the limit as the hair vanishes

    def made(time, size, speed):
        done = math.floor(time * demand / size)
        return done * size + (min(size, (time - done * size / demand) * speed) if speed else size)

    times = {Fraction(0), period}
    for first, size, speed in ((0, lot, rate), (delay, next_lot, next_rate)):
        for run in range(int(period * demand / size)):
            begin = first + run * size / demand
            times |= {begin % period, (begin + (size / speed if speed else 0)) % period}
    area, peak = 0, 0
    for left, right in itertools.pairwise(sorted(times)):
        early, late = (
            made(t, lot, rate) - made(t - delay, next_lot, next_rate)
            for t in (left + (right - left) / 4, right - (right - left) / 4)
        )
        area += (early + late) / 2 * (right - left)
        peak = max(peak, early - (late - early) / 2, late + (late - early) / 2)
    return delay, area / period, peak


def ratio_allowed(rule, ratio):
    whole = ratio.numerator == 1 or ratio.denominator == 1
    if isinstance(rule, list):
        return ratio in map(Fraction, rule)
    return {
        "any": True,
        "integer": whole,
        "nested": ratio.numerator == 1,
        "equal": ratio == 1,
        "power-of-two": whole and (ratio.numerator * ratio.denominator).bit_count() == 1,
    }[rule]


def good(stage):
    return 1 - exact(stage.get("scrap", 0))


def figures(product, lots):
    """One dict a stage, or None if a rule is broken. Every stage must spell out its successor and its grid."""
    return _costing(product)(lots)


def _costing(product):
    """`figures` for one product. A stage's row follows from two lots, and is worked out once for them."""
    stages = {stage["name"]: stage for stage in product["stages"]}

    def demand(stage):
        if "successor" not in stage:
            return exact(product["demand"])
        fed = stages[stage["successor"]]
        return exact(stage.get("usage", 1)) * demand(fed) / good(fed)

    @cache
    def row_of(name, lot, fed_lot):
        stage = stages[name]
        need, rate = demand(stage), exact(stage.get("rate", 0)) * good(stage)
        next_lot, next_rate = lot, need
        if "successor" in stage:
            fed, usage = stages[stage["successor"]], exact(stage.get("usage", 1))
            next_lot, next_rate = fed_lot * usage / good(fed), exact(fed.get("rate", 0)) * usage
            if not ratio_allowed(stage.get("ratio", "integer"), next_lot / lot):
                return None
        setup, running = exact(stage.get("setup_time", 0)) * need / lot, need / rate if rate else 0
        transit = exact(stage.get("transit_time", 0))
        delay, stock, peak = link(lot, rate, next_lot, next_rate, need, stage.get("start", "earliest"), transit)
        if setup + running > 1 or peak > exact(stage.get("max_stock", 10**30)):
            return None
        return stage | {
            "lot": lot,
            "product": product["name"],
            "ratio_taken": next_lot / lot,
            "cost": float(exact(stage["setup_cost"]) * need / lot + exact(stage["holding_cost"]) * stock),
            "delay": float(delay),
            "peak": float(peak),
            "setups": float(need / lot),
            "setup_time": float(setup),
            "load": float(setup + running),
            "stock": float(stock),
            "stock_value": float(stock) * stage.get("unit_value", 0),
            "space": float(peak) * stage.get("unit_space", 0),
        }

    def rows_of(lots):
        lot_of, rows = dict(zip(stages, lots, strict=True)), {}
        for name, stage in stages.items():
            rows[name] = row_of(name, lot_of[name], lot_of.get(stage.get("successor")))
            if rows[name] is None:
                return None

        def lead_time(row):
            return row["delay"] + (lead_time(rows[row["successor"]]) if "successor" in row else 0)

        return [row | {"lead_time": lead_time(row)} for row in rows.values()]

    return rows_of


def grid(stage, product=None):
    """A step counts pieces that reach the end, so it grows by the scrap of each later stage."""
    step, later = exact(stage["lot_step"]), stage
    while product and "successor" in later:
        later = next(each for each in product["stages"] if each["name"] == later["successor"])
        step /= good(later)
    lots = (n * step for n in range(1, int(exact(stage["max_lot"]) / step) + 1))
    return [lot for lot in lots if lot >= exact(stage.get("min_lot", 0))]


def measure(limit, rows):
    keys = {"product": "product", "stage": "name", "resource": "resource"}
    values = [row[limit["measure"]] for row in rows if all(row[keys[k]] == limit[k] for k in keys if k in limit)]
    return max(values) if limit["measure"] == "lead_time" else sum(values)


def plans(document):
    """Every plan that meets the rules and the limits, cheapest first, each as its rows."""
    choices = [
        list(filter(None, map(_costing(product), itertools.product(*grids))))
        for product in document["products"]
        for grids in [[grid(stage, product) for stage in product["stages"]]]
    ]
    every = [[row for rows in parts for row in rows] for parts in itertools.product(*choices)]
    for limit in document.get("limits", ()):
        low, high = limit.get("min", 0) * (1 - 1e-10), limit.get("max", math.inf) * (1 + 1e-10)
        every = [rows for rows in every if low <= measure(limit, rows) <= high]
    return sorted(every, key=cost)


def cost(rows):
    return sum(row["cost"] for row in rows)


def optimum(document):
    return next(map(cost, plans(document)), None)
