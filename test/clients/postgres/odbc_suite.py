from decimal import Decimal
from urllib.parse import urlparse

import pyodbc
from checks import check, equal, raises, run
from shop import JOIN, JUDGE_URL, KINDS, NIRV_URL, TOTALS_OVER_ONE


def connect(url, **options):
    """Debian's entry for the driver turns on a log in /tmp, hence CommLog."""
    parts = urlparse(url)
    return pyodbc.connect(
        driver="{PostgreSQL Unicode}",
        server=parts.hostname,
        port=parts.port,
        database=parts.path[1:],
        uid=parts.username,
        pwd=parts.password or "",
        CommLog=0,
        **options,
    )


def rows(cursor):
    return [tuple(row) for row in cursor]


nirv, judge = connect(NIRV_URL), connect(JUDGE_URL)


@check
def lists_tables_columns_and_keys():
    equal([row.table_name for row in nirv.cursor().tables(schema="shop")], ["kinds", "orders"])
    keys = nirv.cursor().primaryKeys("orders", schema="shop")
    equal([row.column_name for row in keys], ["id"])
    actual, expected = ([row[1:18] for row in each.cursor().columns(schema="shop")] for each in [nirv, judge])
    equal(actual, expected)
    assert ("orders", "amount") in [row[1:3] for row in actual]


@check
def joins_with_a_parameter():
    equal(rows(nirv.execute(JOIN, Decimal(1))), TOTALS_OVER_ONE)


@check
def reads_every_type():
    for sql in KINDS:
        equal(rows(nirv.execute(sql)), rows(judge.execute(KINDS[0])))


@check
def fetches_through_a_cursor():
    own = connect(NIRV_URL, UseDeclareFetch=1, Fetch=999)
    ids = own.execute("select id from mock.many where id > ? order by id", 10)
    equal([row.id for row in ids], list(range(11, 10_001)))
    own.close()


@check
def survives_an_error():
    with raises(pyodbc.Error) as caught:
        nirv.execute("select nmae from mock.users")
    equal(caught.error.args[0], "42703")
    equal(rows(nirv.execute("select 1")), [(1,)])


run()
