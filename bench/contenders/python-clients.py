"""Reads the name of a route on each line, fetches the query's whole result by it, and answers with its rows and the sum of its first column."""

import asyncio
import sys

import adbc_driver_flightsql.dbapi as adbc
import asyncpg
import psycopg
import pyarrow.compute as pc

POSTGRES, FLIGHT, SQL = sys.argv[1:]


def by_flight():
    with adbc.connect(FLIGHT, autocommit=True) as connection, connection.cursor() as cursor:
        cursor.execute(SQL)
        table = cursor.fetch_arrow_table()
        return table.num_rows, pc.sum(table.column(0)).as_py()


def by_psycopg():
    with psycopg.connect(POSTGRES, autocommit=True) as connection:
        rows = connection.execute(SQL, binary=True).fetchall()
        return len(rows), sum(row[0] for row in rows)


async def by_asyncpg():
    connection = await asyncpg.connect(POSTGRES)
    rows = await connection.fetch(SQL)
    await connection.close()
    return len(rows), sum(row[0] for row in rows)


ROUTES = {"flight": by_flight, "psycopg": by_psycopg, "asyncpg": lambda: asyncio.run(by_asyncpg())}

for line in sys.stdin:
    print(*ROUTES[line.strip()](), flush=True)
