"""The figures of a progress line are true of the problem that was asked."""

import pickle

import lotwise
from lotwise.solvers.clock import Progress


def test_a_line_carries_its_figures_to_another_process():
    line = pickle.loads(pickle.dumps(Progress("searching", 1250.0, 1000.0, 0.2)))
    assert line == "searching, best 1,250, bound 1,000, gap 20% (Ctrl-C keeps this plan)"
    assert (line.step, line.cost, line.bound, line.gap) == ("searching", 1250, 1000, 0.2)


def test_no_cost_is_shown_while_limits_are_found_to_conflict():
    limits = [{"name": "few", "measure": "setups", "max": 0.15}, {"name": "lean", "measure": "stock", "max": 9000}]
    lines = []
    result = lotwise.solve(lotwise.read("example:routing", limits=limits), progress=lines.append)
    assert (result.status, len(result.conflicts)) == ("infeasible", 2)
    assert "finding the rules that conflict" in lines
    assert [line for line in lines if line.cost is not None] == []
