import type { Field } from '../sql/types/sql-type.js';

/** SQL lets columns share a name, but an object would keep only one. A second `id` becomes `id_2`. */
export function withUniqueNames(fields: readonly Field[]): Field[] {
  const taken = new Set(fields.map(({ name }) => name));
  const seen = new Set<string>();
  return fields.map((field) => {
    if (!seen.has(field.name)) {
      seen.add(field.name);
      return field;
    }
    let suffix = 2;
    while (taken.has(`${field.name}_${suffix}`)) suffix++;
    const name = `${field.name}_${suffix}`;
    taken.add(name);
    return { ...field, name };
  });
}
