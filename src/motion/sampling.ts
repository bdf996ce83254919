import type { AnyObject } from '../codec/layout.js';
import { copyAxes, newAxes, unflatten } from '../codec/row.js';
import type { Object1 } from '../codec/types.js';
import { share, blend, slerp } from './blend.js';
import { cursor, seek } from './cursor.js';
import { startIn, type PlacedField } from './format.js';
import type { Moment } from './moment.js';
import { blendNested } from './nested.js';
import { findLead, predict } from './prediction.js';
import { CROSSES_ZERO, FLOWING } from './state-header.js';
import type { Track } from './track.js';

/** The numbers of the field that has last moved. */
const result = [0.5];

/** Puts a field that is changing in `result`. Returns false, and does not, if it has to step. */
function move(track: Track, field: PlacedField, moment: Moment): boolean {
  const { index, next, heard, guesses, part } = cursor;
  const { at, space, mayBend, isFixed, width, place } = field;
  const count = isFixed ? width : track.countOf(index, at);
  // Lists of different lengths do not line up, and so they step.
  if (!isFixed && track.countOf(guesses ? heard : next, at) !== count) return false;
  if (guesses) {
    predict(track, heard, at, moment, result);
    return true;
  }
  const { numbers, bendsAt } = track.slab;
  // The cursor has found the rows already, so only a list need ask the track where it starts.
  const from = width ? startIn(track.head, cursor.from, place) : track.startOf(index, at);
  const to = width ? startIn(track.head, cursor.to, place) : track.startOf(next, at);
  const way = space === 'scale' && track.has(next, CROSSES_ZERO) ? 'linear' : space;
  share.value = part;
  blend(way, count, numbers, from, numbers, to, result);
  if (mayBend && cursor.isBent) {
    const bends = cursor.to + bendsAt + (width ? field.bendOffset : track.bendOffsetOf(next, at));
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

/** Writes an object's state at a moment into `out`. */
export function sampleTrack(track: Track, moment: Moment, out: AnyObject): void {
  const object = seek(track, moment);
  const { name } = track.layout;
  const { format } = track.slab;
  // A new object has no type yet, and gets its fields in their order.
  const isUsed = out.type === name;
  const fields = isUsed ? format.others : format.fields;
  if (isUsed) sampleUsual(track, moment, object, out as unknown as Object1);
  else out.type = name;
  for (let at = 0; at < fields.length; at++) sampleField(track, fields[at]!, moment, object, out);
}

/** Most of a frame's work is this, and straight-line code is far quicker than a loop over fields. */
function sampleUsual(
  track: Track,
  moment: Moment,
  object: AnyObject | undefined,
  out: Object1,
): void {
  const { head, slab } = track;
  const { numbers } = slab;
  const { id, time, position, rotation, scale, active, parent } = slab.format.usual;
  const { part, from, to } = cursor;
  const blended = cursor.guesses ? 0 : cursor.changes;
  if (id) out.id = object ? object.id! : numbers[startIn(head, from, id.place)]!;
  if (time) out.time = object ? (object.time as number) : numbers[startIn(head, from, time.place)]!;
  if (position) {
    const vector = (out.position ??= newAxes(3));
    if (blended & position.bit) {
      const start = from + position.place;
      const end = to + position.place;
      const bends = to + slab.bendsAt + position.bendOffset;
      const bend = cursor.isBent ? part * (part - 1) : 0;
      vector.x = lerp(numbers[start]!, numbers[end]!, part) + numbers[bends]! * bend;
      vector.y = lerp(numbers[start + 1]!, numbers[end + 1]!, part) + numbers[bends + 1]! * bend;
      vector.z = lerp(numbers[start + 2]!, numbers[end + 2]!, part) + numbers[bends + 2]! * bend;
    } else sampleAxes(track, position, moment, vector);
  }
  if (scale) sampleAxes(track, scale, moment, (out.scale ??= newAxes(3)));
  if (active) out.active = numbers[startIn(head, from, active.place)] !== 0;
  if (parent) {
    const value = numbers[startIn(head, from, parent.place)]!;
    if (!Number.isNaN(value)) out.parent = object ? (object.parent as number) : value;
    else if (out.parent !== undefined) out.parent = undefined;
  }
  if (rotation) {
    const quaternion = (out.rotation ??= newAxes(4));
    if (blended & rotation.bit) {
      share.value = part;
      slerp(numbers, from + rotation.place, numbers, to + rotation.place, result, 0);
      copyAxes(4, result, 0, quaternion);
    } else sampleAxes(track, rotation, moment, quaternion);
  }
}

function sampleAxes(track: Track, field: PlacedField, moment: Moment, out: object): void {
  const moves = cursor.changes & field.bit && move(track, field, moment);
  const start = moves ? 0 : startIn(track.head, cursor.from, field.place);
  copyAxes(field.width, moves ? result : track.slab.numbers, start, out);
}

function lerp(from: number, to: number, part: number): number {
  return from + (to - from) * part;
}

/** Writes any field. `object` is the state, if its row does not say all of it. */
function sampleField(
  track: Track,
  field: PlacedField,
  moment: Moment,
  object: AnyObject | undefined,
  out: AnyObject,
): void {
  const { numbers } = track.slab;
  const { at, bit, name, shape, width, optional, isSmooth, isSmoothInside } = field;
  const start = track.startOf(cursor.index, at);
  const value = object?.[name];
  if (optional && (object ? value === undefined : Number.isNaN(numbers[start]))) {
    if (out[name] !== undefined) out[name] = undefined;
  } else if (isSmooth && cursor.changes & bit && move(track, field, moment))
    unflatten(shape, value, result, 0, out, name);
  else if (object && !isSmooth && width < 2)
    out[name] = isSmoothInside ? moveInside(track, at, value, moment) : value;
  else if (!isSmooth && shape.form === 'float') {
    // The null keeps V8 from unboxing the list.
    const boxed = (track.boxed ??= [...track.fields.map(() => NaN), null]);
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
  const { numbers, format } = track.slab;
  for (let column = 0; column < columns.length; column++) {
    const field = format.fields[columns[column]!]!;
    const { width, isSmooth, bit, place } = field;
    const start = startIn(track.head, cursor.from, place);
    const moves =
      isSmooth &&
      cursor.changes & bit &&
      !Number.isNaN(numbers[start]) &&
      move(track, field, moment);
    for (let i = 0; i < width; i++) out[end++] = moves ? result[i]! : numbers[start + i]!;
  }
}
