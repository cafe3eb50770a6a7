import os

import trino
from checks import check, equal, raises, run
from shared import (
    JOIN,
    JOIN_VALUES,
    JOINED,
    KINDS,
    MILLION_SUM,
    PASSWORD,
    PORT,
    cancel_once_asleep,
    same,
    wait_for_sleepers,
)
from trino.transaction import IsolationLevel


def connect(user="ann", password=PASSWORD, **options):
    auth = trino.auth.BasicAuthentication(user, password)
    return trino.dbapi.connect(
        "127.0.0.1",
        PORT,
        user,
        catalog="nirv",
        http_scheme="https",
        verify=os.environ["NIRV_CA"],
        auth=auth,
        **options,
    )


def ask(sql, values=None, **options):
    return [tuple(row) for row in connect(**options).cursor().execute(sql, values).fetchall()]


@check
def lists_tables():
    equal(ask("show schemas"), [("files",), ("shop",)])
    equal(ask("show tables from nirv.shop like 'o%'"), [("orders",)])
    equal(
        [row[:2] for row in ask("describe orders", schema="shop")],
        [("id", "integer"), ("person", "integer"), ("total", "decimal(8,2)")],
    )
    equal(ask("select table_name from information_schema.tables", user="bob"), [("orders",)])


@check
def joins_with_parameters():
    for legacy in (True, False):
        equal(ask(JOIN, JOIN_VALUES, legacy_prepared_statements=legacy), JOINED)
    same(ask("select * from shop.kinds"), [KINDS])
    same(ask("select " + ", ".join("?" * len(KINDS)), KINDS), [KINDS])
    equal(ask("select array[1, null], 1e0 / 4"), [([1, None], 0.25)])


@check
def reads_a_million_rows():
    equal(sum(n for n, _ in ask("select * from shop.million")), MILLION_SUM)


@check
def hears_errors():
    for sql, name in [
        ("select * from shop.ordrs", "TABLE_NOT_FOUND"),
        ("select 1 / (n - 900000) from shop.million", "DIVISION_BY_ZERO"),
    ]:
        with raises(trino.exceptions.TrinoUserError) as caught:
            ask(sql)
        equal(caught.error.error_name, name)
    with raises(trino.exceptions.HttpError) as caught:
        ask("select 1", password="wrong")
    assert "authentication failed" in str(caught.error)


@check
def cancels():
    cursor = connect().cursor()
    thread = cancel_once_asleep(ask, cursor.cancel)
    try:
        equal(cursor.execute("select * from shop.slow").fetchall(), [])
    except trino.exceptions.TrinoUserError as error:
        equal(error.error_name, "USER_CANCELED")
    thread.join()
    wait_for_sleepers(ask, 0)


@check
def keeps_its_session_and_transactions():
    cursor = connect().cursor()
    for sql in ["use nirv.shop", "set session nirv.pushdown = false", "set time zone '+05:30'"]:
        cursor.execute(sql).fetchall()
    equal(
        cursor.execute(
            "select current_setting('nirv.pushdown'), hour(instant), minute(instant) from kinds"
        ).fetchall(),
        [["off", 17, 30]],
    )
    connection = connect(isolation_level=IsolationLevel.READ_COMMITTED)
    cursor = connection.cursor()
    equal(cursor.execute("insert into shop.notes values (?, ?)", (1, "a")).fetchall(), [[1]])
    equal(ask("select count(*) from shop.notes"), [(0,)])
    connection.commit()
    connection.cursor().execute("delete from shop.notes").fetchall()
    connection.rollback()
    equal(ask("select * from shop.notes"), [(1, "a")])


run()
