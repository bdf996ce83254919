import type { AnyObject } from '../codec/layout.js';
import { store, unflatten, unflattenAxes } from '../codec/row.js';
import { share, blend } from './blend.js';
import { bitOf } from './fields.js';
import type { Moment } from './moment.js';
import { blendNested } from './nested.js';
import { findLead, predict } from './prediction.js';
import {
  RECEIVED_AT,
  DRAWN_AT,
  TIME,
  COMMON_LEFT_AT,
  LEFT_AT,
  CHANGES,
  BENT,
  CROSSES_ZERO,
  FIELDS,
  FLOWING,
} from './state-ring.js';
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
  /** Where the fields of the first two start. */
  from = 0;
  to = 0;
  guesses = false;
  /** A bit for each field that is on its way to the next state, and for each whose way is bent. */
  changes = 0;
  bent = 0;
  part = 0.5;
})();

/** The numbers of the field that has last moved. */
const result = [0.5];

/** How an object was last sampled to be drawn. Lag compensation reads it. */
export function lastDrawnOf({ numbers, head }: Track): Drawn {
  const [from, to, part, way, at] = numbers.slice(head, head + 5);
  return { from: from!, to: to!, part: part!, way: WAYS[way!] ?? 'straight', at: at! };
}

function seek(track: Track, moment: Moment): void {
  const { numbers } = track;
  const { mode, remote } = moment;
  const guesses = mode === 'predicted' || (mode === 'delayed' && moment.aheadMs > 0);
  let heard = track.length - 1;
  while (guesses && heard > 0 && numbers[track.rowAt(heard) + RECEIVED_AT]! > moment.local) heard--;
  let index = heard;
  const order = mode === 'delayed' ? DRAWN_AT : TIME;
  while (mode !== 'predicted' && index > 0 && numbers[track.rowAt(index) + order]! > remote)
    index--;

  const row = track.rowAt(index);
  const next = track.rowAt((cursor.next = index < heard ? index + 1 : index));
  const leftAt = numbers[next + (moment.isCommon ? COMMON_LEFT_AT : LEFT_AT)]!;
  const drawnAt = numbers[next + DRAWN_AT]!;
  const isBetween = mode === 'delayed' && remote > leftAt && remote < drawnAt;
  cursor.index = index;
  cursor.heard = heard;
  cursor.from = row + FIELDS;
  cursor.to = next + FIELDS;
  cursor.guesses = guesses;
  cursor.changes = guesses ? -1 : isBetween ? numbers[next + CHANGES]! | 0 : 0;
  // A way that a wait has shortened is straight.
  cursor.bent = isBetween && leftAt === numbers[row + DRAWN_AT] ? numbers[next + BENT]! | 0 : 0;
  cursor.part = isBetween ? (remote - leftAt) / (drawnAt - leftAt) : 0;
  if (mode === 'immediate') return;
  const { head } = track;
  numbers[head] = guesses ? remote : numbers[row + TIME]!;
  numbers[head + 1] = isBetween && !guesses ? numbers[next + TIME]! : numbers[head];
  numbers[head + 2] = cursor.part;
  numbers[head + 3] = guesses ? 2 : cursor.bent ? 1 : 0;
  numbers[head + 4] = moment.local;
}

/** Puts a field that is changing in `result`. Returns false, and does not, if it has to step. */
function move(track: Track, at: number, moment: Moment): boolean {
  const { index, next, heard, guesses, part } = cursor;
  const { space, mayBend, isFixed, start, width } = track.fields[at]!;
  const count = isFixed ? width : track.countOf(index, at);
  // Lists of different lengths do not line up, and so they step.
  if (!isFixed && track.countOf(guesses ? heard : next, at) !== count) return false;
  if (guesses) {
    predict(track, heard, at, moment, result);
    return true;
  }
  const { numbers } = track;
  const from = isFixed ? cursor.from + start : track.startOf(index, at);
  const to = isFixed ? cursor.to + start : track.startOf(next, at);
  const way = space === 'scale' && track.has(next, CROSSES_ZERO) ? 'linear' : space;
  share.value = part;
  blend(way, count, numbers, from, numbers, to, result);
  if (mayBend && cursor.bent & bitOf(at)) {
    const bends = to + track.bendsAfter;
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
  const spanMs = track.read(index, DRAWN_AT) - track.read(index - 1, DRAWN_AT);
  findLead(track, index, false, moment);
  return spanMs ? blendNested(field, value, valueAt(index - 1), -share.value / spanMs) : value;
}

/** Writes an object's state at a moment into `out`. The fields of a pose take a short way, which V8 inlines. */
export function sampleTrack(track: Track, moment: Moment, out: AnyObject): void {
  seek(track, moment);
  const { numbers, fields } = track;
  const { index, from: first, changes } = cursor;
  const object = track.besideAt(index)?.object;
  out.type = track.layout.name;
  for (let at = 0; at < fields.length; at++) {
    const { name, start, width, form, optional, isSmooth } = fields[at]!;
    if (optional && (object ? object[name] === undefined : Number.isNaN(numbers[first + start]))) {
      if ((name === 'parent' ? out.parent : out[name]) !== undefined) out[name] = undefined;
    } else if (form === 'vector3' || form === 'quaternion' || form === 'vector2') {
      if (isSmooth && changes & bitOf(at) && move(track, at, moment))
        unflattenAxes(width, result, 0, out, name);
      else unflattenAxes(width, numbers, first + start, out, name);
    } else if (form === 'integer' && !object && !isSmooth) store(out, name, numbers[first + start]);
    else if (form === 'boolean') store(out, name, numbers[first + start] !== 0);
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
  const { numbers, fields } = track;
  const { index, from: first, changes } = cursor;
  const { name, shape, start, width, isSmooth, isSmoothInside } = fields[at]!;
  const value = object?.[name];
  if (isSmooth && changes & bitOf(at) && move(track, at, moment))
    unflatten(shape, value, result, 0, out, name);
  else if (object && !isSmooth && width < 2)
    out[name] = isSmoothInside ? moveInside(track, at, value, moment) : value;
  else if (!isSmooth && shape.form === 'float') {
    // The null keeps V8 from unboxing the list.
    const boxed = (track.boxed ??= [...fields.map(() => NaN), null]);
    if (boxed[at] !== numbers[first + start]) boxed[at] = numbers[first + start]!;
    out[name] = boxed[at];
  } else
    unflatten(shape, value, numbers, width ? first + start : track.startOf(index, at), out, name);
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
  const { numbers, fields } = track;
  const { from: first, changes } = cursor;
  for (let column = 0; column < columns.length; column++) {
    const at = columns[column]!;
    const { start, width, isSmooth } = fields[at]!;
    const moves =
      isSmooth &&
      changes & bitOf(at) &&
      !Number.isNaN(numbers[first + start]) &&
      move(track, at, moment);
    for (let i = 0; i < width; i++) out[end++] = moves ? result[i]! : numbers[first + start + i]!;
  }
}
