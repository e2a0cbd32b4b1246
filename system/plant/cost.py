"""The cost formula. It stands here and nowhere else.

All about a link follows from three times: the source's cycle T (lot / demand), the consumer's cycle T', and G, the
greatest time that divides both. Working in cycles makes `usage` disappear, so every link is the paper's serial case.
Demand is a consumer with T' = G = T that is never idle.

With b half the share of time that a stage is idle (the paper's B times demand), the delay between the two starts is

    earliest        2 b' T' - 2 min(b, b') G         the paper's mu(0)
    input-ready     T' - 2 b G                       equation (6)
    lot-complete    (1 - 2 b) T + 2 b' (T' - G)      equation (8)

plus the transit time. The average stock is flow x (delay + b T - b' T'). With `earliest` and an integer ratio, the
cost is demand times g of equation (17).

With a backlog cost p, the sawtooth of goods that can be delivered dips below zero by h / (h + p) of its height. With
price breaks, the cost gains flow x the average price, and the constants are those of one lot (`Plant.costs_of`).
"""

from typing import Any, NamedTuple

import numpy as np

from lotwise.system.numbers import TOLERANCE, Array

MEASURES = ("lot", "setups", "average_stock", "peak_stock", "delay", "cost")
LOT, SETUPS, STOCK, PEAK, DELAY, COST = range(len(MEASURES))
"""A stage's measure is the sum of its links'. So a link has only its share of the setups and the delay."""


class Coefficients(NamedTuple):
    """A cost of the form setup / T + own T + next T' - common G + constant + peak x (peak stock), for each link."""

    setup: Array
    own: Array
    next: Array
    common: Array
    constant: Array
    peak: Array

    def with_peak(self, estimate: "Coefficients") -> "Coefficients":
        """The same cost with a linear estimate in place of the peak stock."""
        return Coefficients(*(own + self.peak * part for own, part in zip(self, estimate, strict=True)))


class LinkCosts(NamedTuple):
    """The constants of one link as floats, or of many as arrays."""

    flow: Any
    """Pieces per time."""
    share: Any
    """The flow as a share of the source's demand."""
    setup_cost: Any
    """That share of the source's setup cost."""
    holding_cost: Any
    utilisation: Any
    """The share of the time that the source runs, which is 1 - 2 b; then the same for the consumer."""
    next_utilisation: Any
    transit: Any
    wait_own: Any
    """The start rule, as the coefficients of T, T' and -G in the delay."""
    wait_next: Any
    wait_common: Any
    price: Any = None
    """The average price of a piece, if any stage has price breaks."""
    backlog_cost: Any = None
    """If any demand may wait: p, or 0. Then how far the stock dips, and the mean backlog, as shares of flow x T."""
    dip: Any = None
    shortfall: Any = None

    def take(self, index: Any) -> "LinkCosts":
        return LinkCosts(*(None if column is None else column[index] for column in self))

    def as_floats(self) -> "LinkCosts":
        """One link's constants without NumPy, which is slow on single numbers."""
        return LinkCosts(*(None if column is None else float(column) for column in self))

    def with_backlog(self, backlog_cost: Any, is_earliest: Any) -> "LinkCosts":
        """Demand starts earlier by the dip. Goods come at the stage's rate under `earliest`, and otherwise at once."""
        below = np.where(backlog_cost > 0, self.holding_cost / np.maximum(self.holding_cost + backlog_cost, 1e-300), 0)
        dip = below * np.where(is_earliest, 1 - self.utilisation, 1)
        return self._replace(
            wait_own=self.wait_own - dip, backlog_cost=backlog_cost, dip=dip, shortfall=dip * below / 2
        )

    def average_backlog(self, cycle: Any) -> Any:
        return 0 * cycle if self.shortfall is None else self.flow * self.shortfall * cycle

    def age(self, cycle: Any, next_cycle: Any, common: Any) -> Any:
        """How long the oldest piece has stayed, first in, first out. Goods for a backlog leave as soon as they may."""
        delay, slower = self.delay(cycle, next_cycle, common), np.maximum(self.utilisation, self.next_utilisation)
        age = delay + (1 - self.utilisation) * cycle - (1 - slower) * common
        return age if self.dip is None else np.where(self.dip > 0, np.maximum(age, delay + self.dip * cycle), age)

    def delay(self, cycle: Any, next_cycle: Any, common: Any) -> Any:
        return self.wait_own * cycle + self.wait_next * next_cycle - self.wait_common * common + self.transit

    def average_stock(self, cycle: Any, next_cycle: Any, common: Any) -> Any:
        sawteeth = ((1 - self.utilisation) * cycle - (1 - self.next_utilisation) * next_cycle) / 2
        stock = self.flow * (self.delay(cycle, next_cycle, common) + sawteeth)
        return stock if self.shortfall is None else stock + self.average_backlog(cycle)

    def cost(self, cycle: Any, next_cycle: Any, common: Any) -> Any:
        cost = self.setup_cost / cycle + self.holding_cost * self.average_stock(cycle, next_cycle, common)
        cost = cost if self.shortfall is None else cost + self.backlog_cost * self.average_backlog(cycle)
        return cost if self.price is None else cost + self.flow * self.price

    def peak_stock(self, cycle: Any, next_cycle: Any, common: Any) -> Any:
        """The highest stock that is held or approached.

        It would be flow x (delay + idle time) if a run ended just as the successor started one. The two events
        miss each other by at least `late` one way and G - `late` the other, and the better side decides.
        """
        delay = self.delay(cycle, next_cycle, common)
        late = np.mod(self.utilisation * cycle - delay, common)
        slower = np.maximum(self.utilisation, self.next_utilisation)
        instant = slower == 0
        drained = np.minimum(late * (1 - slower) / np.where(instant, 1, slower), common - late)
        # Between two instantaneous stages, goods passed on in the same instant are never in the store.
        passed_on = np.where(late > common * (1 - TOLERANCE), common, common - late)
        peak = self.flow * (delay + (1 - self.utilisation) * cycle - np.where(instant, passed_on, drained))
        return (
            peak if self.dip is None else np.where(self.dip > 0, np.maximum(peak, self._held_back(cycle, delay)), peak)
        )

    def _held_back(self, cycle: Any, delay: Any) -> Any:
        """The most that is made but cannot yet be delivered. It is in stock even while demand waits."""
        whole, rest = np.divmod((delay + self.dip * cycle) / cycle + TOLERANCE, 1)
        begun = np.where(self.utilisation > 0, rest - TOLERANCE, rest > 2 * TOLERANCE) / np.where(
            self.utilisation > 0, self.utilisation, 1
        )
        return self.flow * cycle * (whole + np.clip(begun, 0, 1))

    def peak_estimate(self, from_below: Array) -> Coefficients:
        """A linear bound on the peak stock: from below where it drains the most that it can, or else from above."""
        drained = np.where(from_below, 1 - np.maximum(self.utilisation, self.next_utilisation), 0)
        own, common = self.wait_own + 1 - self.utilisation, self.wait_common + drained
        own = own if self.dip is None else own + np.where(from_below, 0, self.dip)
        none = np.zeros_like(drained)
        flow = self.flow
        return Coefficients(none, flow * own, flow * self.wait_next, flow * common, flow * self.transit, none)

    def scaled_measures(self, cycle: Array, next_cycle: Array, common: Array) -> Array:
        """Each measure at s times these cycles is falling / s + rising x s + constant. These are the three tables.

        That holds for the peak stock only without a transit time.
        """
        falling, constant = np.zeros((2, len(MEASURES), len(cycle)))
        rising = self._replace(transit=0, setup_cost=0).measures(cycle, next_cycle, common)
        falling[SETUPS], falling[COST], rising[SETUPS] = rising[SETUPS], self.setup_cost / cycle, 0
        on_the_way = self.flow * self.transit
        constant[[STOCK, DELAY, COST]] = on_the_way, self.share * self.transit, self.holding_cost * on_the_way
        return np.array([falling, rising, constant])

    def measures(self, cycle: Array, next_cycle: Array, common: Array) -> Array:
        """All of MEASURES, one row each."""
        times = cycle, next_cycle, common
        stock, peak, delay = self.average_stock(*times), self.peak_stock(*times), self.delay(*times)
        measures = np.maximum(
            0, [self.flow * cycle, self.share / cycle, stock, peak, self.share * delay, self.cost(*times)]
        )
        if self.dip is not None:  # demand may start before the first run
            measures[DELAY] = np.where(self.dip > 0, self.share * delay, measures[DELAY])
        return np.asarray(measures)

    def coefficients(self, prices: Array | None = None) -> Coefficients:
        """The sum of price x measure over MEASURES, by its coefficients.

        Prices are by measure and link. Without them, it is the cost itself.
        """
        if prices is None:
            prices = plain_prices(len(self.flow))
        stock = (prices[STOCK] + prices[COST] * self.holding_cost) * self.flow
        delay = prices[DELAY] * self.share + stock
        backlog = (
            0 if self.shortfall is None else (stock + prices[COST] * self.backlog_cost * self.flow) * self.shortfall
        )
        purchases = 0 if self.price is None else prices[COST] * self.flow * self.price
        return Coefficients(
            setup=prices[SETUPS] * self.share + prices[COST] * self.setup_cost,
            own=delay * self.wait_own + stock * (1 - self.utilisation) / 2 + prices[LOT] * self.flow + backlog,
            next=delay * self.wait_next - stock * (1 - self.next_utilisation) / 2,
            common=delay * self.wait_common,
            constant=delay * self.transit + purchases,
            peak=prices[PEAK],
        )


def plain_prices(stages: int) -> Array:
    """The prices under which a plan costs just its cost."""
    prices = np.zeros((len(MEASURES), stages))
    prices[COST] = 1
    return prices


def waits(start: Array, utilisation: Array, next_utilisation: Array) -> tuple[Array, Array, Array]:
    """The coefficients of T, T' and -G in each start rule's delay."""
    idle, next_idle = 1 - utilisation, 1 - next_utilisation
    ready, complete = start == "input-ready", start == "lot-complete"
    return (
        np.where(complete, utilisation, 0.0),
        np.where(ready, 1.0, next_idle),
        np.select([ready, complete], [idle, next_idle], np.minimum(idle, next_idle)),
    )
