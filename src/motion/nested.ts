// The floats inside structs and maps are no part of a row. Two states are matched up by their keys, so
// an entry that comes or goes does not disturb the others.

import type { Field, Shape } from '../codec/layout.js';
import { entryOf, mapEntries, type PlainObject } from '../codec/plain-object.js';
import { flatten, unflatten } from '../codec/row.js';
import { advance, blend, difference, share } from './blend.js';
import { spaceOf, type Space } from './fields.js';

/** Gives the new value for one float, vector or quaternion. `other` is absent if the other side has none there. */
type Visit = (shape: Shape, space: Space, value: unknown, other: unknown) => unknown;

/** A copy of `value` in which all that is interpolated has been visited. The rest is shared with it. */
function mapSmooth(
  name: string,
  shape: Shape,
  value: unknown,
  other: unknown,
  visit: Visit,
): unknown {
  if (shape.form === 'map')
    return mapEntries(value, (item, key) =>
      mapSmooth(name, shape.item, item, entryOf(other, key), visit),
    );
  if (shape.form === 'array') {
    const [items, others] = [value as unknown[], other as unknown[] | undefined];
    // Lists of different lengths do not line up.
    const linesUp = others?.length === items.length;
    return items.map((item, at) =>
      mapSmooth(name, shape.item, item, linesUp ? others[at] : undefined, visit),
    );
  }
  if (shape.form !== 'struct') return visit(shape, spaceOf(name, shape), value, other);
  const struct = { ...(value as PlainObject) };
  for (const { name, shape: inner, smooth } of shape.fields)
    if (smooth && struct[name] !== undefined)
      struct[name] = mapSmooth(name, inner, struct[name], entryOf(other, name), visit);
  return struct;
}

export function numbersOf(shape: Shape, value: unknown): number[] {
  const numbers: number[] = [];
  if (value !== undefined) flatten(shape, value, numbers, 0);
  return numbers;
}

function valueOf(shape: Shape, numbers: number[]): unknown {
  const holder: PlainObject = {};
  unflatten(shape, undefined, numbers, 0, holder, 'value');
  return holder.value;
}

/** The value at a part of the way to another. A negative part leads away from that. */
export function blendNested(
  { name, shape }: Field,
  from: unknown,
  to: unknown,
  part: number,
): unknown {
  return mapSmooth(name, shape, from, to, (leaf, space, start, end) => {
    if (end === undefined) return start;
    const numbers = numbersOf(leaf, start);
    share.value = part;
    blend(space, numbers.length, numbers, 0, numbersOf(leaf, end), 0, numbers);
    return valueOf(leaf, numbers);
  });
}

/** The way from one value to another, in the form of the first. Its numbers are also added to `all`. */
export function differenceOfNested(
  { name, shape }: Field,
  from: unknown,
  to: unknown,
  all: number[],
): unknown {
  return mapSmooth(name, shape, from, to, (leaf, space, start, end) => {
    if (end === undefined) return undefined;
    const [numbers, offsets] = [numbersOf(leaf, start), [] as number[]];
    difference(space, numbers.length, numbers, 0, numbersOf(leaf, end), 0, offsets);
    all.push(...offsets);
    return offsets;
  });
}

/** A value moved by a part of a difference. */
export function advanceNested(
  { name, shape }: Field,
  value: unknown,
  way: unknown,
  part: number,
): unknown {
  return mapSmooth(name, shape, value, way, (leaf, space, start, offsets) => {
    if (offsets === undefined) return start;
    const numbers = numbersOf(leaf, start);
    share.value = part;
    advance(space, numbers.length, numbers, offsets as number[], 0);
    return valueOf(leaf, numbers);
  });
}
