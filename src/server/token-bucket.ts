export interface Rate {
  burst: number;
  perSecond: number;
}

/** Allows a burst, and after that a steady rate. */
export class TokenBucket {
  #tokens: number;
  #filledAt = performance.now();

  constructor(readonly rate: Rate) {
    this.#tokens = rate.burst;
  }

  /** Returns false, and takes none, if there are too few. */
  take(count: number): boolean {
    const { burst, perSecond } = this.rate;
    const now = performance.now();
    this.#tokens = Math.min(burst, this.#tokens + ((now - this.#filledAt) / 1000) * perSecond);
    this.#filledAt = now;
    if (this.#tokens < count) return false;
    this.#tokens -= count;
    return true;
  }

  /** For a cost that is known only afterwards. Nothing can be taken until the debt is paid. */
  charge(count: number): void {
    this.#tokens -= count;
  }
}
