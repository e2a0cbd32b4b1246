"""Microsoft Dynamics 365 Business Central. Its routing lines are known by their `Operation No.`."""

from .dialect import Dialect, HeaderRule

DIALECT = Dialect(
    headers={"stages": {"unit_value": ("", "direct unit cost")}},
    rules=(
        HeaderRule("no", "resource", beside="operation no"),
        HeaderRule("unit cost per", "setup_rate", beside="operation no"),
    ),
)
