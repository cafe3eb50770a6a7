"""What the suites of this folder expect of test/warehouses/world.ts."""

import os
import threading
import time
from datetime import UTC, date, datetime
from datetime import time as clock
from decimal import Decimal

PORT = int(os.environ["NIRV_PORT"])
PASSWORD = os.environ["NIRV_PASSWORD"]

JOIN = """select p.name, sum(o.total) as total from shop.orders o join files.people p on p.id = o.person
    where o.total > ? and p.name <> ? group by p.name order by 1"""
JOIN_VALUES = (6, "x'y")
JOINED = [("Ann", Decimal("30.75")), ("O'Bob", Decimal("70.00"))]
KINDS = (
    True,
    9007199254740993,
    1.5,
    Decimal("12.50"),
    "ü \"'\\",
    b"\x00\xff",
    date(2024, 2, 29),
    clock(1, 2, 3, 500000),
    datetime(1969, 12, 31, 23, 59, 59, 123456),
    datetime(2024, 6, 1, 12, tzinfo=UTC),
    None,
)
MILLION_SUM = 500_000_500_000


def same(actual, expected):
    if actual != expected:
        raise AssertionError(f"\n     got {actual!r}\nexpected {expected!r}")


def wait_for_sleepers(ask, count):
    """`ask` runs a query on a connection of its own, and gives its rows."""
    for _ in range(400):
        if ask("select n from shop.sleepers")[0][0] == count:
            return
        time.sleep(0.05)
    raise AssertionError(f"the source never had {count} statements asleep")


def cancel_once_asleep(ask, cancel):
    thread = threading.Thread(target=lambda: (wait_for_sleepers(ask, 1), cancel()))
    thread.start()
    return thread
