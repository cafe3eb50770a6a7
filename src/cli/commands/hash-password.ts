import { createInterface } from 'node:readline/promises';
import { Writable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { formatHash, hashPassword as hash } from '../../security/password-hash.js';
import { NirvError, SqlState } from '../../sql/errors.js';
import { write } from '../output.js';

async function askTwice(): Promise<string> {
  const silent = new Writable({ write: (_chunk, _encoding, done) => done() });
  const terminal = createInterface({ input: process.stdin, output: silent, terminal: true, historySize: 0 });
  terminal.on('SIGINT', () => terminal.close());
  const lines = terminal[Symbol.asyncIterator]();
  const ask = async (prompt: string): Promise<string> => {
    process.stderr.write(prompt);
    const line = await lines.next();
    process.stderr.write('\n');
    return line.done ? '' : line.value;
  };
  try {
    const password = await ask('Password: ');
    if (password === '' || password === (await ask('Again: '))) return password;
    throw new NirvError(SqlState.invalidParameterValue, 'the two passwords differ');
  } finally {
    terminal.close();
  }
}

/** It takes no argument, which other users of the machine could read. */
export async function hashPassword({ saltedOnly }: { readonly saltedOnly?: boolean }): Promise<void> {
  const password = process.stdin.isTTY ? await askTwice() : (await text(process.stdin)).replace(/\r?\n$/, '');
  if (password === '')
    throw new NirvError(SqlState.invalidParameterValue, 'the password is empty', {
      hint: 'Type it at the prompt, or pipe it in.',
    });
  await write(`${formatHash({ ...hash(password), ...(saltedOnly && { twice: undefined }) })}\n`);
}
