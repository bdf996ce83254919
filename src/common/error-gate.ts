import type { GameStateError } from '../codec/error.js';

const GAP_MS = 1000;

/** Lets one error of each code through in a second, so that a bad peer cannot flood the page. */
export class ErrorGate {
  readonly #quietUntil = new Map<string, number>();

  admits({ code }: Pick<GameStateError, 'code'>, now: number): boolean {
    if (now < (this.#quietUntil.get(code) ?? -Infinity)) return false;
    // These will not mend by themselves, so once is enough.
    this.#quietUntil.set(code, code.startsWith('unsupported') ? Infinity : now + GAP_MS);
    return true;
  }
}
