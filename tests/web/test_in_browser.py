"""The page in Chromium, as a planner uses it."""

import re
import shlex
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import openpyxl
import pytest
from visitors import HINGE_FIGURES, HINGE_FLAGS, LINE, endless_shop

from lotwise.system import sizes
from lotwise.system.numbers import rounded

STOOLS = ("--items", "stock.csv", "--bom", "parts.csv", "--demand-table", "demand.csv")
CARTS = ("routing.csv", "--items", "items.csv", "--bom", "bom.csv", "--holding-rate", "20%")
CALENDAR = ("--hours-per-day", 8, "--days-per-year", 250)
CART_FIGURES = {"Holding rate": "20", "Working hours": "8", "Working year": "250"}


def cost_in(workbook):
    return next(row[1] for row in openpyxl.load_workbook(workbook)["summary"].values if row[0] == "cost")


def open_hinge(tab):
    tab.drop("hinge.csv")
    tab.fill(HINGE_FIGURES)
    tab.press("Continue")


@pytest.mark.parametrize(
    ("words", "figures", "button"),
    [
        (("solve", "hinge.csv", *HINGE_FLAGS), HINGE_FIGURES, "Standing lots"),
        (("solve", *CARTS, *CALENDAR), CART_FIGURES, "Standing lots"),
        (("schedule", "hinge.csv", *HINGE_FLAGS), HINGE_FIGURES, "Timetable"),
        (("plan", *STOOLS), {}, "Plan by period"),
    ],
    ids=["line", "bill", "timetable", "periods"],
)
def test_the_tutorial_from_drop_to_download(new_tab, tutorial, cli, words, figures, button):
    tab = new_tab(with_pictures=True)
    cost = cli(*words, "--json").json["cost"]
    tab.drop(*sorted(word for word in words if str(word).endswith(".csv")))
    if figures:
        assert tab.page.locator(".wanted label").all_inner_texts() == list(figures)
        assert tab.button(button).is_disabled()
        tab.fill(figures)
        tab.press("Continue")
    tab.run(button)

    assert re.search(rf"Optimal \w+: cost {rounded(cost, 6)}", tab.text)
    assert shlex.split(tab.command)[:-2] == ["lotwise", *map(str, words)]
    pictures = tab.page.locator("main img").all()
    for picture in pictures:
        picture.scroll_into_view_if_needed()
        assert picture.evaluate("async image => (await image.decode(), image.naturalWidth > 0 && image.alt)")
    assert cost_in(tab.download("Workbook")) == pytest.approx(cost)
    problem = cli("check", tab.download("Problem"), "--json").json
    assert problem["stages"] == cli("check", *words[1:], "--json").json["stages"]
    report = tab.download("Report").read_text("utf-8")
    assert f"cost {rounded(cost, 6)}" in report
    assert report.count("<img") == len(pictures) > 0


def test_it_says_which_table_each_file_is_and_what_a_command_lacks(tab, tutorial):
    tab.drop("demand.csv", "parts.csv", "stock.csv")
    tables = [tab.field(f"Table of {name}.csv").input_value() for name in ("demand", "parts", "stock")]
    assert tables == ["demand_table", "bom", "items"]
    assert tab.button("Timetable").is_disabled()
    assert "no stage names its machine" in tab.page.inner_text("#about-schedule")

    tab.field("Table of demand.csv").select_option("Not used")
    tab.press("Apply changes")
    assert "no item has a demand" in tab.page.text_content(".wanted")


def test_columns_are_named_from_their_lists(tab, cli):
    tab.choose("eigen.csv", "Gang;Rüsten;Lager;Bedarf\nSägen;400;1;1000\nFräsen;100;3;1000\n")
    assert "no header row was found" in tab.text
    assert tab.page.locator("tr", has_text="Gang").last.locator("td").all_inner_texts()[-2:] == ["Sägen", "Fräsen"]
    for header, field in {"Gang": "stage", "Rüsten": "setup_cost", "Lager": "holding_cost", "Bedarf": "demand"}.items():
        tab.field(f"Read {header} as").select_option(field)
    tab.press("Apply changes")
    tab.run("Standing lots")
    assert f"cost {rounded(cli('solve', '-', '--json', stdin=LINE).json['cost'], 6)}" in tab.text
    assert '--column "Rüsten=setup_cost"' in tab.command


def test_a_question_is_answered_by_a_click(tab, cli):
    content = "Item,Annual Demand,Order Cost,Unit Cost,Lead Time,Service Level %,Demand Std Dev\nA,900,50,8,14,95,60\n"
    tab.choose("items.csv", content)
    tab.fill({"Holding rate": "20"})
    tab.press("Continue")
    assert "'Lead Time' has no unit" in tab.page.inner_text("#questions")

    tab.press("Read 'Lead Time' as lead_time (days)")
    assert "Questions" not in tab.text
    tab.run("Standing lots")
    Path("items.csv").write_text(content)
    result = cli(*shlex.split(tab.command)[1:], "--json").json
    assert result["questions"] == []
    assert result["stages"][0]["reorder_point"] == pytest.approx(
        900 * 14 / 365.25 + result["stages"][0]["safety_stock"]
    )


def test_stop_keeps_the_best_plan_and_a_reload_loses_nothing(tab, new_tab):
    tab.choose("shop.json", endless_shop())
    tab.unfold("More figures")
    tab.fill({"Time limit": "3600"})
    tab.page.reload()
    tab.press("Timetable")
    tab.page.locator("[data-live=gap]", has_text="%").wait_for()
    tab.page.reload()
    cost, bound = (float(tab.page.inner_text(f"[data-live={key}]").replace(",", "")) for key in ("cost", "bound"))
    assert 0 < bound < cost

    tab.page.go_back()
    tab.follow("Watch it, or stop it")

    other = new_tab()
    other.choose("line.csv", LINE)
    other.run("Standing lots")
    assert "Optimal plan" in other.text

    tab.run("Stop")
    assert "You stopped the search" in tab.text
    kept = float(re.search(r"Feasible timetable: cost ([\d,.]+\d)", tab.text)[1].replace(",", ""))
    assert bound <= kept <= cost * (1 + 1e-5)
    assert "--time-limit 3600" in tab.command


def test_a_bad_file_is_named_and_can_be_replaced(tab):
    tab.choose("line.csv", LINE.replace("400", "four hundred"))
    assert "line.csv, row 2 (cut): setup_cost" in tab.page.get_by_role("alert").inner_text()
    assert tab.button("Standing lots").is_disabled()
    tab.choose("line.csv", LINE)
    assert "Lotwise has read 1 product, 2 stages." in tab.text


def test_too_large_a_file_is_refused_on_the_page(new_tab, monkeypatch, cli):
    monkeypatch.setattr(sizes, "FILE_BYTES", 50)
    Path("line.csv").write_text(LINE)
    tab = new_tab()
    tab.start_to_drop("line.csv")
    tab.page.get_by_role("alert").get_by_text("line.csv: the file is larger than the limit").wait_for()
    assert tab.page.url.endswith("/")


def test_a_limit_is_added_and_the_runs_stand_side_by_side(tab, tutorial, cli):
    open_hinge(tab)
    tab.run("Standing lots")
    tab.unfold("Add a limit")
    tab.fill({"Limit": "20000"})
    tab.run("Run again and compare")

    tab.download("added-limits.csv")
    before, now = (
        cli("solve", "hinge.csv", *HINGE_FLAGS, "--json").json,
        cli(*shlex.split(tab.command)[1:], "--json").json,
    )
    assert [(limit["measure"], limit["max"]) for limit in now["limits"]] == [("stock_value", 20000)]
    costs = tab.page.locator(".sides tr", has=tab.page.get_by_text("Cost", exact=True)).locator("strong")
    assert costs.all_inner_texts() == [rounded(before["cost"]), rounded(now["cost"])]
    assert f"The cost rises by {rounded(now['cost'] - before['cost'], 6)}" in tab.text


def test_two_tabs_on_one_address_go_their_own_ways(tab, new_tab, tutorial):
    open_hinge(tab)
    other = new_tab()
    other.page.goto(tab.page.url)
    tab.fill({"Holding rate": "11"})
    other.fill({"Demand": "60000"})
    tab.run("Standing lots")
    other.run("Standing lots")
    tab.page.reload()
    assert "--demand 120000/year --holding-rate 11%" in tab.command
    assert "--demand 60000/year --holding-rate 22%" in other.command


def test_back_undoes_what_was_applied_and_keeps_what_was_refused(tab, tutorial):
    open_hinge(tab)
    tab.fill({"Lot step": "100"})
    tab.press("Apply changes")
    tab.page.go_back()
    assert (tab.field("Lot step").input_value(), tab.field("Demand").input_value()) == ("", "120000")

    tab.unfold("Keep only some rows")
    tab.fill({"Has the value": "H-40"})
    tab.press("Apply changes")
    tab.press("Go back")
    assert tab.field("Has the value").input_value() == "H-40"


def test_a_long_table_sorts_filters_and_turns_its_pages(tab):
    rows = "".join(f"A-{n},{n},50,1\n" for n in range(1, 301))
    tab.choose("items.csv", f"item,demand,setup_cost,holding_cost\n{rows}")
    tab.run("Standing lots")
    table = tab.page.locator("section", has=tab.page.get_by_role("heading", name="Plan", exact=True))

    def shows(first, count):
        table.get_by_text(count).wait_for()
        table.locator("tbody tr:first-child td:first-child").get_by_text(first, exact=True).wait_for()
        return table.locator("tbody:not(.total) tr").count()

    table.get_by_role("button", name="Last").click()
    assert shows("A-276", "Rows 276 to 300 of 300") == 25
    table.get_by_role("button", name="product").click()
    table.locator("[aria-sort=ascending] button").press("Enter")
    assert shows("A-300", "Rows 1 to 25 of 300") == 25
    assert table.locator("[aria-sort=descending] button:focus").count() == 1
    table.get_by_label("Filter Plan").fill("a-29")
    assert shows("A-299", "Rows 1 to 11 of 11 (of 300 in all)") == 11
    tab.page.reload()
    assert shows("A-299", "Rows 1 to 11 of 11") == 11


@pytest.mark.parametrize("width", [1280, 768], ids=["laptop", "tablet"])
def test_it_works_by_keyboard_and_fits_the_window(new_tab, tutorial, width):
    tab = new_tab(width=width)

    def tab_to(words):
        for _ in range(60):
            tab.page.keyboard.press("Tab")
            if (
                tab.page.evaluate("() => (document.activeElement.labels?.[0] ?? document.activeElement).innerText")
                == words
            ):
                return tab.fits_the_window()
        return False

    with tab.page.expect_file_chooser() as dialog:
        assert tab_to("Choose files")
        tab.page.keyboard.press("Space")
    dialog.value.set_files("hinge.csv")
    tab.page.locator("#demand:focus").wait_for()
    for label, figure in HINGE_FIGURES.items():
        assert label == "Demand" or tab_to(label)
        tab.page.keyboard.type(figure)
    tab.key("Enter")
    assert tab_to("Standing lots")
    tab.key("Enter")
    tab.await_result()
    assert tab_to("Lot step")
    tab.page.keyboard.type("100")
    tab.key("Enter")
    tab.await_result()
    assert tab_to("Workbook")
    assert "--lot-step 100" in tab.command
    assert tab_to("Full tables")
    tab.key("Enter")
    assert tab.fits_the_window()
    controls = "() => [...document.querySelectorAll('input:not([type=hidden]), select')]"
    tab.follow("Your data")
    assert tab.page.evaluate(f"{controls}.filter(one => !one.labels.length && !one.ariaLabel).length") == 0


def test_names_from_files_stay_text(tab, cli):
    name, markup = '<img src=x onerror=alert(1)> $(touch x) "q".csv', "<script>alert(2)</script>"
    content = f"product,stage,demand,setup_cost,holding_cost,{markup}\n{markup},<b>cut</b>,1000,400,1,<i>x</i>\n"
    tab.choose(name, content)
    assert all(text in tab.text for text in (name, markup, "<b>cut</b>", "<i>x</i>"))
    tab.field(f"Read {markup} as").select_option("resource")
    tab.run("Standing lots")
    assert f"Lot sizes for {markup}" in tab.text
    assert tab.page.locator("main script, main b, main i, main img:not(.picture)").count() == 0
    assert shlex.split(tab.command)[:5] == ["lotwise", "solve", name, "--column", f"{markup}=resource"]
    assert f"'{name}'" in tab.command


def test_a_page_of_another_origin_can_neither_read_nor_change(server, client, chromium, tmp_path):
    run = client.solve({"line.csv": LINE}).path
    home = server.address
    (tmp_path / "index.html").write_text(
        f'<form method="post" action="{home}cases"><button name="example" value="routing">Send</button></form>'
        f'<img src="{home}{run[1:]}/pictures/0"><iframe src="{home}{run[1:]}"></iframe><a href="{home}">Start</a>'
    )
    count = len(server.cases.cases)
    handler = partial(SimpleHTTPRequestHandler, directory=tmp_path)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as elsewhere, chromium.new_context() as window:
        threading.Thread(target=elsewhere.serve_forever, args=[0.02]).start()
        try:
            page = window.new_page()
            page.goto(f"http://127.0.0.1:{elsewhere.server_port}/")
            assert page.evaluate("() => document.images[0].naturalWidth") == 0
            assert "Optimal" not in page.frames[1].content()
            with page.expect_navigation() as sent:
                page.get_by_role("button").click()
            assert (sent.value.status, len(server.cases.cases)) == (403, count)
            page.go_back()
            page.get_by_role("link").click()
            assert page.get_by_text("Drop your files here").is_visible()
        finally:
            elsewhere.shutdown()


def test_an_example_needs_no_file(tab, cli):
    tab.page.get_by_role("button", name="pumps").click()
    tab.run("Plan by period")
    assert cli("check", tab.download("Problem"), "--json").json == cli("check", "example:pumps", "--json").json
    tab.follow("Full tables")
    orders = cli("plan", "example:pumps", "--json").json["orders"]
    assert tab.page.locator(".grid tbody tr").count() == min(25, len(orders))
