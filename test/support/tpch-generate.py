"""Writes TPC-H's data, queries and answers at one scale: tpch-generate.py SCALE DIRECTORY."""

import json
import sys
from importlib.resources import files
from pathlib import Path

import duckdb

scale, directory = float(sys.argv[1]), Path(sys.argv[2])
extension = files("duckdb_extension_tpch") / "extensions" / f"v{duckdb.__version__}" / "tpch.duckdb_extension"

db = duckdb.connect(config={"autoinstall_known_extensions": False, "autoload_known_extensions": False})
db.execute("set enable_progress_bar = false")
db.load_extension(str(extension))
db.execute(f"call dbgen(sf = {scale})")

FILES = {"supplier": "parquet", "nation": "csv", "region": "csv"}
(directory / "files").mkdir()


def column(table, name, kind):
    if kind == "VARCHAR":
        (length,) = db.execute(f"select max(length({name})) from {table}").fetchone()
        kind = f"VARCHAR({length})"
    return f"{name} {kind} NOT NULL"


tables = {}
for (table,) in db.execute("show tables").fetchall():
    tables[table] = [
        column(table, name, kind) for name, kind, *_ in db.execute(f"describe {table}").fetchall()
    ]
    db.table(table).write_csv(str(directory / f"{table}.tsv"), sep="\t", header=False, quotechar="")
    if FILES.get(table) == "parquet":
        db.table(table).write_parquet(str(directory / "files" / f"{table}.parquet"))
    elif FILES.get(table) == "csv":
        db.table(table).write_csv(str(directory / "files" / f"{table}.csv"), header=True)


def answer(number, result):
    """The extension's reference answer, which it has for some scales. Otherwise DuckDB's own."""
    stored = db.execute(
        "select answer from tpch_answers() where query_nr = ? and scale_factor = ?", [number, scale]
    ).fetchone()
    if stored is None:
        return result.project("columns(*)::varchar").fetchall()
    lines = stored[0].splitlines()[1:]
    return [[None if value in ("", "NULL") else value for value in line.split("|")] for line in lines]


queries = []
for number, sql in db.execute("select query_nr, query from tpch_queries() order by 1").fetchall():
    result = db.sql(sql)
    types = [str(kind) for kind in result.types]
    queries.append({"number": number, "sql": sql, "types": types, "answer": answer(number, result)})

(directory / "manifest.json").write_text(json.dumps({"tables": tables, "queries": queries}))
