/** Finds a failure that a server reports in the body of a response whose status says success. */
import type { JsonNode } from '../../sql/values/json.js';
import { ancestorsOf, nameOf, recordKeyOf } from './envelope.js';
import { nodeAt, textOf } from './json-path.js';
import { countIn, flagIn, isSet } from './paging.js';

export interface ReportedFailure {
  readonly field: string;
  /** The server's words, not yet redacted. */
  readonly message: string;
  /** False where the field may describe the data, as the `error` of a job whose steps are the rows does. */
  readonly isCertain: boolean;
}

const ERROR = /^err(or)?s?(message|msg|description|code)?s?$/;
const STATUS_OBJECT = /^(meta(data)?|status)$/;
const ALL_WELL = /^(0+|200|false|null|none|ok|success(ful)?|no[ _]?errors?)\.?$/i;
const NO_ROWS = /^no (more )?(results?|records?|rows|items|data)( found)?\.?$/i;

/** `data` is the node at `response_path`. The fields of the rows themselves are never looked at. */
export function reportedFailure(root: JsonNode, data: JsonNode | undefined): ReportedFailure | undefined {
  const around = data ? (ancestorsOf(data, root) ?? []) : [root];
  const hasRows = isSet(data);
  const search = (holder: JsonNode, isInRecord: boolean): ReportedFailure[] =>
    (holder.kind === 'object' ? holder.entries : []).flatMap(([field, node]) => {
      if (node === data || around.includes(node)) return [];
      const name = nameOf(field);
      if (node.kind === 'object' && STATUS_OBJECT.test(name)) return search(node, isInRecord);
      const meaning = meaningOf(name, node, hasRows);
      if (!meaning) return [];
      const message = wordsIn(node) ?? wordsIn(holder) ?? node.text;
      if (!hasRows && NO_ROWS.test(message)) return [];
      return [{ field, message, isCertain: meaning === 'failure' && !isInRecord }];
    });
  const hasData = data !== undefined && data.kind !== 'null';
  const found = around.flatMap((holder) => search(holder, hasData && recordKeyOf(holder) === 'id'));
  return found.find(({ isCertain }) => isCertain) ?? found[0];
}

function meaningOf(name: string, node: JsonNode, hasRows: boolean): 'failure' | 'doubt' | undefined {
  if (name === 'timedout') return flagIn(node) ? 'failure' : undefined;
  if (name === 'shards') return countIn(nodeAt(node, 'failed')) ? 'failure' : undefined;
  // Beside rows, a verdict or a number may be about them: the outcome of some checks, or a margin of error.
  const unlessAboutRows = hasRows ? 'doubt' : 'failure';
  if (name === 'ok' || name === 'success') return textOf(node) === 'false' ? unlessAboutRows : undefined;
  if (name === 'status') return /^(error|fail(ed|ure)?)$/i.test(textOf(node)) ? unlessAboutRows : undefined;
  if (!ERROR.test(name) || saysAllIsWell(node)) return undefined;
  return node.kind === 'number' ? unlessAboutRows : 'failure';
}

/** Some servers always send the field, as `{ "code": 0, "message": "" }` or the like. */
function saysAllIsWell(node: JsonNode): boolean {
  if (node.kind === 'array') return node.items.every(saysAllIsWell);
  if (node.kind === 'object') return node.entries.every(([, child]) => saysAllIsWell(child));
  return !isSet(node) || ALL_WELL.test(textOf(node));
}

function wordsIn(node: JsonNode): string | undefined {
  const paths = [
    '',
    'message',
    '0',
    '0.message',
    'failures.0.reason.reason',
    'error',
    'error_message',
    'msg',
  ];
  const words = paths
    .map((path) => nodeAt(node, path))
    .find((each) => each?.kind === 'string' && !/^"(error|fail(ed|ure)?|true|false|\d*)"$/i.test(each.text));
  return words && textOf(words);
}
