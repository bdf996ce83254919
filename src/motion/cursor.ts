import type { AnyObject } from '../codec/layout.js';
import type { Moment } from './moment.js';
import { BENT } from './state-header.js';
import type { Track } from './track.js';

/** Where an object was drawn: `part` of the way between its states of two times, on the sender's clock. */
export interface Drawn {
  from: number;
  to: number;
  part: number;
  /** `guessed` is beyond the states that had come, and then the two times are the same. */
  way: (typeof WAYS)[number];
  /** The time of ours that it was drawn for. */
  at: number;
}

const WAYS = ['straight', 'bent', 'guessed'] as const;

/** Where a moment falls among one object's states. There is one, so that sampling allocates nothing. */
export const cursor = /* @__PURE__ */ new (class {
  /** The state at or before the moment, the one after it if there is one, and the newest that had come. */
  index = 0;
  next = 0;
  heard = 0;
  /** Where the rows of the first two start. */
  from = 0;
  to = 0;
  guesses = false;
  /** A bit for each field that is on its way to the next state. */
  changes = 0;
  isBent = false;
  part = 0.5;
})();

/** How an object was last sampled to be drawn. Lag compensation reads it. */
export function lastDrawnOf({ slab, head }: Track): Drawn {
  const [from, to, part, way, at] = slab.numbers.slice(head, head + 5);
  return { from: from!, to: to!, part: part!, way: WAYS[way!] ?? 'straight', at: at! };
}

/** Sets the cursor, and returns the state at or before the moment if its numbers do not say all of it. */
export function seek(track: Track, moment: Moment): AnyObject | undefined {
  const { mode, remote } = moment;
  const isDelayed = mode === 'delayed';
  const guesses = isDelayed ? moment.aheadMs > 0 : mode === 'predicted';
  let index = track.length - 1;
  let state = track.newest;
  while (guesses && index > 0 && state.receivedAt > moment.local) state = track.headerAt(--index);
  const heard = index;
  let next = state;
  while (mode !== 'predicted' && index > 0 && (isDelayed ? state.drawnAt : state.time) > remote) {
    next = state;
    state = track.headerAt(--index);
  }

  const leftAt = moment.isCommon ? next.commonLeftAt : next.leftAt;
  const isBetween = isDelayed && remote > leftAt && remote < next.drawnAt;
  cursor.index = index;
  cursor.next = index < heard ? index + 1 : index;
  cursor.heard = heard;
  cursor.from = track.rowAt(index);
  cursor.to = track.rowAt(cursor.next);
  cursor.guesses = guesses;
  cursor.changes = guesses ? -1 : isBetween ? next.changes : 0;
  // A way that a wait has shortened is straight.
  cursor.isBent = isBetween && leftAt === state.drawnAt && (next.flags & BENT) !== 0;
  cursor.part = isBetween ? (remote - leftAt) / (next.drawnAt - leftAt) : 0;
  if (mode === 'immediate') return state.object;
  const { head, slab } = track;
  const { numbers } = slab;
  numbers[head] = guesses ? remote : state.time;
  numbers[head + 1] = isBetween && !guesses ? next.time : numbers[head];
  numbers[head + 2] = cursor.part;
  numbers[head + 3] = guesses ? 2 : cursor.isBent ? 1 : 0;
  numbers[head + 4] = moment.local;
  return state.object;
}
