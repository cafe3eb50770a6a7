import { z } from 'zod';
import { caFile, headerValue, httpSettings } from '../http/settings.js';

export const parameters = z.strictObject({
  ...httpSettings.shape,
  ca_file: caFile,
  token: headerValue.optional(),
});

export type TrinoParameters = z.output<typeof parameters>;
