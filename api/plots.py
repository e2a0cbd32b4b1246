"""Pictures, each a Matplotlib figure. A plot of one product takes its name, and otherwise shows the costliest."""

from .reports.charts import plot_profile as profile
from .reports.charts import plot_scaling as scaling
from .reports.charts import plot_sweep as sweep
from .reports.flow import plot_flow as flow
from .reports.plots import plot_costs as costs
from .reports.plots import plot_stock as stock
from .reports.plots import plot_timetable as timetable

__all__ = ["costs", "flow", "profile", "scaling", "stock", "sweep", "timetable"]
