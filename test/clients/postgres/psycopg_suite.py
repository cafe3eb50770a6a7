from decimal import Decimal

import psycopg
from checks import check, equal, raises, run
from psycopg.types import TypeInfo
from shop import COLUMNS, JOIN, JUDGE_URL, KINDS, NIRV_URL, TOTALS_OVER_ONE

nirv = psycopg.connect(NIRV_URL, autocommit=True)
judge = psycopg.connect(JUDGE_URL, autocommit=True)


@check
def lists_columns():
    sql = COLUMNS.replace("?", "%s")
    equal(nirv.execute(sql, ["shop"]).fetchall(), judge.execute(sql, ["shop"]).fetchall())
    equal(TypeInfo.fetch(nirv, "numeric").array_oid, 1231)


@check
def joins_with_text_and_binary_parameters():
    for placeholder in ["%t", "%b"]:
        equal(nirv.execute(JOIN.replace("?", placeholder), [Decimal(1)]).fetchall(), TOTALS_OVER_ONE)


@check
def reads_every_type():
    for binary in [False, True]:
        expected = judge.execute(KINDS[0], binary=binary)
        rows = expected.fetchall()
        for sql in KINDS:
            actual = nirv.execute(sql, binary=binary)
            equal(actual.fetchall(), rows)
            equal([tuple(c) for c in actual.description], [tuple(c) for c in expected.description])


@check
def sends_every_type():
    values = [value for value in judge.execute(KINDS[0]).fetchone() if not isinstance(value, dict)]
    sql = "select " + ", ".join(["%b"] * len(values))
    equal(nirv.execute(sql, values).fetchone(), judge.execute(sql, values).fetchone())


@check
def prepares_and_evicts_statements():
    with psycopg.connect(NIRV_URL, prepare_threshold=0) as own:
        own.prepared_max = 2
        for n in [1, 2, 3, 4, 1]:
            equal(own.execute(f"select {n} + %s", [10]).fetchone(), (n + 10,))
        own.rollback()
        equal(own.execute("select 1 + %s", [10]).fetchone(), (11,))


@check
def pipelines():
    with nirv.pipeline():
        cursors = [nirv.execute("select name from mock.users where id = %s", [n]) for n in [2, 1]]
    equal([cursor.fetchone() for cursor in cursors], [("Bob Smith",), ("Alice Johnson",)])


@check
def reads_a_named_cursor():
    with nirv.transaction(), nirv.cursor("ids") as cursor:
        cursor.execute("select id from mock.many where id > %s order by id", [10])
        equal(cursor.fetchmany(2), [(11,), (12,)])
        cursor.scroll(8)
        equal([n for (n,) in cursor], list(range(21, 10_001)))


@check
def copies_rows():
    types = [column.type_code for column in judge.execute(KINDS[0]).description]

    def copied(connection, sql, layout):
        with connection.cursor().copy(f"copy ({sql}) to stdout (format {layout})") as copy:
            copy.set_types(types)
            return list(copy.rows())

    for layout in ["text", "binary"]:
        equal(copied(nirv, KINDS[1], layout), copied(judge, KINDS[0], layout))


@check
def survives_errors():
    with nirv.transaction():
        with raises(psycopg.errors.UndefinedColumn) as caught, nirv.transaction():
            nirv.execute("select nmae from mock.users")
        equal(caught.error.diag.message_hint, 'Did you mean "name"?')
        equal(nirv.execute("select 1").fetchone(), (1,))
    with raises(psycopg.errors.FdwError), nirv.cursor().copy("copy mock.failing to stdout") as copy:
        list(copy)
    with raises(psycopg.errors.QueryCanceled):
        nirv.execute("set statement_timeout = 50; select * from mock.stuck")
    equal(nirv.execute("show statement_timeout").fetchone(), ("0",))


run()
