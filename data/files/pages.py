"""One sheet of a workbook of any form, before its merged cells are spelled out."""

from dataclasses import dataclass, field

from .merged_cells import Grid, Range
from .sheets import check_columns, check_rows


@dataclass
class Page:
    place: str
    grid: Grid = field(default_factory=dict)
    merged: list[Range] = field(default_factory=list)
    hidden_rows: set[int] = field(default_factory=set)

    def put(self, area: Range, value: object) -> None:
        if value not in (None, ""):
            self.grid.setdefault(area.top, {})[area.left] = value
            check_columns(self.place, area.left)
            check_rows(self.place, len(self.grid))
        if (area.left, area.top) != (area.right, area.bottom):
            self.merged.append(area)
