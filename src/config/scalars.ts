/** The kinds of value that many keys take. */
import { z } from 'zod';
import { CONNECTOR_REGISTRY } from '../connectors/registry.js';
import { didYouMean } from '../sql/errors.js';

/** Node's timers overflow at 2³¹ milliseconds, and then fire at once. */
const MAX_SECONDS = 2_000_000;

export const seconds = z.number().positive().max(MAX_SECONDS);
export const secondsOrUnlimited = z.number().nonnegative().max(MAX_SECONDS);
export const count = z.int().positive();

/** One of `names`, in any letter case. `refusals` gives the reason for names that are known and cannot be used. */
export function oneOf<Name extends string>(
  names: readonly Name[],
  refusals: Readonly<Record<string, string>> = {},
): z.ZodType<Name, string> {
  return z.string().transform((text, context) => {
    const matches = (name: string): boolean =>
      name.toLowerCase() === text.normalize('NFKC').trim().toLowerCase();
    const name = names.find(matches);
    if (name !== undefined) return name;
    const choices = `Use ${names.map((each) => `"${each}"`).join(', ')}.`;
    const refusal = Object.entries(refusals).find(([each]) => matches(each));
    // Only a plain word is repeated: anything else may be a misplaced connection string.
    const subject = /^[\w .-]{0,30}$/.test(text) ? `"${text}"` : 'the value';
    const message = refusal
      ? `"${refusal[0]}" ${refusal[1]}. ${choices}`
      : `${subject} is not known. ${didYouMean(text, names) ?? typeForWord(text, names) ?? choices}`;
    context.addIssue({ code: 'custom', message });
    return z.NEVER;
  });
}

/** `postgres` is what queries call the type, and so the likeliest slip. */
function typeForWord(text: string, names: readonly string[]): string | undefined {
  const entry = CONNECTOR_REGISTRY.find(({ words }) => words.includes(text.toLowerCase()));
  return entry && names.includes(entry.name) ? `Did you mean "${entry.name}"?` : undefined;
}

export const size = z
  .string({ error: 'must be a size in quotes, such as "2GB" or "512MiB".' })
  .trim()
  .regex(/^(?=[\d.]*[1-9])\d+(\.\d+)? ?[KMGT]i?B$/i, { error: 'must be a size such as "2GB" or "512MiB".' });
