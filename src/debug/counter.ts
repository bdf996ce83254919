/** A rate covers about this long. */
const WINDOW_MS = 2000;

/** A total, and how fast it has grown lately. */
export class Counter {
  total = 0;
  perSecond = 0;
  readonly #readings: { total: number; at: number }[];

  constructor(since: number) {
    this.#readings = [{ total: 0, at: since }];
  }

  /** Brings `perSecond` up to date. */
  update(now: number): void {
    const readings = this.#readings;
    while (readings[1] && now - readings[1].at >= WINDOW_MS) readings.shift();
    const { total, at } = readings[0]!;
    if (now > at) this.perSecond = (1000 * (this.total - total)) / (now - at);
    readings.push({ total: this.total, at: now });
  }
}
