import { z } from 'zod';
import { VERSION } from '../../sql/runtime/package.js';
import type { Endpoint } from './endpoint.js';
import { failure } from './shapes.js';

const NEEDS = { nothing: 'Needs no login.', login: 'Needs a login.', admin: 'Needs Admin on "*".' };

function contentOf(given: z.ZodType | string): object {
  return typeof given === 'string'
    ? { [given]: {} }
    : { 'application/json': { schema: { ...z.toJSONSchema(given, { io: 'input' }), $schema: undefined } } };
}

export function describeApi(endpoints: readonly Endpoint[]): object {
  const paths: Record<string, object> = {};
  for (const { request, summary, needs, body, parameters = {}, gives } of endpoints) {
    const [method = '', path = ''] = request.split(' ');
    const operation = {
      summary,
      description: NEEDS[needs],
      security: needs === 'nothing' ? [] : undefined,
      parameters: [
        ...[...path.matchAll(/{(\w+)}/g)].map(([, name]) => ({
          name,
          in: 'path',
          required: true,
          schema: { type: 'string' },
        })),
        ...Object.entries(parameters).map(([name, description]) => ({
          name,
          in: 'query',
          description,
          schema: { type: 'string' },
        })),
      ],
      requestBody: body && { required: true, content: contentOf(body) },
      responses: {
        200: { description: 'Success', content: contentOf(gives) },
        default: { description: 'An error', content: contentOf(failure) },
      },
    };
    paths[path] = { ...paths[path], [method.toLowerCase()]: operation };
  }
  const securitySchemes = {
    password: { type: 'http', scheme: 'basic' },
    token: { type: 'http', scheme: 'bearer' },
    certificate: { type: 'mutualTLS' },
  };
  return {
    openapi: '3.1.0',
    info: { title: 'nirv admin API', version: VERSION },
    paths,
    components: { securitySchemes },
    security: Object.keys(securitySchemes).map((name) => ({ [name]: [] })),
  };
}
