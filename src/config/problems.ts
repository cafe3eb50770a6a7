import { NirvError, SqlState } from '../sql/errors.js';
import { formatKeyPath, type KeyPath } from './key-path.js';

/** Something wrong with one key. It never repeats the value, which may be a secret. */
export interface Problem {
  readonly path: KeyPath;
  /** Follows the key and a colon: "must be a number". */
  readonly message: string;
  readonly hint?: string;
}

/** Every problem at once, so that one round of edits can mend the config. */
export class InvalidConfig extends NirvError {
  /** `subject` names a key for the user, who may have set it in a file or in the environment. */
  constructor(
    readonly problems: readonly Problem[],
    origin = 'config',
    subject: (path: KeyPath) => string = formatKeyPath,
  ) {
    const state = ({ path, message }: Problem): string =>
      path.length > 0 ? `${subject(path)}: ${message}` : message;
    const [only] = problems.length === 1 ? problems : [];
    const listed = problems.map((problem) => `${state(problem)}. ${problem.hint ?? ''}`.trimEnd());
    super(
      SqlState.configFileError,
      only ? `${origin}: ${state(only)}` : `${origin} has ${problems.length} problems`,
      only ? { hint: only.hint } : { detail: listed.join('\n') },
    );
  }
}
