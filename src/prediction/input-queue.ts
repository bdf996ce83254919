// Inputs arrive in bursts, and are applied at an even pace, so that others see a player move smoothly.
// When the queue runs dry the player stands still, and the inputs that then come late stay queued. So
// the queue grows to the worst recent jitter by itself. What stays spare is worked off again: with the
// time that the player stood still for, and beyond that by asking its page to step more slowly.

import { InputBuffer } from './input-buffer.js';

/** Over any stretch of time, a player gets at most that time's steps, and this much more. */
export const CATCH_UP_MS = 250;
/** What has been spare for this long is not needed against jitter. */
const WINDOW_MS = 2000;
/** Nor is more than this. */
const LONGEST_QUEUE_MS = 150;

/** Gives out every input of one player, no faster than time passes. */
export class InputQueue extends InputBuffer {
  /** How many are waiting that there is no time in hand for. */
  backlog = 0;
  /** In steps: the part of one that is left over from the last tick, and those that were not used. */
  #fraction = 0;
  #unused = 0;
  /** How many were left waiting after recent ticks: the least of all, then the least since, and so on. */
  #spares: { count: number; at: number }[] = [];
  #takenAt?: number;

  constructor(readonly rate: number) {
    super();
  }

  /** Those to apply in the tick at this time. */
  take(time: number): Uint8Array[] {
    const stepsIn = (ms: number): number => (ms * this.rate) / 1000;
    const earned = this.#fraction + stepsIn(time - (this.#takenAt ?? time));
    // The slack keeps three steps a tick from becoming two and then four.
    const due = Math.floor(earned + 1e-6);
    this.#fraction = earned - due;
    this.#takenAt = time;

    const usual = Math.min(due, this.waiting.length);
    const spare = this.waiting.length - usual;
    this.#unused = Math.min(Math.floor(stepsIn(CATCH_UP_MS)), this.#unused + due - usual);
    this.#spares = this.#spares.filter(({ count, at }) => count < spare && at > time - WINDOW_MS);
    this.#spares.push({ count: spare, at: time });
    const needless = this.#spares[0]!.count;
    const excess = spare - Math.ceil(stepsIn(LONGEST_QUEUE_MS));

    const extra = Math.min(this.#unused, Math.max(Math.min(needless, 1), Math.min(excess, due)));
    this.#unused -= extra;
    for (const each of extra ? this.#spares : []) each.count = Math.max(0, each.count - extra);
    this.backlog = Math.max(0, Math.max(needless, excess) - extra - this.#unused);
    return this.shift(usual + extra);
  }
}
