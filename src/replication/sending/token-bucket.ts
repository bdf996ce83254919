/** Bytes that may be sent. It fills at a rate up to a burst, and may be overdrawn by one packet. */
export class TokenBucket {
  #filledAt: number;

  constructor(
    public tokens: number,
    now: number,
  ) {
    this.#filledAt = now;
  }

  fill(bitrate: number, burstBytes: number, now: number): void {
    this.tokens = Math.min(burstBytes, this.tokens + ((now - this.#filledAt) * bitrate) / 8000);
    this.#filledAt = now;
  }

  /** When it will hold `bytes`: the time of the last fill, if it does already. */
  timeOf(bytes: number, bitrate: number): number {
    const lacking = bytes - this.tokens;
    return lacking > 1e-3 ? this.#filledAt + (8000 * lacking) / bitrate : this.#filledAt;
  }
}
