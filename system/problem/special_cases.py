"""The special cases of the paper's Section 2, by their authors' names."""

from typing import Any

from lotwise.system.errors import InputError, hint, listed
from lotwise.system.notes import warn

from .problem import Problem
from .ratios import keyword

SYSTEMS = {
    "klapka": ("integer", "earliest"),
    "thomas": ("integer", "input-ready"),
    "schussel": ("nested", "lot-complete"),
    "taha-skeith": ("nested", "lot-complete"),
    "crowston-wagner-williams": ("nested", "earliest"),
    "streck": ("equal", "earliest"),
}
"""Each system's ratio set and start rule. Streck's lets the lot shrink at one stage, its split."""


def with_system(problem: Problem, system: str, split: str | None = None) -> Problem:
    """The problem with a system's rules as its defaults. `split` is a stage's name, or its row counted from 1."""
    name = keyword(system)
    if name not in SYSTEMS:
        raise InputError(f"system '{system}' is unknown. {hint(name, SYSTEMS)}")
    if (name == "streck") != (split is not None):
        raise InputError("the system streck, and no other, takes a split (--split): the stage after which lots shrink.")
    document = problem.to_dict()
    document["defaults"]["ratio"], document["defaults"]["start"] = SYSTEMS[name]
    own = [s["name"] for product in document["products"] for s in product["stages"] if s.keys() & {"ratio", "start"}]
    if own:
        warn(f"{listed(own)} keep their own ratio or start in place of those of the system {name}.")
    if split is not None:
        _split(document["products"], split, {line.component for line in problem.bom or ()})
    return Problem(**document)


def _split(products: list[dict[str, Any]], split: str, components: set[str]) -> None:
    """Every product must have the stage. With a bill of materials one is enough, and a component's last will do."""
    found, lacking = False, []
    for product in products:
        stages = {str(row): stage for row, stage in enumerate(product["stages"], 1)}
        stages |= {stage["name"]: stage for stage in product["stages"]}
        stage, linked = stages.get(split), any("successor" in each for each in product["stages"])
        if stage is None:
            lacking.append(product)
            continue
        is_last = "successor" not in stage if linked else stage is product["stages"][-1]
        if not is_last or product["name"] in components:
            stage.setdefault("ratio", "nested")
            found = True
        elif not components:
            raise InputError(f"split '{split}' is the last stage, which has no ratio. Choose an earlier one.")
    if components and not found:
        names = [stage["name"] for product in products for stage in product["stages"] if stage["name"] != split]
        raise InputError(f"split '{split}' is no stage that feeds another. {hint(split, names)}")
    if lacking and not components:
        names = [stage["name"] for stage in lacking[0]["stages"]]
        raise InputError(f"split '{split}' is no stage of {lacking[0]['name']}. {hint(split, names)}")
