import multiprocessing

import snowflake.connector
from checks import check, equal, raises, run
from shared import JOIN, JOIN_VALUES, JOINED, KINDS, MILLION_SUM, PASSWORD, PORT, same, wait_for_sleepers
from snowflake.connector.errors import DatabaseError, ProgrammingError

JSON = {"PYTHON_CONNECTOR_QUERY_RESULT_FORMAT": "JSON"}


def connect(user="ann", password=PASSWORD, **options):
    """It checks no certificate's status and asks no cloud where it runs."""
    place = {"host": "127.0.0.1", "port": PORT, "protocol": "http", "account": "nirv"}
    confined = {"disable_ocsp_checks": True, "platform_detection_timeout_seconds": 0}
    return snowflake.connector.connect(
        user=user, password=password, paramstyle="qmark", **place, **confined, **options
    )


def ask(sql, values=None, **options):
    with connect(**options) as connection:
        return connection.cursor().execute(sql, values).fetchall()


def total_of(batch):
    return sum(row[0] for row in batch)


@check
def lists_tables():
    equal(
        [row[1:5] for row in ask("show tables like 'o%' in schema nirv.shop")],
        [("ORDERS", "NIRV", "SHOP", "TABLE")],
    )
    equal([row[:2] for row in ask('describe table "ORDERS"', schema="shop")][-1], ("TOTAL", "NUMBER(8,2)"))
    equal(ask("select table_name from information_schema.tables", user="bob"), [("ORDERS",)])


@check
def joins_with_parameters():
    for parameters in ({}, JSON):
        equal(ask(JOIN, JOIN_VALUES, session_parameters=parameters), JOINED)
        same(ask("select * from shop.kinds", session_parameters=parameters), [KINDS])
        same(ask("select " + ", ".join("?" * 9), KINDS[:9], session_parameters=parameters), [KINDS[:9]])
        same(
            ask(
                "select avg(total), count(*), sum(id::bigint) from shop.orders", session_parameters=parameters
            ),
            [(26.4375, 4, 10)],
        )


@check
def reads_a_million_rows():
    with connect() as connection:
        frame = connection.cursor().execute("select * from shop.million").fetch_pandas_all()
        equal((list(frame.columns), int(frame["N"].astype("int64").sum())), (["N", "LABEL"], MILLION_SUM))
        equal(len(connection.cursor().execute("select * from shop.kinds").fetch_pandas_all()), 1)
        equal(len(connection.cursor().execute("select * from shop.orders where false").fetch_pandas_all()), 0)
    equal(sum(row[0] for row in ask("select n from shop.million", session_parameters=JSON)), MILLION_SUM)


@check
def hands_batches_to_other_processes():
    with connect() as connection:
        batches = connection.cursor().execute("select * from shop.million").get_result_batches()
    assert len(batches) > 4
    with multiprocessing.get_context("spawn").Pool(2) as pool:
        equal(sum(pool.map(total_of, batches)), MILLION_SUM)


@check
def hears_errors():
    for sql, number in [
        ("select * from shop.ordrs", 2003),
        ("select 1 / (n - 900000) from shop.million", 100051),
        ("select 1; select 2", 2),
    ]:
        with raises(ProgrammingError) as caught:
            ask(sql)
        equal(caught.error.errno, number)
    with raises(DatabaseError) as caught:
        connect(password="wrong")
    assert "authentication failed" in str(caught.error)


@check
def runs_asynchronously_and_cancels():
    with connect() as connection:
        slow, quick = connection.cursor(), connection.cursor()
        slow.execute_async("select * from shop.slow")
        wait_for_sleepers(ask, 1)
        quick.execute_async(JOIN, JOIN_VALUES)
        quick.get_results_from_sfqid(quick.sfqid)
        equal(quick.fetchall(), JOINED)
        equal(connection.get_query_status(slow.sfqid).name, "RUNNING")
        assert slow.abort_query(slow.sfqid)
        wait_for_sleepers(ask, 0)
        with raises(ProgrammingError) as caught:
            connection.get_query_status_throw_if_error(slow.sfqid)
        equal(caught.error.errno, 604)
        with raises(ProgrammingError):
            connection.cursor().execute("select * from shop.slow", timeout=1)
        wait_for_sleepers(ask, 0)
        with raises(ProgrammingError):
            ask(f"select * from table(result_scan('{quick.sfqid}'))", user="bob")


@check
def keeps_its_session_and_transactions():
    with connect(autocommit=False) as connection:
        cursor = connection.cursor()
        cursor.execute(
            "use schema shop; alter session set timezone = 'Asia/Tokyo'; select hour(instant) from kinds",
            num_statements=3,
        )
        equal((cursor.nextset().nextset().fetchall(), connection.schema), ([(21,)], "SHOP"))
        connection.rest._renew_session()
        cursor.executemany("insert into notes values (?, ?)", [(1, "a"), (2, None)])
        equal((cursor.rowcount, ask("select count(*) from shop.notes")), (2, [(0,)]))
        connection.commit()
        cursor.execute("delete from notes")
        equal(cursor.execute("select * from table(result_scan(last_query_id()))").fetchall(), [(2,)])
        connection.rollback()
    equal(ask("select * from shop.notes order by 1"), [(1, "a"), (2, None)])


if __name__ == "__main__":
    run()
