import type { AnyObject } from '../codec/layout.js';
import { store, unflatten, unflattenAxes } from '../codec/row.js';
import { share, blend, slerp } from './blend.js';
import { bitOf, type MotionField } from './fields.js';
import type { Moment } from './moment.js';
import { blendNested } from './nested.js';
import { findLead, predict } from './prediction.js';
import { BENT, CROSSES_ZERO, FLOWING } from './state-header.js';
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
const cursor = new (class {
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

/** The numbers of the field that has last moved. */
const result = [0.5];

/** How an object was last sampled to be drawn. Lag compensation reads it. */
export function lastDrawnOf({ slab, head }: Track): Drawn {
  const [from, to, part, way, at] = slab.numbers.slice(head, head + 5);
  return { from: from!, to: to!, part: part!, way: WAYS[way!] ?? 'straight', at: at! };
}

/** Sets the cursor, and returns the state at or before the moment if its numbers do not say all of it. */
function seek(track: Track, moment: Moment): AnyObject | undefined {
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

/** Puts a field that is changing in `result`. Returns false, and does not, if it has to step. */
function move(track: Track, at: number, moment: Moment): boolean {
  const field = track.fields[at]!;
  const start = track.slab.format.starts[at]!;
  const isPlain = field.space === 'linear' || (field.space === 'rotation' && field.width === 4);
  if (cursor.guesses || !field.isFixed || start < 0 || !isPlain) return moveAny(track, at, moment);
  moveAxes(track, field, start);
  return true;
}

function moveAny(track: Track, at: number, moment: Moment): boolean {
  const { index, next, heard, guesses, part } = cursor;
  const { space, mayBend } = track.fields[at]!;
  const count = track.countOf(index, at);
  // Lists of different lengths do not line up, and so they step.
  if (track.countOf(guesses ? heard : next, at) !== count) return false;
  if (guesses) {
    predict(track, heard, at, moment, result);
    return true;
  }
  const { numbers, bendsAt } = track.slab;
  const from = track.startOf(index, at);
  const to = track.startOf(next, at);
  const way = space === 'scale' && track.has(next, CROSSES_ZERO) ? 'linear' : space;
  share.value = part;
  blend(way, count, numbers, from, numbers, to, result);
  if (mayBend && cursor.isBent) {
    const bends = cursor.to + bendsAt + track.bendOffsetOf(next, at);
    for (let i = 0; i < count; i++) result[i]! += numbers[bends + i]! * part * (part - 1);
  }
  return true;
}

/** A struct or a map goes straight to the next state, and past the newest goes on as it came there. */
function moveInside(track: Track, at: number, value: unknown, moment: Moment): unknown {
  const { index, next, guesses } = cursor;
  const field = track.layout.fields[at]!;
  const valueAt = (other: number): unknown => track.objectAt(other)[field.name];
  if (cursor.part) return blendNested(field, value, valueAt(next), cursor.part);
  if (!guesses || next !== index || !index || !track.has(index, FLOWING)) return value;
  const spanMs = track.headerAt(index).drawnAt - track.headerAt(index - 1).drawnAt;
  findLead(track, index, false, moment);
  return spanMs ? blendNested(field, value, valueAt(index - 1), -share.value / spanMs) : value;
}

/** As `move`, for a rotation or a vector that is between two rows. Most of a frame's work is this. */
function moveAxes({ slab }: Track, field: MotionField, start: number): void {
  const { numbers } = slab;
  const { from, to, part } = cursor;
  if (field.space === 'rotation') {
    share.value = part;
    return slerp(numbers, from + start, numbers, to + start, result, 0);
  }
  const bends = to + slab.bendsAt + field.bendOffset;
  const isBent = field.mayBend && cursor.isBent;
  for (let i = 0; i < field.width; i++) {
    const first = numbers[from + start + i]!;
    const straight = first + (numbers[to + start + i]! - first) * part;
    result[i] = isBent ? straight + numbers[bends + i]! * part * (part - 1) : straight;
  }
}

/** Writes an object's state at a moment into `out`. The fields of a pose take a short way, which V8 inlines. */
export function sampleTrack(track: Track, moment: Moment, out: AnyObject): void {
  const object = seek(track, moment);
  const { fields, slab, head } = track;
  const { numbers } = slab;
  const { starts } = slab.format;
  const { changes, from } = cursor;
  out.type = track.layout.name;
  for (let at = 0; at < fields.length; at++) {
    const field = fields[at]!;
    const { name, width, form, isSmooth } = field;
    const start = starts[at]! < 0 ? head + ~starts[at]! : from + starts[at]!;
    if (field.optional && (object ? object[name] === undefined : Number.isNaN(numbers[start]))) {
      if ((name === 'parent' ? out.parent : out[name]) !== undefined) out[name] = undefined;
    } else if (form === 'vector3' || form === 'quaternion' || form === 'vector2') {
      const moves = isSmooth && changes & bitOf(at) && move(track, at, moment);
      unflattenAxes(width, moves ? result : numbers, moves ? 0 : start, out, name);
    } else if (form === 'integer' && !object && !isSmooth) store(out, name, numbers[start]);
    else if (form === 'boolean') store(out, name, numbers[start] !== 0);
    else sampleField(track, at, moment, object, out);
  }
}

/** Writes any field that is there. `object` is the state, if its row does not say all of it. */
function sampleField(
  track: Track,
  at: number,
  moment: Moment,
  object: AnyObject | undefined,
  out: AnyObject,
): void {
  const { fields } = track;
  const { numbers } = track.slab;
  const { index, changes } = cursor;
  const { name, shape, width, isSmooth, isSmoothInside } = fields[at]!;
  const start = track.startOf(index, at);
  const value = object?.[name];
  if (isSmooth && changes & bitOf(at) && move(track, at, moment))
    unflatten(shape, value, result, 0, out, name);
  else if (object && !isSmooth && width < 2)
    out[name] = isSmoothInside ? moveInside(track, at, value, moment) : value;
  else if (!isSmooth && shape.form === 'float') {
    // The null keeps V8 from unboxing the list.
    const boxed = (track.boxed ??= [...fields.map(() => NaN), null]);
    if (boxed[at] !== numbers[start]) boxed[at] = numbers[start]!;
    out[name] = boxed[at];
  } else unflatten(shape, value, numbers, start, out, name);
}

/** Writes the numbers of some fields, which all have a width, into `out` from `end` on. */
export function sampleColumns(
  track: Track,
  moment: Moment,
  columns: readonly number[],
  out: { [index: number]: number },
  end: number,
): void {
  seek(track, moment);
  const { fields } = track;
  const { numbers } = track.slab;
  const { changes } = cursor;
  for (let column = 0; column < columns.length; column++) {
    const at = columns[column]!;
    const { width, isSmooth } = fields[at]!;
    const start = track.startOf(cursor.index, at);
    const moves =
      isSmooth && changes & bitOf(at) && !Number.isNaN(numbers[start]) && move(track, at, moment);
    for (let i = 0; i < width; i++) out[end++] = moves ? result[i]! : numbers[start + i]!;
  }
}
