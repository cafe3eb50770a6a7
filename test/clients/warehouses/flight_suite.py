from concurrent.futures import ThreadPoolExecutor

import adbc_driver_flightsql.dbapi as adbc
import pyarrow as pa
import pyarrow.compute as pc
from checks import check, equal, raises, run
from pyarrow import flight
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

URI = f"grpc://127.0.0.1:{PORT}"


def connect(user="ann", password=PASSWORD, autocommit=True):
    return adbc.connect(URI, db_kwargs={"username": user, "password": password}, autocommit=autocommit)


def ask(sql, values=None, user="ann"):
    with connect(user) as connection, connection.cursor() as cursor:
        cursor.execute(sql, values)
        return cursor.fetchall()


@check
def adbc_lists_tables():
    with connect() as connection:
        [catalog] = connection.adbc_get_objects(table_name_filter="ord%").read_all().to_pylist()
        found = [
            (s["db_schema_name"], t["table_name"], len(t["table_columns"]))
            for s in catalog["catalog_db_schemas"]
            for t in s["db_schema_tables"]
        ]
        equal(found, [("shop", "orders", 3)])
        equal(
            connection.adbc_get_table_schema("orders", db_schema_filter="shop").names,
            ["id", "person", "total"],
        )
        equal(connection.adbc_get_info()["vendor_name"], "nirv")
        equal(connection.adbc_get_table_types(), ["TABLE", "VIEW"])


@check
def adbc_joins_with_parameters():
    equal(ask(JOIN, JOIN_VALUES), JOINED)
    same(ask("select * from shop.kinds"), [KINDS])
    same(ask("select " + ", ".join(f"${n + 1}" for n in range(len(KINDS))), KINDS), [KINDS])
    equal(ask("""select '{"a": 1}'::jsonb ? 'a', '?', 1=?""", (1,)), [(True, "?", True)])


@check
def adbc_reads_a_million_rows():
    with connect() as connection, connection.cursor() as cursor:
        cursor.execute("select * from shop.million")
        equal(pc.sum(cursor.fetch_arrow_table()["n"]).as_py(), MILLION_SUM)


@check
def adbc_hears_errors():
    for sql, words in [
        ("select * from shop.ordrs", 'Did you mean "orders"'),
        ("select 1 / (n - 900000) from shop.million", "division by zero"),
    ]:
        with raises(Exception) as caught:
            ask(sql)
        assert words in str(caught.error), caught.error
    with raises(adbc.Error) as caught:
        connect(password="wrong")
    assert "authentication failed" in str(caught.error), caught.error
    equal(ask("select id from shop.orders order by 1", user="bob"), [(3,), (4,)])


@check
def adbc_cancels():
    with connect() as connection, connection.cursor() as cursor:
        thread = cancel_once_asleep(ask, cursor.adbc_cancel)
        with raises(adbc.Error):
            cursor.execute("select * from shop.slow")
            # execute returns once the columns are known, which may be before the cancel.
            cursor.fetchall()
        thread.join()
        wait_for_sleepers(ask, 0)


@check
def adbc_writes_in_transactions():
    with connect(autocommit=False) as connection, connection.cursor() as cursor:
        cursor.executemany("insert into shop.notes values (?, ?)", [(1, "a"), (2, None)])
        equal((cursor.rowcount, ask("select count(*) from shop.notes")), (2, [(0,)]))
        connection.commit()
        cursor.execute("delete from shop.notes")
        connection.rollback()
    with connect() as connection, connection.cursor() as cursor, raises(adbc.Error):
        cursor.executemany("insert into shop.notes values (?, ?)", [(3, "c"), (1, "twice")])
    equal(ask("select * from shop.notes order by 1"), [(1, "a"), (2, None)])


def field(number, value):
    """A protobuf field of bytes."""
    size, length = b"", len(value)
    while length > 127:
        size, length = size + bytes([length & 127 | 128]), length >> 7
    return bytes([number << 3 | 2]) + size + bytes([length]) + value


def packed(name, body=b""):
    return field(1, f"type.googleapis.com/arrow.flight.protocol.sql.{name}".encode()) + field(2, body)


def bare(user="ann", *headers):
    client = flight.connect(URI)
    return client, flight.FlightCallOptions(
        headers=[client.authenticate_basic_token(user, PASSWORD), *headers]
    )


def info_of(client, options, command):
    return client.get_flight_info(flight.FlightDescriptor.for_command(command), options)


def read(client, options, command):
    return client.do_get(info_of(client, options, command).endpoints[0].ticket, options).read_all()


@check
def pyarrow_lists_tables_and_joins_with_parameters():
    client, options = bare()
    assert "orders" in read(client, options, packed("CommandGetTables"))["table_name"].to_pylist()
    request = packed("ActionCreatePreparedStatementRequest", field(1, JOIN.encode()))
    [answer] = client.do_action(flight.Action("CreatePreparedStatement", request), options)
    body = answer.body.to_pybytes()
    start = body.index(b"\n\x20", body.index(b"StatementResult")) + 2
    command = packed("CommandPreparedStatementQuery", field(1, body[start : start + 32]))
    values = pa.record_batch([[value] for value in JOIN_VALUES], names=["a", "b"])
    writer, _ = client.do_put(flight.FlightDescriptor.for_command(command), values.schema, options)
    writer.write_batch(values)
    writer.close()
    equal([tuple(row.values()) for row in read(client, options, command).to_pylist()], JOINED)
    equal(
        read(client, options, "select 1 as a, 'x' as a").to_string(preview_cols=0),
        "pyarrow.Table\na: int32\na: string",
    )


@check
def pyarrow_keeps_a_transaction_apart():
    client, options = bare()
    [answer] = client.do_action(
        flight.Action("BeginTransaction", packed("ActionBeginTransactionRequest")), options
    )
    transaction = answer.body.to_pybytes()[-32:]
    read(client, options, "insert into shop.notes values (9)")
    as_token = flight.FlightCallOptions(headers=[(b"authorization", b"Bearer nirv." + transaction)])
    with raises(flight.FlightUnauthenticatedError):
        read(client, as_token, "select 1")
    end = packed("ActionEndTransactionRequest", field(1, transaction) + b"\x10\x02")
    list(client.do_action(flight.Action("EndTransaction", end), options))
    equal(ask("select id from shop.notes where id = 9"), [(9,)])


@check
def pyarrow_fetches_endpoints_in_parallel():
    client, options = bare("ann", (b"nirv-endpoints", b"4"))
    info = info_of(client, options, "select * from shop.million order by n")
    equal((len(info.endpoints), info.total_records), (4, 1_000_000))

    def fetch(endpoint, user="ann"):
        worker, own = bare(user)
        return worker.do_get(endpoint.ticket, own).read_all()

    with ThreadPoolExecutor(4) as pool:
        whole = pa.concat_tables(pool.map(fetch, info.endpoints))
    assert whole["n"].to_pylist() == list(range(1, 1_000_001))
    with raises(pa.ArrowKeyError):
        fetch(info.endpoints[0], "bob")


@check
def pyarrow_hears_errors_and_cancels():
    client, options = bare()
    with raises(pa.ArrowInvalid) as caught:
        read(client, options, "selec 1")
    assert "syntax error" in str(caught.error)
    with raises(flight.FlightUnauthenticatedError):
        read(client, flight.FlightCallOptions(), "select 1")
    info = info_of(client, options, "select n from shop.million union all select n from shop.slow")
    reader = client.do_get(info.endpoints[0].ticket, options)
    wait_for_sleepers(ask, 1)
    list(client.do_action(flight.Action("CancelFlightInfo", field(1, info.serialize())), options))
    with raises(Exception) as caught:
        reader.read_all()
    assert "canceling statement" in str(caught.error)
    wait_for_sleepers(ask, 0)


run()
