"""A problem that is written as CSV reads back without flags, or says which it needs."""

import pytest

import lotwise
from lotwise.data.examples import EXAMPLES

NEED_MORE_TABLES = ("plant", "bikes", "pumps")


@pytest.mark.parametrize("name", [name for name in EXAMPLES if name not in NEED_MORE_TABLES])
def test_an_example_reads_back_to_the_same_cost(cli, name):
    written = cli("example", name, "--output", "copy.csv")
    assert (written.code, "warning" in written.err) == (0, False)
    cost = lotwise.solve(lotwise.read(f"example:{name}")).cost
    assert lotwise.solve(lotwise.read("copy.csv")).cost == pytest.approx(cost, rel=1e-12)


@pytest.mark.parametrize("name", NEED_MORE_TABLES)
def test_the_other_examples_are_refused(cli, name):
    assert "a CSV cannot hold" in cli("example", name, "--output", "copy.csv").err


def test_a_yearly_rate_on_price_breaks_still_needs_the_calendar(tmp_path):
    stage = {"name": "buy", "setup_cost": 9, "unit_value": 2, "holding_rate": 0.2, "price_breaks": [[400, 1.5]]}
    products = [{"demand": 9, "stages": [stage]}]
    problem = lotwise.Problem(time_unit="day", calendar={"days_per_year": 250}, products=products)
    with pytest.warns(lotwise.InputWarning, match="Read it with --days-per-year 250"):
        lotwise.write(problem, tmp_path / "copy.csv")
    assert lotwise.read(tmp_path / "copy.csv", days_per_year=250).products == problem.products
