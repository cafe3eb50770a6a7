import { setMaxListeners } from 'node:events';

/**
 * Reuses AbortControllers, since making one takes a tenth of the time of a point lookup. Give one back only when
 * nothing holds its signal any longer.
 */
export class SpareControllers {
  private spare?: AbortController;

  take(): AbortController {
    const controller = this.spare ?? newController();
    this.spare = undefined;
    return controller;
  }

  giveBack(controller: AbortController): void {
    if (!controller.signal.aborted) this.spare = controller;
  }
}

/** Its signal may have any number of listeners. */
export function newController(): AbortController {
  const controller = new AbortController();
  setMaxListeners(0, controller.signal);
  return controller;
}
