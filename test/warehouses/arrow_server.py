"""A Flight SQL server whose batches Arrow's C++ library writes. It prints its port, and ends with its standard input.

A table's name may end in _lz4 or _zstd. Statements are not run: the server gives the columns that the select list names.
"""

import re
import sys
from decimal import Decimal

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import flight

LONG = "\ufeffmore than twelve bytes, é"
LISTS = [[1, None], [], None]
# 2024-01-01, and fractions that round down, to even, and into the next second.
NANOS = [1704067200_000000499, 1704067200_000001500, -400]
POINT = pa.struct(
    [("x", pa.decimal64(6, 2)), ('y "', pa.list_(pa.string_view())), ("at", pa.timestamp("ns"))]
)
POINTS = [{"x": Decimal("1.50"), 'y "': [LONG], "at": 1500}, {}, None]


def decimals(kind, *texts):
    return pa.array([Decimal(text) for text in texts] + [None], kind)


KINDS = {
    "text_view": pa.array(["short", LONG, None], pa.string_view()),
    "large_text": pa.array(["", LONG, None], pa.large_string()),
    "binary_view": pa.array([b"\0", b"\xff" * 13, None], pa.binary_view()),
    "half": pa.array([2**-24, float("-inf"), None], pa.float32()).cast(pa.float16()),
    "decimal32": decimals(pa.decimal32(9, 2), "-9999999.99", "0.01"),
    "decimal64": decimals(pa.decimal64(18, 2), "-9999999999999999.99", "0.01"),
    "decimal256": decimals(pa.decimal256(76, 2), "-" + "9" * 74 + ".99", "0.10"),
    "short256": decimals(pa.decimal256(10, 2), "-1.25", "0.10"),
    "hundreds": decimals(pa.decimal128(5, -2), "-1.2E+3", "1E+2"),
    "seconds": pa.array([90000, -1, None], pa.duration("s")),
    "nanos": pa.array([1500, -2501, None], pa.duration("ns")),
    "span": pa.array([(14, -3, 1999), (0, 0, -1999), None], pa.month_day_nano_interval()),
    "moment": pa.array(NANOS, pa.timestamp("ns")),
    "instant": pa.array(NANOS, pa.timestamp("ns", "Asia/Tokyo")),
    "clock": pa.array([2500, 86399_999999600, None], pa.time64("ns")),
    "large_list": pa.array(LISTS, pa.large_list(pa.int32())),
    "fixed_list": pa.array([[1, 2], None, [None, 4]], pa.list_(pa.int32(), 2)),
    "list_view": pa.ListViewArray.from_arrays(
        [2, 0, 0], [1, 3, 0], pa.array([1, 2, 3], pa.int32()), mask=pa.array([False, False, True])
    ),
    "large_list_view": pa.array(LISTS, pa.large_list_view(pa.int32())),
    "prices": pa.array([[Decimal("1.50"), Decimal("-2.25")], [], None], pa.list_(pa.decimal64(6, 2))),
    "matrix": pa.array([LISTS, [], None], pa.list_(pa.list_view(pa.int32()))),
    "point": pa.array(POINTS, POINT),
    "points": pa.array([POINTS[1:], [], None], pa.list_(POINT)),
    "map": pa.array([[(1, float("nan")), (2, None)], [], None], pa.map_(pa.int32(), pa.float64())),
    "labels": pa.DictionaryArray.from_arrays([1, None, 0], pa.array(["a", LONG], pa.string_view())),
    "runs": pc.run_end_encode(pa.array(["a", "a", None])),
}
COUNT = 100_000
MANY = pa.table(
    {"n": range(COUNT), "label": pa.array([f"the label of row {n}" for n in range(COUNT)], pa.string_view())}
)
WORDS = [pa.DictionaryArray.from_arrays([len(words) - 1], list(words)) for words in ["a", "ab", "c"]]
TABLES = {
    "kinds": pa.table(KINDS),
    "many": pa.Table.from_batches(MANY.to_batches(30_000)),
    # The second batch adds to the dictionary, and the third replaces it.
    "words": pa.table({"word": pa.chunked_array(WORDS)}),
    "odd": pa.table(
        {
            "n": [1],
            "either": pa.UnionArray.from_sparse(pa.array([0], pa.int8()), [pa.array([1]), pa.array(["a"])]),
        }
    ),
}
CODECS = {"": None, "_lz4": "lz4", "_zstd": "zstd"}


class Server(flight.FlightServerBase):
    def get_flight_info(self, context, descriptor):
        return flight.FlightInfo(
            pa.schema([]), descriptor, [flight.FlightEndpoint(descriptor.command, [])], -1, -1
        )

    def do_get(self, context, ticket):
        command = ticket.ticket.decode("latin-1")
        if "CommandGetTables" in command:
            rows = [
                (name + end, table.schema.serialize().to_pybytes())
                for name, table in TABLES.items()
                for end in CODECS
            ]
            names, schemas = zip(*rows)
            blanks = pa.nulls(len(rows), pa.string())
            return flight.RecordBatchStream(pa.table([blanks, blanks, names, blanks, schemas], list("abcde")))
        items, name, end = re.search(r'SELECT (.*) FROM "([a-z]+)(\w*)"', command).groups()
        table = TABLES[name].select(re.findall(r'"(\w+)"', items))
        options = pa.ipc.IpcWriteOptions(compression=CODECS[end], emit_dictionary_deltas=True)
        return flight.RecordBatchStream(table, options=options)


server = Server("grpc://127.0.0.1:0")
print(server.port, flush=True)
sys.stdin.read()
server.shutdown()
