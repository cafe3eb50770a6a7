import pandas as pd
import sqlalchemy as sa
from checks import check, equal, raises, run
from shop import JUDGE_URL, KINDS, NIRV_URL, TOTALS_OVER_ONE

nirv, judge = (
    sa.create_engine(url.replace("postgresql:", "postgresql+psycopg:"), pool_pre_ping=True)
    for url in [NIRV_URL, JUDGE_URL]
)


@check
def inspects_schemas_tables_and_keys():
    inspector = sa.inspect(nirv)
    assert {"mock", "shop"} <= set(inspector.get_schema_names())
    equal(sorted(inspector.get_table_names("shop")), ["kinds", "orders"])
    equal(inspector.get_pk_constraint("orders", "shop")["constrained_columns"], ["id"])
    equal([inspector.has_table(name, "shop") for name in ["orders", "nope"]], [True, False])
    for table in ["kinds", "orders"]:
        equal(inspector.get_columns(table, "shop"), sa.inspect(judge).get_columns(table, "shop"))


@check
def joins_reflected_tables():
    metadata = sa.MetaData()
    for schema in ["shop", "mock"]:
        metadata.reflect(nirv, schema=schema)
    orders, users = metadata.tables["shop.orders"], metadata.tables["mock.users"]
    total = sa.func.sum(orders.c.amount).label("total")
    joined = sa.select(users.c.name, total).join_from(orders, users, users.c.id == orders.c.user_id)
    query = joined.where(orders.c.amount > 1).group_by(users.c.name).order_by(total.desc()).limit(5)
    with nirv.connect() as connection:
        equal([tuple(row) for row in connection.execute(query)], TOTALS_OVER_ONE)


@check
def reads_every_type_into_pandas():
    for sql in KINDS:
        pd.testing.assert_frame_equal(pd.read_sql(sql, nirv), pd.read_sql(KINDS[0], judge), check_exact=True)
    actual, expected = (pd.read_sql_table("kinds", engine, schema="shop") for engine in [nirv, judge])
    pd.testing.assert_frame_equal(actual, expected, check_exact=True)


@check
def streams_chunks_into_pandas():
    with nirv.connect().execution_options(stream_results=True) as connection:
        chunks = pd.read_sql_query("select id from mock.many", connection, chunksize=4000)
        equal([len(chunk) for chunk in chunks], [4000, 4000, 2000])


@check
def survives_an_error():
    with nirv.connect() as connection:
        with raises(sa.exc.ProgrammingError):
            connection.execute(sa.text("select nmae from mock.users"))
        connection.rollback()
        equal(connection.scalar(sa.text("select 1")), 1)


run()
