/** How Node is set up for the `nirv` command. A program that uses the library keeps its own settings. */
const { setFlagsFromString } = require('node:v8');

// Each running DuckDB call holds one of libuv's threads, of which there are only four unless this is
// set before the pool starts.
process.env.UV_THREADPOOL_SIZE ||= '64';
// By default the SQL parser is optimized after its first statement, and a command waits for that to exit.
setFlagsFromString('--wasm-tiering-budget=50000000');
// Batches lie outside the heap but count against its limit. V8 would keep that limit just above the small
// heap, and collect all of it after every few batches.
setFlagsFromString('--heap-growing-percent=200');
