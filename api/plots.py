"""Pictures, each a Matplotlib figure. A plot of one product takes its name, and otherwise shows what costs most."""

from lotwise.reports.pictures.charts import plot_profile as profile
from lotwise.reports.pictures.charts import plot_scaling as scaling
from lotwise.reports.pictures.charts import plot_sweep as sweep
from lotwise.reports.pictures.flow import plot_flow as flow
from lotwise.reports.pictures.gantt import plot_gantt as gantt
from lotwise.reports.pictures.network import plot_network as network
from lotwise.reports.pictures.periods import plot_load as load
from lotwise.reports.pictures.periods import plot_orders as orders
from lotwise.reports.pictures.plots import plot_costs as costs
from lotwise.reports.pictures.plots import plot_timetable as timetable
from lotwise.reports.pictures.stock import plot_stock as stock

__all__ = ["costs", "flow", "gantt", "load", "network", "orders", "profile", "scaling", "stock", "sweep", "timetable"]
