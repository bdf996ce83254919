/** The least value seen in about the last `spanMs`, in constant memory. */
export class WindowedMin {
  #buckets: number[] = [];
  #bucketStart = -Infinity;
  value = Infinity;

  constructor(readonly spanMs: number) {}

  add(value: number, now: number): void {
    if (now - this.#bucketStart >= this.spanMs / 4) {
      this.#buckets = [value, ...this.#buckets.slice(0, 4)];
      this.#bucketStart = now;
      this.value = Math.min(...this.#buckets);
    } else if (value < this.#buckets[0]!) {
      this.#buckets[0] = value;
      this.value = Math.min(this.value, value);
    }
  }
}

/** An amount per second, weighted to about the last `spanMs`. */
export class RateMeter {
  #sum = 0;
  #at = -Infinity;
  #startedAt = Infinity;

  constructor(readonly spanMs: number) {}

  add(amount: number, now: number): void {
    this.#sum = this.#decayed(now) + amount;
    this.#at = now;
    this.#startedAt = Math.min(this.#startedAt, now);
  }

  perSecond(now: number): number {
    // A meter that has only just started has not yet filled its window.
    const filled = 1 - Math.exp(-Math.max(now - this.#startedAt, 50) / this.spanMs);
    return (this.#decayed(now) * 1000) / this.spanMs / filled;
  }

  #decayed(now: number): number {
    return this.#sum * Math.exp((this.#at - now) / this.spanMs);
  }
}
