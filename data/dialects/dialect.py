"""What a dialect can say. Tables go by their names: stages, items, bom and so on."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from lotwise.data.quantities.units import Unit
from lotwise.data.records.column import Spellings
from lotwise.data.records.columns import ColumnStep
from lotwise.data.records.table import Table

MINUTES, SECONDS = Unit(time="minute"), Unit(time="second")


class HeaderRule(NamedTuple):
    """Headers that mean a field, and their usual unit. The table must have one of the headers `beside`, if any.

    The empty field leaves the column unused.
    """

    headers: str
    field: str
    unit: Unit | None = None
    beside: str = ""
    tables: tuple[str, ...] = ("stages", "items")
    is_helper: bool = False
    """Whether `field` is a name of the dialect's own, for figures that only its `edit_rows` sees."""
    unless: str = ""
    """Headers that the table must not have."""
    is_announced: bool = True
    """Whether a warning names the unit. If not, that is left to `edit_rows`."""


class UnusedField(NamedTuple):
    """Headers of a field that would change a time, quantity or cost. A row that sets it draws a question."""

    headers: str
    effect: str
    """It completes the sentence "In row 3 it ..."."""
    cure: str = ""
    field: str | None = None
    """What the column can be read as. It stands for a `cure`."""
    beside: str = ""
    lacking: str = ""
    """A field whose column makes the question needless."""
    neutral: tuple[float, ...] = (0,)


@dataclass(frozen=True, kw_only=True)
class Dialect:
    """Exports are trimmed and mixed, so no file is recognised as a whole: each rule and step has its own sign.

    Every step sees every table of its name, and must leave those alone that are not the vendor's.
    """

    headers: Mapping[str, Spellings] = field(default_factory=dict)
    """By table, the headers that mean the same wherever they stand. The other tables inherit those of the stages."""
    rules: tuple[HeaderRule, ...] = ()
    name_columns: Mapping[str, ColumnStep] = field(default_factory=dict)
    """Runs before the table's own steps, to read a column by what it holds."""
    review_columns: Mapping[str, ColumnStep] = field(default_factory=dict)
    """Runs after them, to ask about what they found."""
    edit_rows: Mapping[str, Callable[[Table], None]] = field(default_factory=dict)
    """Runs on the records, to derive fields and to drop rows."""
    unused_fields: tuple[UnusedField, ...] = ()

    list_prefix: str = ""
    """A pattern for the name of a nested list, where it stands before a header."""
    line_header: str = ""
    other_list_header: str = ""
    """Patterns for the headers of a nested bill's lines, and for those of its other lists."""
    item_label: str = ""
    """A pattern for the way in which an item is shown. Its one group is the item's code."""
    default_sequence: int | None = None
    """What a column Sequence holds in every row, if nobody has numbered the operations."""
    version_headers: str = ""
    currency_headers: str = ""
    phantom_marks: Mapping[str, str] = field(default_factory=dict)
    """From the start of a squeezed header to a pattern for the cells that mark a phantom under it."""
