"""One list of sections, drawn by the terminal, the page and the workbook."""

from dataclasses import dataclass, replace

import pytest

import lotwise
from lotwise.reports import contents
from lotwise.reports.blocks import Paragraph, Report, Section
from lotwise.reports.page import to_html
from lotwise.reports.spreadsheets import result_sheets
from lotwise.reports.tables import TextTable, cost_format
from lotwise.reports.terminal import print_result
from lotwise.system.plans.parts import Proof

NO_PLAN = lotwise.Result("no-solution", "dp")
ORDERS = TextTable("Orders", ["item", "quantity"], [["bolt", "70"]])


@pytest.mark.parametrize("applies", [True, False])
def test_one_entry_adds_a_section_to_every_output(applies, monkeypatch, capsys):
    section = Section("orders", lambda _: applies, lambda _: [ORDERS], sheet=lambda _: [["item"], ["bolt"]])
    monkeypatch.setattr(contents, "SECTIONS", [*contents.SECTIONS, section])
    print_result(NO_PLAN)
    outputs = capsys.readouterr().out, to_html(NO_PLAN), str(result_sheets(NO_PLAN))
    assert ["bolt" in text for text in outputs] == [applies] * 3


def test_another_class_of_result_brings_its_own_list(monkeypatch, capsys):
    @dataclass
    class Orders:
        proof: Proof

    def shown(result):
        return [Paragraph(result.proof.headline("orders", "12 EUR")), ORDERS]

    sections = [Section("orders", lambda _: True, shown, sheet=lambda result: [["gap"], [result.proof.gap]])]
    monkeypatch.setitem(contents.REPORTS, Orders, lambda result: Report(result, sections, "Orders by week"))
    result = Orders(Proof("optimal", "dp", gap=0))
    print_result(result)
    for text in (capsys.readouterr().out, to_html(result)):
        assert "Optimal orders: cost 12 EUR, proven (dp, 0.00 s)." in text and "bolt" in text
    assert result_sheets(result) == {"orders": [["gap"], [0]]}


def test_the_page_sets_backticks_as_escaped_code():
    result = replace(NO_PLAN, warnings=["<i>Use</i> `lotwise <b>` & a lone ` mark."])
    for page in (to_html(result), result._repr_html_()):
        assert "&lt;i&gt;Use&lt;/i&gt; <code>lotwise &lt;b&gt;</code> &amp; a lone ` mark." in page


def test_people_get_six_digits_and_files_get_all():
    result = lotwise.solve(lotwise.read("example:routing"))
    assert "cost 53.9463 EUR per day" in result.summary()
    assert result_sheets(result)["summary"][2][:2] == ("cost", result.cost)
    assert [cost_format(cost)(cost) for cost in (123456.789, 1234.567, 0.123456)] == ["123,457", "1,234.57", "0.1235"]
