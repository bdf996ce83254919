import { narrow, type Integer } from '../codec/integer.js';
import type { AnyObject } from '../codec/layout.js';
import type { StateChange } from '../replication/index.js';
import { keyOf } from '../common/identity.js';
import { TICK_MARK } from '../common/internal-types.js';
import { toTimestamp } from '../common/timestamps.js';
import type { Timeline } from './timeline.js';

/** An input is named for this long, by when it has been repeated fifteen times. */
const INPUT_STAMPS = toTimestamp(5000);
const MAX_INPUTS = 16;
/** The most that a mark counts for: 21 bytes for each input, and 32 for the rest. */
export const MAX_MARK_BYTES = 21 * MAX_INPUTS + 32;

/** Makes our marks. For release 1.0, which reads no checkpoint, each names the inputs just before it. */
export class MarkWriter {
  /** By key, the stamp of its last change. Oldest first. */
  readonly #inputs = new Map<string, number>();

  noteInput(key: string, stamp: number): void {
    this.#inputs.delete(key);
    this.#inputs.set(key, stamp);
  }

  markAt(stamp: number, { origin, lastCorrection }: Timeline): AnyObject {
    for (const [key, changedAt] of this.#inputs) {
      if (stamp - changedAt > INPUT_STAMPS || this.#inputs.size > MAX_INPUTS)
        this.#inputs.delete(key);
    }
    return {
      type: TICK_MARK.name,
      id: 0,
      elapsed: stamp - origin,
      inputs: [...this.#inputs].flatMap(([key, changedAt]) => [
        ...key.split(':').map((part) => narrow(BigInt(part))),
        Math.max(0, stamp - changedAt),
      ]),
      correction: lastCorrection && [
        stamp - lastCorrection.at,
        lastCorrection.earlierOrigin - origin,
      ],
    };
  }
}

/** For a mark from release 1.0: whether the inputs that it names are here. One never seen may be hidden from us. */
export function hasInputsOf({ object, time }: StateChange, timeline: Timeline): boolean {
  const inputs = (object.inputs ?? []) as Integer[];
  for (let at = 0; at + 2 < Math.min(inputs.length, 3 * MAX_INPUTS); at += 3) {
    const newest = timeline.newestStamp(keyOf(inputs[at]!, inputs[at + 1]!)) ?? Infinity;
    if (newest < toTimestamp(time) - Number(inputs[at + 2])) return false;
  }
  return true;
}

/** Gives a peer's timeline the tick 0 of its mark. Returns the first tick whose state that changes. */
export function followOrigin({ object, time }: StateChange, timeline: Timeline): number {
  const origin = toTimestamp(time) - Number(object.elapsed);
  if (origin === timeline.origin) return Infinity;
  const [ago = 0, by = 0] = ((object.correction ?? []) as Integer[]).map(Number);
  const restarted = origin + by === timeline.origin ? Infinity : timeline.restart(origin + by);
  return Math.min(restarted, by ? timeline.correct(origin, toTimestamp(time) - ago) : Infinity);
}
