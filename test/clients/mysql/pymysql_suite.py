"""PyMySQL, alone and under SQLAlchemy and pandas. drivers.full.test.ts runs it."""

import os
from datetime import date, datetime, timedelta
from decimal import Decimal

import pandas
import pymysql
import sqlalchemy
from checks import check, equal, raises, run

PORT = int(os.environ["NIRV_PORT"])
JOIN = os.environ["JOIN"].replace("?", "%s")
JOINED = ((2, Decimal("99.99")), (1, Decimal("14.75")))
MOMENT = datetime.fromisoformat("1969-12-31 23:59:59.999999")


def connect(**options):
    return pymysql.connect(
        host="127.0.0.1", port=PORT, user="ann", password="any", database="shop", **options
    )


def rows(connection, sql, values=None):
    with connection.cursor() as cursor:
        cursor.execute(sql, values)
        return cursor.fetchall()


@check
def lists_tables_and_columns():
    with connect() as connection:
        equal(rows(connection, "show tables"), (("kinds",), ("orders",)))
        equal(rows(connection, "describe orders")[0], ("id", "bigint", "NO", "PRI", None, ""))


@check
def joins_two_sources_after_an_error():
    with connect() as connection:
        connection.begin()
        with raises(pymysql.ProgrammingError) as caught:
            rows(connection, "select * from nope")
        equal(caught.error.args[0], 1146)
        equal(rows(connection, JOIN, [Decimal("1.00")]), JOINED)
        connection.rollback()
        connection.ping()


@check
def reads_every_type():
    with connect() as connection:
        values, nulls = rows(connection, "select * from kinds order by b desc")
    equal(values[:6], (1, -32768, 2147483647, 9007199254740993, 0.5, 1.5e300))
    equal(values[6:8], (Decimal("-1.50"), Decimal("9007199254740993.01")))
    equal(values[8:12], ("Köln 😀", "k ", "ab", b"\x00\xff"))
    equal(values[12:14], (date(2024, 2, 29), timedelta(seconds=3723.5)))
    equal(values[14:16], (MOMENT, datetime.fromisoformat("2024-01-01 10:00:00.250")))
    equal(values[16:18], ("1 mon 2 days 03:00:00", "80a1b2c3-d4e5-4f60-8172-839405a6b7c8"))
    equal(values[18:], ('{"id": 9007199254740993}', "{4,NULL}"))
    equal(set(nulls), {None})


@check
def sends_every_type():
    names = ["b", "i8", "f8", "price", "s", "bytes", "d", "t", "ts"]
    values = [True, 9007199254740993, 1.5e300, Decimal("-1.50"), "Köln 😀", b"\x00\xff"]
    values += [date(2024, 2, 29), timedelta(seconds=3723.5), MOMENT]
    with connect() as connection:
        for name, value in zip(names, values, strict=True):
            equal(
                (name, rows(connection, f"select i2 from kinds where {name} = %s", [value])),
                (name, ((-32768,),)),
            )


@check
def streams_rows():
    with connect(cursorclass=pymysql.cursors.SSCursor) as connection:
        equal(len(rows(connection, "select id from mock.many")), 10_000)
        with raises(pymysql.OperationalError):
            rows(connection, "select id from mock.failing")
        equal(rows(connection, "select 1"), [(1,)])


@check
def reads_several_results():
    with connect(client_flag=pymysql.constants.CLIENT.MULTI_STATEMENTS) as connection:
        connection.select_db("mock")
        cursor = connection.cursor()
        cursor.execute("select database(); select count(*) from users")
        equal((cursor.fetchall(), cursor.nextset(), cursor.fetchall()), ((("mock",),), True, ((5,),)))


@check
def speaks_latin1():
    with connect(charset="latin1") as connection:
        equal(rows(connection, "select %s, char_length(%s)", ["€ö", "€ö"]), (("€ö", 2),))


@check
def reflects_with_sqlalchemy_and_reads_with_pandas():
    engine = sqlalchemy.create_engine(f"mysql+pymysql://ann@127.0.0.1:{PORT}/shop")
    inspector = sqlalchemy.inspect(engine)
    equal(inspector.get_table_names(), ["kinds", "orders"])
    equal(
        [str(column["type"]) for column in inspector.get_columns("orders")],
        ["BIGINT", "INTEGER", "DECIMAL(12, 2)"],
    )
    equal(inspector.get_pk_constraint("orders")["constrained_columns"], ["id"])
    equal(inspector.has_table("nope"), False)
    equal(sorted(pandas.read_sql_table("orders", engine)["id"].tolist()), [1, 2, 3, 4])
    engine.dispose()


run()
