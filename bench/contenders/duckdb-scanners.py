"""DuckDB with its scanners. Reads a JSON string of SQL from each line, and answers with a line of JSON."""

import json
import sys
from importlib.resources import files

import duckdb

db = duckdb.connect(config={"autoinstall_known_extensions": False, "autoload_known_extensions": False})
db.execute("set enable_progress_bar = false")
for name in ("postgres_scanner", "mysql_scanner"):
    folder = files(f"duckdb_extension_{name}") / "extensions" / f"v{duckdb.__version__}"
    db.load_extension(str(folder / f"{name}.duckdb_extension"))

for line in sys.stdin:
    try:
        rows = db.execute(json.loads(line)).fetchall()
        answer = {"rows": [[None if value is None else str(value) for value in row] for row in rows]}
    except duckdb.Error as error:
        answer = {"error": str(error)}
    print(json.dumps(answer), flush=True)
