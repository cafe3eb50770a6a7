import { NirvError, SqlState } from '../../sql/errors.js';

/** The settings in the startup parameter `options`: `-c name=value` or `--name=value`, with `\` before a space that is data. */
export function settingsOfOptions(options: string): [name: string, value: string][] {
  const words = (options.match(/(?:\\.|[^\s\\])+/gs) ?? []).map((word) => word.replace(/\\(.)/gs, '$1'));
  const settings: [string, string][] = [];
  for (let word = words.shift(); word !== undefined; word = words.shift()) {
    const argument = word === '-c' ? word + (words.shift() ?? '') : word;
    const [, name, value = ''] = /^-[-c]([^=]+)=(.*)$/s.exec(argument) ?? [];
    if (name === undefined) {
      throw new NirvError(SqlState.syntaxError, `invalid argument in options: ${argument}`, {
        hint: 'Write each as -c name=value.',
      });
    }
    settings.push([name.replaceAll('-', '_'), value]);
  }
  return settings;
}
