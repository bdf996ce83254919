/** So many readings are taken in a row after each join, and then one now and then. */
const FIRST_READINGS = 8;
const READING_GAP_MS = 5000;
/** Clocks drift apart by up to this share of the time that passes. */
const DRIFT = 1e-4;

interface Reading {
  /** The server's clock less ours, and by how much that may be wrong. */
  offset: number;
  error: number;
  at: number;
}

/** The room server's clock, as NTP estimates it: from the quickest round trip that is recent. */
export class RoomClock {
  /** Until the server has told its time, and with one that does not, it is the page's own. */
  #best: Reading = { offset: Date.now() - performance.now(), error: Infinity, at: 0 };
  #last = { time: -Infinity, at: 0 };
  #readingsLeft = 0;
  #askedAt = Infinity;

  constructor(readonly ping: (sentAt: number) => void) {}

  /** Where it turns out to be ahead, it runs at half speed until it is right. */
  now(): number {
    const at = performance.now();
    const last = this.#last;
    const time = Math.max(at + this.#best.offset, last.time + (at - last.at) / 2);
    this.#last = { time, at };
    return time;
  }

  /** Our join left at `sentAt`. The server had it, and answered, at its own two times. */
  noteWelcome(sentAt: number, [joinedAt, answeredAt]: [number, number]): void {
    this.#readingsLeft = FIRST_READINGS;
    this.noteReading(sentAt, joinedAt, answeredAt);
  }

  noteReading(sentAt: number, receivedAt: number, answeredAt = receivedAt): void {
    const at = performance.now();
    const offset = (receivedAt - sentAt + answeredAt - at) / 2;
    const error = Math.max(1, (at - sentAt - (answeredAt - receivedAt)) / 2);
    const best = this.#best;
    const bestError = best.error + DRIFT * (at - best.at);
    // Two readings that cannot both be true mean that a clock has stepped, as after sleep.
    if (error <= bestError || Math.abs(offset - best.offset) > error + bestError)
      this.#best = { offset, error, at };
    if (this.#readingsLeft-- > 0) this.#ask();
  }

  /** To be called now and then. */
  check(): void {
    if (performance.now() - this.#askedAt > READING_GAP_MS) this.#ask();
  }

  #ask(): void {
    this.ping((this.#askedAt = performance.now()));
  }
}
