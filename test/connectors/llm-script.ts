/** A model's server that answers as a test tells it to, and an engine that uses it. */
import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';
import { openEngine, query } from '../support/engine.js';

export const completion = (content, finish_reason = 'stop', more = {}) => ({
  choices: [{ index: 0, message: { role: 'assistant', content, ...more }, finish_reason }],
  usage: { prompt_tokens: 10, completion_tokens: 3 },
});

/** `script` gets the last message's text and the request. It gives a body, or a function that writes the response. */
export async function scripted(script, parameters = {}, tables = {}) {
  const requests = [];
  const server = createServer(async (incoming, response) => {
    const body = JSON.parse((await text(incoming)) || '{}');
    const request = { path: incoming.url, headers: incoming.headers, body };
    requests.push(request);
    const answer = await script(body.messages?.at(-1).content, request);
    if (typeof answer === 'function') answer(response);
    else response.end(JSON.stringify(answer));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const base_url = `http://127.0.0.1:${server.address().port}/v1`;
  onTestFinished(() => void server.close().closeAllConnections());
  const engine = await openEngine({
    ai: {
      connector_type: 'LLM',
      parameters: { base_url, model: 'm', retry_delay: 0, ...parameters },
      tables,
    },
    mock: { connector_type: 'Mock' },
  });
  onTestFinished(() => engine.close());
  const notices = [];
  const session = engine.session({ onNotice: ({ message }) => notices.push(message) });
  const rows = async (sql, options) => (await query(session, sql, options)).rows;
  return { engine, requests, notices, rows, values: async (sql) => (await rows(sql)).flat() };
}

/** Answers every question with this text. */
export const saying = (content, parameters, tables) =>
  scripted(() => completion(content), parameters, tables);
