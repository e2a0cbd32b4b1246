"""The size limits, each checked before the memory or time that it guards is spent. docs/input.md lists them."""

FILE_BYTES = 100_000_000
"""A file, or a workbook once unpacked."""

FILES = 30
"""Of one case on the page of `lotwise serve`."""

NESTING = 100
"""Levels of keys and brackets in JSON or TOML."""

STAGES = 500_000

BOM_LINES = 1_000_000

BOM_LEVELS = 1_000
"""Products in a chain of parents and components."""

PERIODS = 10_000
"""Of demand by period."""

TABLE_ROWS = 1_000_000
"""Of any table. Order lines are the longest."""

DEMAND_FIGURES = 5_000_000
"""Items times periods, in a table of dated demand or of receipts."""

DOUBLINGS = 48
"""Of power-of-two cycles, from the step to the longest cycle."""

PRICE_BREAKS = 50
"""Of one stage."""

COLUMNS = 1_000
"""Columns of a table, up to the last that holds anything."""

LOTS = 5_000_000
"""Lots of one stage that a method has to look at."""

HELD_LOTS = 150_000_000
"""Lots of all the stages that the recursion holds in memory at once."""

MODEL_ARCS = 2_000_000
"""Binaries of a Pyomo model."""

MODEL_SEGMENTS = 300_000
"""Binaries of a ratio model, each of which brings two more variables and some rows."""

STAGE_PERIODS = 500_000
"""Stages times periods of a plan by period."""

PLANNED_PERIODS = 1_000
"""Of a plan by period. Wagner and Whitin's recursion grows with their square."""

MACHINES = 10_000
"""Of one resource."""

MACHINE_PAIRS = 20_000
"""Pairs of stages that share a machine, in the exact model of a timetable."""

REFERENCE_ARCS = 50_000_000

LISTED_ARCS = 1_000_000_000
"""Arcs that the tuned recursion has to cost one by one, because no shortcut applies."""

PLANS = 2_000_000
"""Plans that `enumerate` visits."""

RUNS = 2_000_000
"""Production runs in a simulated period or a timetable."""

ALTERNATIVES = 1_000

INDEX = 2**62
"""Lots are counted in 64-bit integers."""

ENOUGH_FAULTS = 1_000
"""With this many bad cells or fields, looking for further faults only delays the message."""
