"""Give the products their demand by period, and their stores the receipts."""

from collections import Counter, defaultdict

from lotwise.data.erp.amounts import unit_named
from lotwise.data.erp.items import last_of
from lotwise.data.erp.joining import JoinedItems
from lotwise.data.records.column import flag
from lotwise.system import sizes
from lotwise.system.errors import Fault, InputError, TooLargeError, counted, listed
from lotwise.system.notes import Choice, ask, warn
from lotwise.system.numbers import rounded
from lotwise.system.problem.period import Period, parse_period

from .dating import labels_of
from .entries import Entries, Store, written
from .horizon import AFTER, BEFORE, Horizon, Shares, Wishes, covered_by, gaps_among, horizon_of, wishes_of
from .labels import Label
from .period_columns import BY_PERIOD

RETURNS = ("net", "ignore")


def join_dated(joined: JoinedItems, demand: Entries | None, receipts: Entries | None) -> None:
    """The demand sets the periods, and the receipts fall into them."""
    document = joined.draft.document
    own = {key: document[key] for key in ("period", "start_date") if document.get(key) is not None}
    wishes, horizon = wishes_of(own | joined.given), None
    if demand:
        horizon = _add_demand(joined, demand, wishes)
    if receipts and receipts.rows:
        horizon = _add_receipts(joined, receipts, wishes, horizon or _own_horizon(joined, wishes))
    if horizon and horizon.period:
        if not isinstance((own | joined.given).get("period", ""), str) and demand:
            raise InputError(f"{demand.table.place}: period is a bare number. Give its unit, as in --period '2 weeks'.")
        document["period"] = str(horizon.period)
    if horizon and horizon.start:
        document["start_date"] = horizon.start
    joined.draft.has_dated_table = horizon is not None


def _add_demand(joined: JoinedItems, entries: Entries, wishes: Wishes) -> Horizon:
    place = entries.table.place
    if not entries.rows:
        raise InputError(*entries.table.faults, f"{place}: there are no quantities under the header. Add the demand.")
    labels = labels_of(entries, joined.given.get("date_order"))
    covers = covered_by(list(labels.values()), wishes, place)
    own = joined.draft.document.get("period")
    if covers is None and own and wishes.period and str(wishes.period) != own:
        raise InputError(f"{place}: each of its periods is a {own}, and has no date to regroup it by. Remove --period.")
    horizon = horizon_of(list(labels.values()), covers, wishes, place)
    if BY_PERIOD in entries.table.fields and (gaps := gaps_among(labels, covers, horizon, place)):
        between = listed(f"'{written(earlier)}' and '{written(later)}'" for earlier, later in gaps)
        warn(f"{place}: no column is read between {between}, so that time has no demand. If it has, add its columns.")
    _settle_returns(entries, joined.given.get("returns"))
    shares = {text: horizon.shares(label, covers, place) for text, label in labels.items()}
    lists, outside = _summed(joined, entries, shares, horizon.count, covers)
    if replaced := [name for name, each in joined.products.items() if each.record.pop("demand_by_period", None)]:
        warn(f"the demand_by_period of {listed(replaced)} is not used, because {place} is given.")
    for (name, _), figures in lists.items():
        product = joined.products[name]
        product.record["demand_by_period"], product.places[("demand_by_period",)] = _netted(figures), place
    if left_out := outside[BEFORE] + outside[AFTER]:
        warn(f"{place}: a quantity of {rounded(left_out)} lies outside the span that is given, and was left out.")
    if not any(map(any, lists.values())):
        raise InputError(f"{place}: no item has a demand above zero in its periods. Check the quantities and the span.")
    return horizon


def _own_horizon(joined: JoinedItems, wishes: Wishes) -> Horizon | None:
    """That of a document's own demand by period."""
    lists = (product.record.get("demand_by_period") for product in joined.products.values())
    count = max((len(each) for each in lists if isinstance(each, list)), default=0)
    document = joined.draft.document
    try:
        period = wishes.period or parse_period(f"{document.get('period') or 1} {document.get('time_unit')}")
    except ValueError:  # there is no time unit
        period = None
    return Horizon(period, count, wishes.start) if count else None


def _add_receipts(joined: JoinedItems, entries: Entries, wishes: Wishes, horizon: Horizon | None) -> Horizon:
    place = entries.table.place
    if negative := [entry for entry, quantity in enumerate(entries.quantities) if quantity < 0]:
        text = "the quantity is below zero, but an open order can only add stock. Correct it, or remove the row."
        raise InputError(*(Fault(text, place=entries.place_of(entry)) for entry in negative[: sizes.ENOUGH_FAULTS]))
    labels = labels_of(entries, joined.given.get("date_order"))
    first = next(iter(labels.values()))
    covers = Period(1, first.unit) if first.unit else None  # an order arrives on its day, however the days are spaced
    if horizon is None and first.day and not (wishes.start and wishes.period):
        raise InputError(f"{place}: no dated demand gives the periods for its dates. Give --period and --start-date.")
    horizon = horizon or horizon_of(list(labels.values()), covers, wishes, place)
    shares = {text: _arrival(horizon, label, covers, place) for text, label in labels.items()}
    lists, outside = _summed(joined, entries, shares, horizon.count, covers)
    for (name, stage), figures in lists.items():
        product = joined.products[name]
        row = {str(each.get("name")): n for n, each in enumerate(product.stages)}.get(stage)
        if stage and row is None:
            raise InputError(f"{place}: {name} has no stage '{stage}'. Correct it, or give {flag('HEADER', '')}.")
        row = last_of(product.stages) if row is None else row
        product.stages[row]["receipts"], product.places["stages", row, "receipts"] = figures, place
    if outside[BEFORE]:
        warn(f"{place}: a quantity of {rounded(outside[BEFORE])} is overdue, and was taken to arrive in period 1.")
    if outside[AFTER]:
        warn(f"{place}: a quantity of {rounded(outside[AFTER])} arrives after the last period, and was left out.")
    return horizon


def _arrival(horizon: Horizon, label: Label, covers: Period | None, place: str) -> Shares:
    """What is overdue counts as such, and arrives in the first period."""
    shares = horizon.shares(label, covers, place)
    return shares + [(0, share) for index, share in shares if index == BEFORE]


def _summed(
    joined: JoinedItems, entries: Entries, shares: dict[str, Shares], count: int, covers: Period | None
) -> tuple[dict[Store, list[float]], dict[int, float]]:
    """Each store's quantities by period, and the sums of all that falls before and after the periods."""
    names = _items_of(joined, entries)
    _check_units(joined, entries, names, covers)
    stores = {store: (names[store[0]], store[1]) for store in dict.fromkeys(entries.stores) if store[0] in names}
    if len(stores) * count > sizes.DEMAND_FIGURES:
        raise TooLargeError(
            f"{entries.table.place}: {len(stores):,} items in {count:,} periods are more than the limit of "
            f"{sizes.DEMAND_FIGURES:,} figures. Give a longer --period, or a span with --start-date and --end-date."
        )
    lists = {store: [0.0] * (count + 2) for store in stores.values()}  # the last two are AFTER and BEFORE
    by_reference = {reference: lists[store] for reference, store in stores.items()}
    for store, label, quantity in zip(entries.stores, entries.labels, entries.quantities, strict=True):
        if figures := by_reference.get(store):
            for index, share in shares[label]:
                figures[index] += quantity * share
    outside = {index: sum(figures[index] for figures in lists.values()) for index in (BEFORE, AFTER)}
    return {store: figures[:count] for store, figures in lists.items()}, outside


def _items_of(joined: JoinedItems, entries: Entries) -> dict[str, str]:
    """The item of each name that has one."""
    references = {name for name, _ in set(entries.stores)}
    names, place = joined.names.matched(references), entries.table.place
    if len(names) == len(references):
        return names
    rows: dict[str, set[int]] = defaultdict(set)
    for (name, _), row in zip(entries.stores, entries.rows, strict=True):
        if name not in names:
            rows[name].add(row)
    unknown = Counter({name: len(own) for name, own in rows.items()})
    home = joined.items.table.place if joined.items else joined.draft.source or "the problem"
    shown = listed(f"'{name[:60]}' (row {min(rows[name])})" for name, _ in unknown.most_common())
    if not names:
        cure = f"Spell them alike, or name the column of items with {flag('HEADER', 'product')}."
        raise InputError(f"{place}: none of its items is in {home}: {shown}. {cure}")
    text = f"left out {counted(unknown.total(), 'row')} of {counted(len(unknown), 'item')} not in {home}: {shown}."
    ask("unknown-items", f"{text} Add them there, correct their names, or remove the rows.", place)
    return names


def _check_units(joined: JoinedItems, entries: Entries, names: dict[str, str], covers: Period | None) -> None:
    for reference, units in entries.units.items():
        place = f"{entries.table.place} ({reference[:60]})"
        for time in {unit.per or unit.time for unit in units} - {None, str(covers)}:
            text = f"the quantities are per {time}, but each is read as the whole of its {covers or 'period'}."
            raise InputError(f"{place}: {text} Give those, as in {flag('HEADER', 'demand (pcs)')}.")
        own = joined.products[names[reference]].counted_in if reference in names else None
        amounts = {unit_named(unit.quantity) for unit in units if unit.quantity and (unit.quantity != "pcs" or not own)}
        if reference in names and len(amounts := amounts | ({own} if own else set())) > 1:
            text = f"its quantities are in {' and '.join(sorted(amounts))}. Give them all in the item's own unit."
            joined.draft.faults.append(Fault(text, place=place))


def _settle_returns(entries: Entries, returns: str | None) -> None:
    negative = [entry for entry, quantity in enumerate(entries.quantities) if quantity < 0]
    if negative and returns is None:
        total = -sum(entries.quantities[entry] for entry in negative)
        ask(
            "returns",
            f"row {listed(dict.fromkeys(entries.rows[entry] for entry in negative))} has quantities below zero, "
            f"{rounded(total)} in all. They were taken off the demand, as returns that are sold again. "
            "Settle it with --returns net or --returns ignore.",
            entries.table.place,
            [Choice("Take them off the demand", {"returns": "net"}), Choice("Leave them out", {"returns": "ignore"})],
        )
    for entry in negative if returns == "ignore" else ():
        entries.quantities[entry] = 0.0


def _netted(figures: list[float]) -> list[float]:
    """Returns beyond a period's demand serve the next periods."""
    if min(figures) >= 0:
        return figures
    netted, returned = [], 0.0
    for figure in figures:
        netted.append(max(figure - returned, 0.0))
        returned = max(returned - figure, 0.0)
    return netted
