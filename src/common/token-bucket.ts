export interface Rate {
  burst: number;
  perSecond: number;
}

/** Allows a burst, and after that a steady rate. It starts full. */
export class TokenBucket {
  /** What is paid for afterwards can make it negative. Nothing can then be taken until the debt is paid. */
  tokens: number;
  #filledAt = Infinity;

  constructor(readonly rate: Rate) {
    this.tokens = rate.burst;
  }

  fill(now: number): void {
    const { burst, perSecond } = this.rate;
    this.tokens = Math.min(
      burst,
      this.tokens + (Math.max(0, now - this.#filledAt) * perSecond) / 1000,
    );
    this.#filledAt = now;
  }

  /** Returns false, and takes none, if there are too few. */
  take(count: number, now: number): boolean {
    this.fill(now);
    if (this.tokens < count) return false;
    this.tokens -= count;
    return true;
  }

  /** When it will hold `count`: the time of the last fill, if it does already. */
  timeOf(count: number): number {
    const lacking = count - this.tokens;
    return lacking > 1e-3
      ? this.#filledAt + (1000 * lacking) / this.rate.perSecond
      : this.#filledAt;
  }
}
