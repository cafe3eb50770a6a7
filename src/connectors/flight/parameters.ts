import { z } from 'zod';
import { caFile, headerName, headerValue } from '../http/settings.js';

export const parameters = z.strictObject({
  catalog: z.string().min(1).optional(),
  schema: z.string().min(1).optional(),
  token: headerValue.optional(),
  headers: z.record(headerName, headerValue).default({}),
  ca_file: caFile,
  bytewise_text: z.boolean().default(false),
});

export type FlightParameters = z.output<typeof parameters>;
