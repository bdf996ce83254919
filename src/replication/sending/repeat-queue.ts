import { MAX_PACKET_BYTES } from '../../common/limits.js';
import { TokenBucket } from '../../common/token-bucket.js';
import { UpdateQueue, type Update } from './update-queue.js';

/**
 * The waits between sends of a state that no one acknowledges. Twelve sends fall within 2 s: at 20%
 * loss, one of 200 objects then misses all of them about once in a million times.
 */
export const REPEAT_GAPS_MS = [
  70, 80, 100, 120, 140, 160, 180, 200, 230, 260, 300, 300, 300, 500, 1000, 2000, 4000, 8000,
  16_000, 32_000,
];
export const QUICK_SENDS = 12;
/** At 20% loss, a page misses all of these about once in 400,000 times. */
const INVENTORY_SENDS = 8;
/** An inventory with a shorter gap is waiting for an ack, which also ends the repeats before it. */
const BLIND_GAP_MS = 2000;
/** Enough for all the quick repeats of a few hundred objects. */
const BURST_BYTES = 100_000;

/** The updates that wait for one gap, and so stay in order by being added at the end. */
class GapQueue extends UpdateQueue {
  constructor(readonly gapMs: number) {
    super('repeats');
  }
}

/** Updates that have been sent, and will be again unless something says that they have arrived. */
export class RepeatQueue {
  /** A new inventory does the work of all the removals before it, so it does not wait behind them. */
  readonly #inventory = new GapQueue(0);
  /** That, and one for each gap that has been used. */
  readonly queues = [this.#inventory];
  readonly #allowance = new TokenBucket({ burst: BURST_BYTES, perSecond: 1 });

  get size(): number {
    return this.queues.reduce((sum, { size }) => sum + size, 0);
  }

  /** When repeats are worth a packet of their own, which must not be one of headers alone. */
  get due(): number {
    let due = Infinity;
    for (const { first } of this.queues) if (first && first.due < due) due = first.due;
    const allowance = this.#allowance;
    if (allowance.tokens >= MAX_PACKET_BYTES) return due;
    return Math.max(due, allowance.timeOf(MAX_PACKET_BYTES));
  }

  /** Limits repeats to this bitrate after a burst, since most of them turn out not to be needed. */
  limitTo(bitrate: number, now: number): void {
    this.#allowance.rate.perSecond = bitrate / 8;
    this.#allowance.fill(now);
  }

  spend(bytes: number): void {
    this.#allowance.tokens -= bytes;
  }

  /** The gap is rounded up to one of `REPEAT_GAPS_MS`. */
  insert(update: Update, wantedMs: number, now: number): void {
    const gapMs = REPEAT_GAPS_MS.find((each) => each >= wantedMs) ?? REPEAT_GAPS_MS.at(-1)!;
    update.due = now + gapMs;
    const isNewInventory =
      update.items[0]!.kind === 'inventory' &&
      update.sends < INVENTORY_SENDS &&
      wantedMs >= BLIND_GAP_MS;
    let queue = isNewInventory ? this.#inventory : this.queues.find((each) => each.gapMs === gapMs);
    if (!queue) this.queues.push((queue = new GapQueue(gapMs)));
    queue.insert(update);
  }

  /** The most overdue. One that is nearly due counts too, as a packet is leaving anyway. */
  next(now: number, blocked: readonly UpdateQueue[]): Update | undefined {
    if (this.#allowance.tokens <= 0) return undefined;
    let best: Update | undefined;
    for (const queue of this.queues) {
      const { first, gapMs } = queue;
      if (!first || first.due > now + gapMs / 4 || blocked.includes(queue)) continue;
      if (queue === this.#inventory) return first;
      if (!best || first.due < best.due) best = first;
    }
    return best;
  }
}
