"""Starting the command, and reading tables."""

import contextlib
import random
from datetime import date, timedelta
from functools import partial
from pathlib import Path

from lotwise.benchmarks.instances import generate
from lotwise.data.reader import read
from lotwise.data.templates import stage_rows
from lotwise.reports.spreadsheets import to_csv
from lotwise.system.errors import InputError

from .measuring import SEED, command_seconds, median_seconds, print_header, print_row


def _faulty_rows(count: int) -> bytes:
    rows = ([f"p{n // 6}", 100, f"s{n % 6}", -n - 1, f"x{n}"] for n in range(count))
    return to_csv([["product", "demand", "stage", "setup_cost", "holding_cost"], *rows])


def _write_order_lines(items: Path, orders: Path, count: int) -> None:
    """Two years of orders for 2,000 items, with an order number and a customer on each line."""
    draw, days = random.Random(SEED), [f"{date(2031, 1, 6) + timedelta(n):%d.%m.%Y}" for n in range(728)]
    items.write_bytes(to_csv([["Item", "Order Cost", "Holding Cost"], *([f"A-{n}", 60, 0.1] for n in range(2_000))]))
    with orders.open("w") as file:
        file.write("Order No.,Customer,Item No.,Due Date,Quantity\n")
        for n in range(count):
            file.write(f"SO{n},C{n % 900},A-{draw.randrange(2_000)},{draw.choice(days)},{draw.randrange(1, 500)}\n")


def _refuse(path: Path) -> None:
    with contextlib.suppress(InputError):
        read(path, {})


def run(folder: Path) -> None:
    print_header("Task", "Seconds")
    whole = command_seconds("solve", "example:klapka-1", repeats=7)
    print_row("the whole command `lotwise solve example:klapka-1`", f"{whole:.2f}")
    table = folder / "rows.csv"
    for rows in (6_000, 60_000, 240_000):
        table.write_bytes(to_csv(stage_rows(generate("line", products=rows // 6, seed=SEED), standalone=True)))
        print_row(f"reading a CSV of {rows:,} rows", f"{median_seconds(partial(read, table, {}), 3):.2f}")
    table.write_bytes(_faulty_rows(60_000))
    print_row("refusing a CSV of 60,000 faulty rows", f"{median_seconds(partial(_refuse, table), 3):.2f}")
    orders = folder / "orders.csv"
    _write_order_lines(table, orders, 500_000)
    settings = {"demand_table": orders, "period": "week", "time_unit": "week"}
    print_row("reading 500,000 order lines into 104 weeks", f"{median_seconds(partial(read, table, settings), 3):.2f}")
