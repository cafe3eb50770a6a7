import { pgType, type TypeDescriptor } from '../descriptor.js';
import { HELD_AS_TEXT } from './strings.js';

/** Held in lower case, with hyphens. */
export const uuid: TypeDescriptor<string> = {
  ...HELD_AS_TEXT,
  ...pgType('uuid', 2950, 2951, 16),
  parse(text) {
    const bare = text.replace(/^\{(.*)\}$/, '$1').toLowerCase();
    if (!/^[\da-f]{4}(-?[\da-f]{4}){7}$/.test(bare)) return undefined;
    return bare.replaceAll('-', '').replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
  },
};
