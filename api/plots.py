"""Pictures, each a Matplotlib figure. A plot of one product takes its name, and otherwise shows the costliest."""

from lotwise.reports.charts import plot_profile as profile
from lotwise.reports.charts import plot_scaling as scaling
from lotwise.reports.charts import plot_sweep as sweep
from lotwise.reports.flow import plot_flow as flow
from lotwise.reports.plots import plot_costs as costs
from lotwise.reports.plots import plot_stock as stock
from lotwise.reports.plots import plot_timetable as timetable

__all__ = ["costs", "flow", "profile", "scaling", "stock", "sweep", "timetable"]
