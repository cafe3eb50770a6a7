const PLAIN = /^[ -~]*$/;

let measure: ((text: string) => number) | undefined;

/** Must come before `displayWidth` is asked about these. Measuring other text than ASCII takes a while to load. */
export async function prepareWidths(texts: readonly string[]): Promise<void> {
  if (!measure && !texts.every((text) => PLAIN.test(text))) measure = (await import('string-width')).default;
}

/** How many of a terminal's columns it takes. */
export function displayWidth(text: string): number {
  return measure ? measure(text) : text.length;
}
