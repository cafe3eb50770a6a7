import io
from contextlib import asynccontextmanager
from decimal import Decimal

import asyncpg
from checks import check, equal, raises, run
from shop import COLUMNS, JOIN, JUDGE_URL, KINDS, NIRV_URL, TOTALS_OVER_ONE


@asynccontextmanager
async def connect(url=NIRV_URL):
    connection = await asyncpg.connect(url)
    try:
        yield connection
    finally:
        await connection.close()


async def rows(connection, sql, *values):
    return [tuple(row) for row in await connection.fetch(sql, *values)]


@check
async def lists_columns():
    sql = COLUMNS.replace("?", "$1")
    async with connect() as nirv, connect(JUDGE_URL) as judge:
        equal(await rows(nirv, sql, "shop"), await rows(judge, sql, "shop"))


@check
async def joins_with_a_parameter():
    async with connect() as nirv:
        equal(await rows(nirv, JOIN.replace("?", "$1"), Decimal(1)), TOTALS_OVER_ONE)


@check
async def reads_every_type():
    """It learns of int4[] from a recursive query of the catalog."""
    async with connect() as nirv, connect(JUDGE_URL) as judge:
        for sql in KINDS:
            equal(await rows(nirv, sql), await rows(judge, KINDS[0]))


@check
async def sends_every_type():
    async with connect() as nirv, connect(JUDGE_URL) as judge:
        statement = await judge.prepare(KINDS[0])
        values = tuple(await statement.fetchrow())
        types = [attribute.type.name for attribute in statement.get_attributes()]
        sql = "select " + ", ".join(f"${n}::{name}" for n, name in enumerate(types, 1))
        equal(await rows(nirv, sql, *values), [values])


@check
async def reads_a_cursor():
    async with connect() as nirv, nirv.transaction(readonly=True):
        sql = "select id from mock.many where id > $1 order by id"
        equal([row["id"] async for row in nirv.cursor(sql, 10, prefetch=999)], list(range(11, 10_001)))


@check
async def copies():
    async with connect() as nirv:
        output = io.BytesIO()
        sql = JOIN.replace("?", "$1")
        equal(await nirv.copy_from_query(sql, Decimal(1), output=output, format="csv"), "COPY 2")
        equal(output.getvalue(), b"Bob Smith,99.99\nAlice Johnson,14.75\n")


@check
async def resets_a_pooled_connection():
    async with asyncpg.create_pool(NIRV_URL, min_size=1, max_size=1) as pool:
        await pool.execute("set timezone = 'Asia/Tokyo'")
        equal(await pool.fetchval("show timezone"), "UTC")


@check
async def survives_an_error_and_a_timeout():
    async with connect() as nirv:
        with raises(asyncpg.UndefinedColumnError):
            await nirv.fetch("select nmae from mock.users")
        with raises(TimeoutError):
            await nirv.fetch("select * from mock.stuck", timeout=0.5)
        equal(await nirv.fetchval("select 1"), 1)


run()
