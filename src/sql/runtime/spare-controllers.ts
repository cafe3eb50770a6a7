import { setMaxListeners } from 'node:events';

/**
 * Making an AbortController takes a tenth of the time of a lookup. Whoever knows that nothing holds
 * its signal any longer can give one back, for the next statement.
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
