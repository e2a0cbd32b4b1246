"""Join a table of resources to the stages: which of its columns they name it by, and what it gives to them."""

from collections.abc import Collection
from typing import Any

from lotwise.data.drafts import Draft
from lotwise.data.quantities.conversion import dicts_in
from lotwise.data.records.table import Table
from lotwise.data.rows.cells import is_zero
from lotwise.system.errors import listed
from lotwise.system.notes import ask, warn

from .names import ItemNames

_FOR_STAGES = ("setup_time", "setup_rate")


def join_resources(draft: Draft, tables: Collection[Table]) -> None:
    """The resources take the names that the stages use, and give a setup's time and rate to those that have none."""
    resources = [resource for _, resource in dicts_in(draft.document, "resources")]
    if not tables or not resources:
        return
    stages = [stage for _, product in dicts_in(draft.document, "products") for _, stage in dicts_in(product, "stages")]
    stages = [stage for stage in stages if isinstance(stage.get("resource"), str)]
    _rename(resources, stages)
    _ask_about_unmatched(resources, stages, draft)
    offers = {str(each.get("name")): {key: each.pop(key) for key in _FOR_STAGES if key in each} for each in resources}
    for stage in stages:
        for key, cell in offers.get(stage["resource"], {}).items():
            is_needed = key == "setup_time" or "setup_time" in stage
            if is_needed and key not in stage and not is_zero(cell):
                stage[key] = cell
                if draft.columns is not None:
                    draft.columns.add(key)
    if any("run_efficiency" in table.fields for table in tables) and any("efficiency" in each for each in resources):
        warn("the efficiency of the resources is not used, because the routing's run times count one already.")
        for resource in resources:
            resource.pop("efficiency", None)


def _rename(resources: list[dict[str, Any]], stages: list[dict[str, Any]]) -> None:
    """A stage may give any code or name of its resource, and in another case."""
    pairs: dict[int, list[tuple[str, str]]] = {}
    for resource in resources:
        for column, alias in resource.pop("alias", {}).items():
            pairs.setdefault(column, []).append((alias, resource.setdefault("name", alias)))
    by_name = {str(resource.get("name")): resource for resource in resources}
    matched = ItemNames(by_name, pairs.values()).matched(stage["resource"] for stage in stages)
    spellings: dict[str, str] = {}
    for stage in stages:
        if name := matched.get(stage["resource"]):
            stage["resource"] = spellings.setdefault(name, stage["resource"])
    for resource in resources:
        if str(resource.get("name")) in spellings:
            resource["name"] = spellings[str(resource["name"])]


def _ask_about_unmatched(resources: list[dict[str, Any]], stages: list[dict[str, Any]], draft: Draft) -> None:
    """Idle resources are usual in a plant's list, but not beside stages whose own resource is missing from it."""
    stated, used = {str(each.get("name")) for each in resources}, {stage["resource"] for stage in stages}
    idle, unstated = sorted(stated - used), sorted(used - stated)
    defaults = draft.document.get("defaults")
    if idle and (unstated or not used) and not (isinstance(defaults, dict) and "resource" in defaults):
        cure = "Give the routing a column that names each stage's resource"
        if unstated:
            cure = f"The stages have {listed(unstated, 3)}. If these are the same, name them alike"
        ask("unmatched-resources", f"no stage is on the resource {listed(idle, 3)}, so it has no effect. {cure}.")
