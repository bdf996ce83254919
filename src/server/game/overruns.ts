import { GameStateError } from '../../codec/error.js';

/** One stall is not worth a word. So many within this long are, and then once in each such time. */
const SUSTAINED = { skips: 3, ms: 10_000 };

/** Notices that a game's ticks keep being skipped. */
export class Overruns {
  #skips: { at: number; count: number }[] = [];
  #reportedAt = -Infinity;

  constructor(readonly tickRate: number) {}

  /** Returns an error when it is time for one. `tickMs` is how long the room's last tick took. */
  noteSkip(count: number, tickMs: number, now: number): GameStateError | undefined {
    this.#skips = [...this.#skips.filter(({ at }) => now - at < SUSTAINED.ms), { at: now, count }];
    if (this.#skips.length < SUSTAINED.skips || now - this.#reportedAt < SUSTAINED.ms)
      return undefined;
    this.#reportedAt = now;
    const skipped = this.#skips.reduce((sum, skip) => sum + skip.count, 0);
    const [expected, actual] = [1000 / this.tickRate, tickMs].map(Math.round);
    const message =
      `The server cannot keep up, and has lately skipped ${skipped} ticks. This room's last tick took ` +
      `${actual} ms, and all work in the process must fit in ${expected} ms`;
    return new GameStateError('tick-overrun', message, { expected, actual });
  }
}
