import { isUtf8 } from 'node:buffer';
import { readFile } from 'node:fs/promises';
import { basename } from 'node:path';
import { commandTag } from '../../engine/index.js';
import { chooseStatements } from '../../library/script/choose-statements.js';
import { readSteps, runScript, StatementError } from '../../library/script/run-script.js';
import { isComment, splitScript, textOf, type ScriptStatement } from '../../library/script/split-script.js';
import type { StatementReport } from '../../library/types.js';
import { NirvError, SqlState } from '../../sql/errors.js';
import { INT4, TEXT, type Field } from '../../sql/types/sql-type.js';
import { prepareWidths } from '../display-width.js';
import { interruption } from '../interrupt.js';
import type { RunFlags } from '../options.js';
import { write } from '../output.js';
import { printResult, printRows } from '../print-rows.js';
import { printable } from '../printable.js';
import { ProgressLine } from '../progress-line.js';
import { reportFailure } from '../report.js';
import { scriptMarkdown } from '../script-markdown.js';
import { withEngine } from '../with-engine.js';

const LISTED_CHARACTERS = 60;

async function readScript(file: string): Promise<string> {
  const bytes = await readFile(file).catch((cause: unknown) => {
    const { code, message } = cause as NodeJS.ErrnoException;
    throw new NirvError(
      SqlState.ioError,
      `could not read the script "${file}": ${code === 'ENOENT' ? 'it does not exist' : message}`,
      { cause },
    );
  });
  if (isUtf8(bytes) && !bytes.includes(0)) return bytes.toString();
  throw new NirvError(SqlState.characterNotInRepertoire, `the script "${file}" is not UTF-8 text`, {
    hint: 'Save it as UTF-8.',
  });
}

const column = (name: string, type = TEXT): Field => ({ name, type, nullable: true });

function list(statements: readonly ScriptStatement[], { format }: RunFlags): Promise<void> {
  const rows = statements.map(({ number, line, name, lexemes }) => {
    const sql = [...textOf(lexemes.filter((each) => !isComment(each))).replace(/\s+/g, ' ')];
    return [
      number,
      line,
      name ?? null,
      sql.slice(0, LISTED_CHARACTERS).join('') + (sql.length > LISTED_CHARACTERS ? '…' : ''),
    ];
  });
  return printRows([column('number', INT4), column('line', INT4), column('name'), column('sql')], [rows], {
    format,
  });
}

async function execute(script: string, flags: RunFlags): Promise<void> {
  const signal = interruption();
  const { format, keepGoing } = flags;
  const steps = await readSteps(script, { ...flags, variables: flags.set });
  const progress = new ProgressLine();
  const printing = { format, signal, beforeWrite: () => progress.erase() };
  const tell = async ({
    number,
    name,
    command,
    rowCount,
    milliseconds,
    failure,
  }: StatementReport): Promise<void> => {
    const position = steps.findIndex((step) => step.number === number);
    const outcome = failure
      ? `FAILED: ${failure.message}`
      : steps[position]?.check
        ? 'passed'
        : commandTag(command, rowCount);
    progress.erase();
    process.stderr.write(
      printable(
        `[${position + 1}/${steps.length}] ${name ?? `statement ${number}`}: ${outcome} (${Math.round(milliseconds)} ms)`,
      ) + '\n',
    );
    if (failure)
      await printRows(
        failure.columns.map((each) => column(each)),
        [failure.rows],
        printing,
      );
  };
  await withEngine(flags, async (engine) => {
    await runScript(engine, steps, {
      signal,
      keepGoing,
      onStatement: tell,
      onProgress: (latest) => progress.update(latest),
      onNotice: (notice) => progress.notice(notice),
      show: (result, zone) => printResult(result, { ...printing, zone }),
    });
  }).finally(() => progress.stop());
}

export async function run(file: string, flags: RunFlags): Promise<void> {
  const script = await readScript(file);
  if (flags.list ?? flags.doc) {
    const statements = chooseStatements(await splitScript(script), flags);
    return flags.list ? list(statements, flags) : write(scriptMarkdown(basename(file), statements));
  }
  await execute(script, flags).catch(async (error: unknown) => {
    if (!(error instanceof StatementError)) throw error;
    await prepareWidths([error.sql]);
    reportFailure(error, flags, error.sql);
  });
}
