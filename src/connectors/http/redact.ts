const SHOWN = 300;

/** A server's words for an error message: on one line, cut short, and without any secret that it echoed. */
export function redact(text: string, secrets: Iterable<string>): string {
  const spellings = [...secrets]
    .filter((secret) => secret !== '')
    .flatMap((secret) => {
      const inJson = JSON.stringify(secret).slice(1, -1);
      const inForm = new URLSearchParams({ '': secret }).toString().slice(1);
      return [secret, inJson, inJson.replaceAll('/', '\\/'), inForm, encodeURIComponent(secret)];
    })
    .sort((a, b) => b.length - a.length);
  const line = spellings
    .reduce((rest, secret) => rest.replaceAll(secret, '***'), text)
    .replace(/[\s\p{Cc}]+/gu, ' ')
    .trim();
  return line.length > SHOWN ? `${line.slice(0, SHOWN)}…` : line;
}
