"""The paper's definitions in exact fractions, by brute force. Nothing here imports Lotwise."""

import itertools
import json
import math
from fractions import Fraction
from functools import cache, lru_cache


@lru_cache(maxsize=None, typed=True)
def exact(value):
    return Fraction(str(value))


@cache
def link(lot, rate, next_lot, next_rate, demand, start, transit):
    """Delay, average and peak stock of one store, all in the units of the stage that fills it.

    Whole numbers are far quicker than fractions. So goods are counted in grains, of which both lots are multiples, and
    time in ticks, so short that the transit and a grain at each rate take whole fours of them.
    """
    size, next_size = (lot / next_lot).as_integer_ratio()
    grain = lot / size
    spans = [grain / speed if speed else 0 for speed in (demand, rate, next_rate)] + [transit]
    tick = Fraction(1, 4 * math.lcm(*(span.denominator for span in spans)))
    delay, stock, peak = _link_in_ticks(size, next_size, *(int(span / tick) for span in spans), start)
    return delay * tick, stock * grain, peak * grain


def _link_in_ticks(size, next_size, beat, pace, next_pace, transit, start):
    """A grain is demanded every `beat`, made in `pace` and taken in `next_pace`. A pace of 0 is instantaneous."""
    grains = size * next_size
    period = grains * beat

    def moment(grain, edge, size, pace, whole_lot_at=None):
        """When a grain is begun (edge 0) or finished (edge 1), if the first run starts at zero."""
        done, place = divmod(grain, size)
        return done * size * beat + {None: place + edge, "start": 0, "end": size}[whole_lot_at] * pace

    delay = transit + max(
        moment(grain, edge, size, pace, "end" if start == "lot-complete" else None)
        - moment(grain, edge, next_size, next_pace, "start" if start == "input-ready" else None)
        for grain in range(grains)
        for edge in (0, 1)
    )

    crumbs = (pace or 1) * (next_pace or 1)  # to a grain, so that each tick makes and takes whole crumbs

    def made(time, size, pace):
        done, since = divmod(time, size * beat)
        return done * size * crumbs + (min(size * crumbs, since * crumbs // pace) if pace else size * crumbs)

    times = {0, period}
    for first, cycle, run in ((0, size * beat, size * pace), (delay, next_size * beat, next_size * next_pace)):
        for begin in range(first, first + period, cycle):
            times |= {begin % period, (begin + run) % period}
    twice_area, twice_peak = 0, 0
    for left, right in itertools.pairwise(sorted(times)):  # the stock is straight in between, and may jump at both
        quarter = (right - left) // 4
        early, late = (
            made(t, size, pace) - made(t - delay, next_size, next_pace) for t in (left + quarter, right - quarter)
        )
        twice_area += (early + late) * (right - left)
        twice_peak = max(twice_peak, 3 * early - late, 3 * late - early)
    return delay, Fraction(twice_area, 2 * crumbs * period), Fraction(twice_peak, 2 * crumbs)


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

    @cache
    def demand(name):
        stage = stages[name]
        if "successor" not in stage:
            return exact(product["demand"])
        fed = stages[stage["successor"]]
        return exact(stage.get("usage", 1)) * demand(fed["name"]) / good(fed)

    @cache
    def row_of(name, lot, fed_lot):
        stage = stages[name]
        need, rate = demand(name), exact(stage.get("rate", 0)) * good(stage)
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


@cache
def _plans_alone(product_as_json):
    """One product's plans. Many tests ask for the same ones, so the rows are shared and must not be changed."""
    product = json.loads(product_as_json)
    grids = [grid(stage, product) for stage in product["stages"]]
    return list(filter(None, map(_costing(product), itertools.product(*grids))))


def plans(document):
    """Every plan that meets the rules and the limits, cheapest first, each as its rows."""
    choices = [_plans_alone(json.dumps(product)) for product in document["products"]]
    every = [[row for rows in parts for row in rows] for parts in itertools.product(*choices)]
    for limit in document.get("limits", ()):
        low, high = limit.get("min", 0) * (1 - 1e-10), limit.get("max", math.inf) * (1 + 1e-10)
        every = [rows for rows in every if low <= measure(limit, rows) <= high]
    return sorted(every, key=cost)


def cost(rows):
    return sum(row["cost"] for row in rows)


def optimum(document):
    return next(map(cost, plans(document)), None)
