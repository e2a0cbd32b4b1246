"""A result's typed parts, and the codes of broken rules."""

import json
import pickle

import lotwise
from lotwise.system.notes import FOR_THAT_STEP


def item(settings=None, **fields):
    stage = {"name": "make", "setup_cost": 10, "holding_cost": 1} | fields
    return lotwise.read({"products": [{"name": "bolt", "demand": 10, "stages": [stage]}]} | (settings or {}))


def test_each_broken_rule_has_its_code():
    limits = [{"name": "few", "measure": "setups", "max": 0.01}]
    problem = item({"limits": limits}, lot_step=2, max_lot=20, max_stock=25, shelf_life=2)
    result = pickle.loads(pickle.dumps(lotwise.evaluate(problem, [31])))
    assert [rule.code for rule in result.violations] == ["lot_step", "max_lot", "max_stock", "shelf_life", "limit"]
    assert str(result.violations[1]).endswith("lot 31 is above max_lot 20.")
    assert {type(rule) for rule in result.to_dict()["violations"]} == {str}


def test_todays_lots_off_the_grid_are_no_broken_rule_even_after_saving():
    result = lotwise.solve(item({"cycle_step": 1}, current_lot=37, max_lot=30))
    for each in (result, lotwise.Result.from_dict(json.loads(result.to_json()))):
        assert (each.kind, each.today.is_off_grid) == ("cycles", True)
        assert [rule.partition(": ")[2] for rule in each.today.broken_rules] == ["lot 37 is above max_lot 30."]


def test_a_saved_proof_for_one_step_still_says_so():
    saved = lotwise.solve(item()).to_dict()
    assert not lotwise.Result.from_dict(saved).proof.for_one_step
    released = (
        "The step was chosen first, and the proof holds for that step, its halves and its doubles. "
        "Give cycle_step to try another."
    )
    result = lotwise.Result.from_dict(saved | {"warnings": [f"Another remark. {released}"]})
    assert "proven for its step" in result.summary()
    assert (result.proof.full_message, result.to_dict().keys()) == (FOR_THAT_STEP, saved.keys())
