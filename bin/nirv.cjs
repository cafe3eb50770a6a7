#!/usr/bin/env node
// Each running DuckDB call holds one of libuv's threads, of which there are only four unless this is
// set before the pool starts. Loading an ES module starts the pool, so this file is CommonJS.
process.env.UV_THREADPOOL_SIZE ||= '64';
// By default the SQL parser is optimized after its first statement, and a command waits for that to exit.
require('node:v8').setFlagsFromString('--wasm-tiering-budget=50000000');
import('../dist/bundle/main.js');
