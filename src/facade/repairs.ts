const MAX_IN_A_ROW = 4;
/** A carrier that still works this long after a repair has been left alone. */
const SETTLED_MS = 2000;

/**
 * Counts the repairs of a carrier that cost a negotiation. An app that undoes ours before each
 * offer would otherwise negotiate with us for ever.
 */
export class Repairs {
  /** What the app last did, until the carrier works again. */
  cause?: string;
  #count = 0;
  #lastAt = -Infinity;

  /** Whether to make one more repair. */
  admit(cause: string): boolean {
    this.cause = cause;
    this.#lastAt = performance.now();
    return this.#count++ < MAX_IN_A_ROW;
  }

  noteWorking(): void {
    if (performance.now() - this.#lastAt < SETTLED_MS) return;
    this.#count = 0;
    this.cause = undefined;
  }
}
