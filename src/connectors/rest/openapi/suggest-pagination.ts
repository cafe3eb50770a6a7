/** OpenAPI has no word for paging, so it is told from the usual names. */
import type { Pagination } from '../table-definition.js';
import type { Mapping } from './document.js';

const NEXT_FIELD = /^(@odata\.)?next[_-]?(page)?[_-]?(cursor|token|url|uri|link|offset)?$/i;
const CURSOR = /^(cursor|after|(page|next|continuation)_?(token|cursor))$/i;
const PAGE = /^_?page(_?(number|num|no|index)|\[number\])?$/i;
const OFFSET = /^(offset|\$?skip|page\[offset\])$/i;

/** `parameters` has each query parameter's schema, and `envelope` the paths of the scalars around the rows. */
export function suggestPagination(
  parameters: ReadonlyMap<string, Mapping>,
  envelope: readonly string[],
): Pagination | undefined {
  const named = (pattern: RegExp): string | undefined =>
    [...parameters.keys()].find((name) => pattern.test(name));
  const next_path = envelope.find((path) =>
    [path, path.replace(/.*\./, '')].some((key) => NEXT_FIELD.test(key)),
  );
  const [cursor, page, offset] = [named(CURSOR), named(PAGE), named(OFFSET)];
  if (next_path && (/(url|uri|link)$|links\./i.test(next_path) || (next_path === 'next' && (page ?? offset))))
    return { style: 'link', next_path };
  if (cursor && next_path) return { style: 'cursor', param: cursor, next_path };
  if (offset) return { style: 'offset', param: offset, start: 0 };
  if (!page) return undefined;
  const schema = parameters.get(page) ?? {};
  return { style: 'page', param: page, start: (schema.default ?? schema.minimum) === 0 ? 0 : 1 };
}
