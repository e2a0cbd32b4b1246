"""Each store of a plan as its stage fills it and its consumers draw on it, from the cumulative curves alone."""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import reduce

import numpy as np

from lotwise.system.numbers import TOLERANCE, common_period
from lotwise.system.plant.plant import Plant

from .costing import SAME_START
from .curves import Curve, Output, consumer_of, demand_of, least_delay, stock_curve
from .link_ratios import link_ratios


class Stores:
    """A store with several consumers sets each one's share aside as it is made, so each link has a curve of its own.

    Without `starts`, each stage of a forest starts its delay before its consumer. Without `delivery`, so does demand.
    Where parts are shared, or `is_steady` says so, an opening stock serves a consumer that starts too early.
    """

    def __init__(
        self,
        plant: Plant,
        lots: Sequence[Fraction],
        starts: Sequence[float] | None,
        delivery: float | None,
        is_steady: bool,
    ) -> None:
        self.plant, self.ratios = plant, link_ratios(plant, lots)
        cycles, links = (np.array(lots, dtype=float) / plant.demand).tolist(), range(plant.links.size)
        sizes = zip(lots, cycles, plant.utilisation.tolist(), strict=True)
        self.outputs = [Output(float(lot), cycle, cycle * utilisation) for lot, cycle, utilisation in sizes]
        self.price = plant.prices.average(np.arange(len(plant)), np.array(lots, dtype=float))
        self.holding_cost = plant.holding_cost_at(slice(None), self.price)
        self._leads = [0.0] * len(links)  # from a source's start to its consumer's
        delays = [self._delay(link) for link in links]
        first = np.array(self._starts_by_rule(delays) if starts is None else starts)
        self.outputs = [output.later(start) for output, start in zip(self.outputs, first.tolist(), strict=True)]

        source, consumer, to_demand = plant.links.source, plant.links.consumer, plant.links.to_demand
        leads = np.where(
            to_demand, delays if delivery is None else delivery - first[source], first[consumer] - first[source]
        )
        self.opening = np.zeros(len(links))
        """By link: the stock for a consumer that starts before its goods come."""
        if is_steady or not plant.is_forest:
            common = np.array(cycles)[source] / [float(ratio.denominator) for ratio in self.ratios]
            early = (delays - leads) / common
            noise = SAME_START * (abs(first).max() + max(cycles) + np.array(delays))
            is_whole = abs(early - early.round()) * common <= noise
            leads = np.where(is_whole, delays - early.round() * common, leads)
            missed = np.where(is_whole, early.round(), np.ceil(early))
            self.opening = np.where(to_demand, 0, np.maximum(missed, 0) * common * plant.links.flow)
        self._leads = leads.tolist()

    def links_of(self, stage: int) -> range:
        return range(*self.plant.first_link[stage : stage + 2])

    def _ends(self, link: int) -> tuple[Output, Output]:
        """The link's share of what its source makes, and what its consumer draws."""
        links = self.plant.links
        maker = self.outputs[links.source[link]]
        share = maker._replace(lot=maker.lot * self.plant.link_costs.share[link])
        start = maker.start + self._leads[link]
        if links.source[link] == links.consumer[link]:
            return share, demand_of(share, start)
        return share, consumer_of(share, self.outputs[links.consumer[link]])._replace(start=start)

    def _delay(self, link: int) -> float:
        """Where demand may wait, it starts so early that the goods for it run short by h / (h + p) of their swing."""
        plant, source = self.plant, self.plant.links.source[link]
        transit_time = float(plant.transit_time[source])
        delay = least_delay(*self._ends(link), self.ratios[link], plant.start[source]) + transit_time
        if not self.may_wait(link):
            return delay
        swing, holding_cost = np.ptp(self.deliverable(link).levels), self.holding_cost[source]
        short_share = holding_cost / (holding_cost + plant.backlog_cost[source])
        return float(delay - swing / plant.links.flow[link] * short_share)

    def opening_stock(self, link: int) -> float:
        """What must be there at time zero: for a consumer that starts early, or for demand until deliveries begin."""
        links = self.plant.links
        if links.source[link] != links.consumer[link]:
            return float(self.opening[link])
        return float(links.flow[link] * max(0, self._ends(link)[1].start))

    def may_wait(self, link: int) -> bool:
        source = self.plant.links.source[link]
        return bool(self.plant.backlog_cost[source]) and source == self.plant.links.consumer[link]

    def _released(self, link: int) -> Output:
        """A link's goods as they become free to be delivered."""
        source, share = self.plant.links.source[link], self._ends(link)[0]
        whole = share if self.plant.start[source] == "earliest" else share._replace(run=0).later(share.run)
        return whole.later(float(self.plant.transit_time[source]))

    def deliverable(self, link: int) -> Curve:
        """For a link to demand: the goods that can be delivered. Below zero, demand waits."""
        demand = self._ends(link)[1]
        return stock_curve(self._released(link), [demand], demand.start, demand.start + demand.cycle)

    def held_back(self, link: int) -> float:
        """The most that is made and cannot yet be delivered."""
        share, released = self._ends(link)[0], self._released(link)
        return float(stock_curve(share, [released], released.start, released.start + share.cycle).levels.max())

    def age(self, link: int) -> float:
        """The longest that a piece stays. That is the least delay with the roles swapped, after the consumer's lead."""
        share, consumer = self._ends(link)
        lead = consumer.start - share.start + self.opening[link] / self.plant.links.flow[link]
        age = lead + least_delay(consumer, share, 1 / self.ratios[link], "earliest")
        return max(0.0, float(age), self._released(link).start - share.start if self.may_wait(link) else 0.0)

    def _starts_by_rule(self, delays: list[float]) -> list[float]:
        plant, starts = self.plant, np.zeros(len(self.plant))
        for stage in plant.order:
            starts[stage] = starts[plant.consumer[stage]] - delays[stage]
        return list(plant.from_zero(starts))

    def curve(self, links: Sequence[int], lag: float = 0.0) -> Curve:
        """The stock for some links of one store, over one period. With a lag, only what has arrived."""
        shares, consumers = zip(*map(self._ends, links), strict=True)
        maker = shares[0]._replace(lot=math.fsum(share.lot for share in shares)).later(lag)
        period = maker.cycle * reduce(common_period, (self.ratios[link] for link in links), Fraction(1))
        begin = max(consumer.start for consumer in consumers)
        curve = stock_curve(maker, consumers, begin, begin + period)
        return curve._replace(levels=curve.levels + self.opening[list(links)].sum())

    def noise(self, link: int) -> float:
        """Stock that rounding in the start times can explain, at the speed of the faster stage."""
        maker, consumer = self._ends(link)
        speed = max(each.lot / (each.run or each.cycle) for each in (maker, consumer))
        horizon = abs(maker.start) + abs(consumer.start) + maker.cycle * self.ratios[link].numerator
        return float(TOLERANCE * max(maker.lot, consumer.lot) + 1e-14 * horizon * speed)
