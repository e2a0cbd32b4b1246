"""What the reports say differently of each kind of result."""

from typing import NamedTuple

from lotwise.system.plans.parts import ResultKind

WHOLE_PLAN = 60
"""Up to this many stages, a screen or two, a plan on a grid of time is shown whole and in its own order."""


class Wording(NamedTuple):
    title: str
    footer: str
    today_note: str = "Both costs leave out waiting."
    waiting_column: str = "waiting cost"
    waiting_place: str = "on top of"
    most_violations: int = 10
    """In the terminal."""
    long_table: int = WHOLE_PLAN


def _standing_footer(choices: str) -> str:
    return (
        f"A ratio is the successor's cycle over the stage's own. \"Optimal\" means proven cheapest within the stated "
        f"{choices}, ratios and start rules, for constant demand{{waiting}}. "
        "The timetable does not resolve clashes on a shared machine."
    )


WORDING: dict[ResultKind, Wording] = {
    "lots": Wording("Lot sizes", _standing_footer("lots"), most_violations=200, long_table=40),
    "cycles": Wording("Lot sizes", _standing_footer("cycles")),
    "timetable": Wording(
        "Timetable",
        '"Optimal" means proven cheapest, waiting included, among timetables with equal lots at equal intervals and '
        "power-of-two cycles, for constant demand and setups that do not depend on the sequence.",
        today_note="Today's cost leaves out waiting and clashes.",
        waiting_column="of which waiting",
        waiting_place="part of",
    ),
}
