#!/usr/bin/env node
// Loading an ES module starts libuv's pool, whose size has to be set first. So this file is CommonJS.
require('./runtime.cjs');
import('../dist/bundle/main.js');
