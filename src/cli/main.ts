/** The command line. A command's code loads only when it runs, so that each starts fast. */
import { Command, CommanderError, InvalidArgumentError, Option } from 'commander';
import { VERSION } from '../sql/runtime/package.js';
import { prepareWidths } from './display-width.js';
import { receivedSignal } from './interrupt.js';
import {
  FORMAT_NAMES,
  IF_EXISTS,
  type CommonOptions,
  type LoadFlags,
  type PrintOptions,
  type QueryFlags,
  type RunFlags,
} from './options.js';
import { OutputClosed } from './output.js';

const WRONG_USAGE = 2;

const program = new Command('nirv')
  .description('Query PostgreSQL, MySQL, SQLite and files as one database.')
  .version(VERSION)
  .option('-c, --config <file>', 'config file (default: $NIRV_CONFIG, ./nirv.toml, ~/.nirv/config.toml)')
  .option('-v, --verbose', 'log to standard error')
  .configureHelp({ showGlobalOptions: true })
  .showHelpAfterError('Run "nirv --help" for usage.')
  .exitOverride();

/** What the position of an error counts in. */
let queryText: string | undefined;

const format = new Option('-f, --format <format>', 'how to print rows')
  .choices(FORMAT_NAMES)
  .default('table');

function addPair(pair: string, pairs?: Record<string, string>): Record<string, string> {
  const [, name, value] = /^([^=]+)=(.*)$/s.exec(pair) ?? [];
  if (name === undefined || value === undefined) throw new InvalidArgumentError('Write it as NAME=VALUE.');
  return { ...pairs, [name]: value };
}

program
  .command('query')
  .description('run a query, with no server')
  .argument('[sql]', 'the query, in quotes (default: standard input, or a shell on a terminal)')
  .option('--user <name>', "run it under this user's roles")
  .addOption(format)
  .action(async function (sql: string | undefined) {
    const options = this.optsWithGlobals<QueryFlags>();
    if (sql === undefined && process.stdin.isTTY) return (await import('./shell/shell.js')).shell(options);
    queryText = sql ?? (await (await import('./input.js')).readInput());
    await (await import('./commands/query.js')).query(queryText, options);
  });

program
  .command('verify')
  .description('run a query with pushdown on and off, and report any difference')
  .argument('<sql>', 'the query, in quotes')
  .action(async function (sql: string) {
    queryText = sql;
    await (await import('./commands/verify.js')).verify(sql, this.optsWithGlobals<CommonOptions>());
  });

program
  .command('load')
  .description("put a file's rows in a table, whole or not at all")
  .argument('<file>', 'CSV, TSV, JSON, Parquet or Excel')
  .argument('<table>', 'with its connector, such as shop.orders')
  .addOption(
    new Option('--if-exists <action>', 'what to do when the table exists').choices(IF_EXISTS).default('fail'),
  )
  .option('-o, --option <name=value>', 'how to read the file, such as delimiter=; (repeatable)', addPair)
  .action(async function (file: string, table: string) {
    await (await import('./commands/load.js')).load(file, table, this.optsWithGlobals<LoadFlags>());
  });

program
  .command('run')
  .description('run a SQL script and its checks')
  .argument('<script>', 'a file of statements')
  .addOption(new Option('--list', 'list the statements, and run none').conflicts('doc'))
  .option('--doc', 'print the script as Markdown, and run nothing')
  .option('--range <numbers>', 'only these statements, such as 3, 2-5 or 4-')
  .option('--name <text>', 'only statements whose name holds this; * stands for any text')
  .option('--keyword <word>', 'only statements whose SQL has this word')
  .option('--set <name=value>', 'the value of a variable (repeatable)', addPair)
  .option('--keep-going', 'go on after a check has failed')
  .addOption(format)
  .action(async function (script: string) {
    await (await import('./commands/run.js')).run(script, this.optsWithGlobals<RunFlags>());
  });

program
  .command('server')
  .description('start the listeners')
  .action(async function () {
    await (await import('./commands/server.js')).server(this.optsWithGlobals<CommonOptions>());
  });

program
  .command('mcp')
  .description('serve the Model Context Protocol on standard input and output')
  .option('--user <name>', "serve under this user's roles")
  .action(async function () {
    await (await import('./commands/mcp.js')).mcp(this.optsWithGlobals<QueryFlags>());
  });

program
  .command('sources')
  .description('list the connectors')
  .option('-d, --detailed', 'list their tables too')
  .addOption(format)
  .action(async function () {
    await (await import('./commands/sources.js')).sources(this.optsWithGlobals<PrintOptions>());
  });

program
  .command('schema')
  .description("list a table's columns")
  .argument('<table>', 'as source() takes it, such as mock.users')
  .addOption(format)
  .action(async function (table: string) {
    await (await import('./commands/schema.js')).schema(table, this.optsWithGlobals<PrintOptions>());
  });

program
  .command('init')
  .description('write a starter config')
  .option('--force', 'replace the file if it exists')
  .action(async function () {
    await (await import('./commands/init.js')).init(this.optsWithGlobals<CommonOptions>());
  });

program
  .command('hash-password')
  .description('turn a password, typed or piped in, into a password_hash')
  .option('--salted-only', "leave out the unsalted digests that MySQL's logins use")
  .action(async function () {
    await (await import('./commands/hash-password.js')).hashPassword(this.opts());
  });

program
  .command('validate-config')
  .description('check the config, without reaching any source')
  .action(async function () {
    await (
      await import('./commands/validate-config.js')
    ).validateConfig(this.optsWithGlobals<CommonOptions>());
  });

program
  .command('test-connector')
  .description('try to reach the sources')
  .argument('[name]', 'one connector (default: all)')
  .action(async function (name: string | undefined) {
    await (
      await import('./commands/test-connector.js')
    ).testConnector(name, this.optsWithGlobals<CommonOptions>());
  });

/** A query that opens with a `--` comment has a line break, which no option has. */
const args = process.argv.slice(2).map((arg) => (/^--.*[\r\n]/.test(arg) ? ` ${arg}` : arg));

try {
  await program.parseAsync(args, { from: 'user' });
} catch (error) {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? 0 : WRONG_USAGE;
  } else if (!(error instanceof OutputClosed)) {
    await prepareWidths([queryText ?? '']);
    (await import('./report.js')).reportFailure(error, program.opts<CommonOptions>(), queryText);
    // Rows that nobody reads must not keep a cancelled command alive.
    if (receivedSignal()) process.stderr.write('', () => process.exit());
  }
}
