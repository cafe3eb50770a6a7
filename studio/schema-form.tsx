/** Form fields from a JSON Schema. What has no simpler field is written as JSON. */
import type { JSX } from 'preact';
import { ApiError } from './api.js';

export interface Schema {
  readonly type?: string;
  readonly enum?: string[];
  readonly default?: unknown;
  readonly description?: string;
  readonly required?: string[];
  readonly properties?: Record<string, Schema>;
}

interface Field {
  readonly path: string[];
  readonly schema: Schema;
  readonly isRequired: boolean;
}

const isPlain = ({ type = '' }: Schema): boolean => ['string', 'number', 'integer', 'boolean'].includes(type);

function fieldsOf(
  { properties = {}, required = [] }: Schema,
  path: string[] = [],
  isRequired = true,
): Field[] {
  return Object.entries(properties).flatMap(([name, schema]) => {
    const field = { path: [...path, name], schema, isRequired: isRequired && required.includes(name) };
    return schema.properties ? fieldsOf(schema, field.path, field.isRequired) : [field];
  });
}

/** A field that is left empty is left out. */
export function valuesOf(root: Schema, form: FormData): Record<string, unknown> {
  const values: Record<string, unknown> = {};
  for (const { path, schema } of fieldsOf(root)) {
    const text = form.get(path.join('.')) as string;
    if (text === '') continue;
    const parent = path
      .slice(0, -1)
      .reduce((within, name) => (within[name] ??= {}) as Record<string, unknown>, values);
    try {
      parent[path.at(-1) ?? ''] =
        schema.type === 'string' || (schema.type === undefined && !/^[[{]/.test(text))
          ? text
          : JSON.parse(text);
    } catch {
      throw new ApiError({
        code: '22P02',
        message: `${path.join('.')} must be ${isPlain(schema) ? 'a number' : 'JSON'}`,
      });
    }
  }
  return values;
}

function Input({ path, schema, isRequired }: Field): JSX.Element {
  const usual =
    schema.default === undefined
      ? ''
      : typeof schema.default === 'string'
        ? schema.default
        : JSON.stringify(schema.default);
  const [name, choices] = [path.join('.'), schema.type === 'boolean' ? ['true', 'false'] : schema.enum];
  const shared = { name, required: isRequired, autocomplete: 'off', spellcheck: false };
  return (
    <label>
      <span>
        {name.replace(/^parameters\./, '')} {schema.type && !isPlain(schema) && <small>JSON</small>}
      </span>
      {choices ? (
        <select {...shared}>
          <option value="">{usual && `(${usual})`}</option>
          {choices.map((choice) => (
            <option>{choice}</option>
          ))}
        </select>
      ) : schema.type && !isPlain(schema) ? (
        <textarea {...shared} rows={2} placeholder={usual} />
      ) : (
        <input
          {...shared}
          placeholder={usual}
          {...(/(token|api_key|password|passphrase)$/.test(name) ? { type: 'password' } : { type: 'text' })}
        />
      )}
      {schema.description && <small>{schema.description}</small>}
    </label>
  );
}

export function SchemaFields({ schema }: { schema: Schema }): JSX.Element {
  const all = fieldsOf(schema);
  const first = all.filter(
    (field) => field.isRequired || field.schema.description !== undefined || all.length < 4,
  );
  return (
    <>
      {first.map((field) => (
        <Input {...field} />
      ))}
      {all.length > first.length && (
        <details>
          <summary>More settings</summary>
          {all
            .filter((field) => !first.includes(field))
            .map((field) => (
              <Input {...field} />
            ))}
        </details>
      )}
    </>
  );
}
