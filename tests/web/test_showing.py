"""Sorted tables, sentences without flags, and two results side by side."""

import pytest

import lotwise
from lotwise.reports.comparison import compared
from lotwise.reports.tables import TextTable
from lotwise.web.tables import View, page_of, store, table_file
from lotwise.web.wording import for_page


@pytest.mark.parametrize(
    "ascending",
    [
        ["-1,093.19", "0", "1e-07", "9.5", "10", "1,000"],
        ["1/3", "1/2", "1", "3/2", "2"],
        ["2 weeks", "16 weeks"],
        ["9.5%", "88.2%"],
        ["2031-03-03", "2031-10-01", "2032-01-05"],
        ["0010", "A-9", "a-10", "B"],
    ],
    ids=lambda cells: cells[0],
)
def test_cells_sort_by_what_they_mean_and_empty_ones_come_last(tmp_path, ascending):
    store(TextTable("t", ["c"], [[cell] for cell in ["-", *ascending[1:], ascending[0]]]), tmp_path, "t")
    for is_descending, expected in ((False, ascending), (True, ascending[::-1])):
        rows = page_of(table_file(tmp_path, "t"), View(0, is_descending)).table.rows
        assert [cell for (cell,) in rows] == [*expected, "-"]


def test_a_page_of_a_long_table_is_short_and_a_filtered_one_has_no_total(tmp_path):
    rows = [[f"item {n}", "press" if n % 2 else "saw"] for n in range(20_000)]
    store(TextTable("t", ["item", "machine"], rows, total=["total", ""]), tmp_path, "t")
    last = page_of(table_file(tmp_path, "t"), View(page=10**6))
    assert (last.view.page, last.table.rows, last.table.total) == (800, rows[-25:], ["total", ""])
    found = page_of(table_file(tmp_path, "t"), View(words="SAW 1999"))
    assert (found.table.rows, found.table.total) == (rows[19_990::2], None)


@pytest.mark.parametrize(
    ("sentence", "shown"),
    [
        ("Give --holding-rate, such as 20%.", 'Give <a href="/c#holding_rate">Holding rate</a>, such as 20%.'),
        (
            'Give --column "<b>=".',
            'Give <a href="/c#columns">the reading &#39;not used&#39; for &#39;&lt;b&gt;&#39;</a>.',
        ),
        ("--output plan.xlsx or plan.csv lists all.", '<a href="?tab=tables">Full tables</a> lists all.'),
        ("Use `lotwise schedule` or `<x>`.", 'Use <a href="/c#commands">Timetable</a> or <code>&lt;x&gt;</code>.'),
        ("./--demand.csv: a--period & --unknown", "./--demand.csv: a--period &amp; --unknown"),
    ],
)
def test_flags_become_links_and_all_else_stays_text(sentence, shown):
    assert for_page(sentence, "/c") == shown


def eoq(demand, **settings):
    items = {"A": demand, "B": 100}
    stage = {"name": "buy", "setup_cost": 50, "holding_cost": 1}
    products = [{"name": name, "demand": rate, "stages": [stage]} for name, rate in items.items()]
    return lotwise.read({"time_unit": "week", "calendar": {"days_per_week": 5}, "products": products}, **settings)


def test_a_comparison_gives_the_change_and_the_stages_that_make_it():
    change, table = compared(lotwise.solve(eoq(100)), lotwise.solve(eoq(400)))
    assert change.text == "The cost rises by 100 (50%)."
    assert table.rows == [["A", "buy", "100", "200", "100.00", "200.00", "100.00"]]


def test_costs_of_different_times_are_not_subtracted():
    weekly = lotwise.solve(eoq(100))
    for other in (lotwise.solve(eoq(100, time_unit="day")), lotwise.plan(eoq(100), periods=4)):
        assert ["cannot be subtracted" in block.text for block in compared(weekly, other)] == [True]
