"""What a Python client suite is written with: mark functions with @check, and end with run()."""

import asyncio
import inspect
import sys
import traceback
from contextlib import contextmanager
from types import SimpleNamespace

CHECKS = []


def check(function):
    CHECKS.append(function)
    return function


def equal(actual, expected):
    """Compares by repr, which tells 1.50 from 1.5, and 1 from True and 1.0."""
    if repr(actual) != repr(expected):
        raise AssertionError(f"\n     got {actual!r}\nexpected {expected!r}")


@contextmanager
def raises(kind):
    """Afterwards, the `error` of what it yields is the exception."""
    caught = SimpleNamespace(error=None)
    try:
        yield caught
    except kind as error:
        caught.error = error
    else:
        raise AssertionError(f"{kind.__name__} was not raised")


def run():
    failed = False
    for function in CHECKS:
        try:
            asyncio.run(function()) if inspect.iscoroutinefunction(function) else function()
            print("ok", function.__name__, flush=True)
        except Exception:  # noqa: BLE001
            failed = True
            print("not ok", function.__name__, flush=True)
            traceback.print_exc(file=sys.stdout)
    sys.exit(int(failed))
