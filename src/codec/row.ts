// A row is an object as a flat list of numbers, in the order of its fields. Objects cross threads as
// rows and are interpolated as rows, and are built only when a game asks for one.
//
//   Object1   id | time | x y z | x y z w | x y z | active | parent
//
// Live values are finite, which leaves NaN for a field that is absent, and Infinity for a bigint.

import type { Layout, AnyObject, Shape, RowFormat } from './layout.js';
import type { Quaternion } from './types.js';

/** One object's row, in a list of numbers. */
export interface Row {
  readonly layout: Layout;
  readonly numbers: ArrayLike<number>;
  at: number;
  /** Once it has been built. */
  object: AnyObject | undefined;
}

type Holder = Record<string | number, unknown>;

const WIDTHS: Partial<Record<Shape['form'], number>> = {
  integer: 1,
  float: 1,
  boolean: 1,
  enum: 1,
  vector2: 2,
  vector3: 3,
  quaternion: 4,
};

/** What rows need of a shape. These are all of one class to the engine, which reads them several times quicker. */
function uniform(shape: Shape): Shape {
  const { form, length, values, item } = shape as Partial<Record<string, unknown>>;
  return { form, length, values, item: item && uniform(item as Shape) } as Shape;
}

/** How many numbers a value of this shape always takes, or else 0. */
export function rowWidthOf(shape: Shape): number {
  return (shape.form === 'floats' ? shape.length : WIDTHS[shape.form]) ?? 0;
}

export function rowFormatOf(layout: Layout): RowFormat {
  if (layout.row) return layout.row;
  let end = 0;
  const columns = layout.fields.map(({ name, shape, optional = false }) => {
    const width = rowWidthOf(shape);
    return { name, shape: uniform(shape), optional, start: (end += width) - width, width };
  });
  return (layout.row = { columns, width: end, isComplete: columns.every(({ width }) => width) });
}

/** Writes a value's numbers into `list`, and returns where it stopped. */
export function flatten(
  shape: Shape,
  value: unknown,
  list: number[] | Float64Array,
  at: number,
): number {
  const { form } = shape;
  if (value === undefined) for (let left = rowWidthOf(shape); left > 0; left--) list[at++] = NaN;
  else if (form === 'float') list[at++] = value as number;
  else if (form === 'integer') list[at++] = typeof value === 'number' ? value : Infinity;
  else if (form === 'boolean') list[at++] = value ? 1 : 0;
  else if (form === 'enum') list[at++] = shape.values.indexOf(value as string);
  else if (form === 'floats') for (const item of value as Float32Array) list[at++] = item;
  else if (form === 'array')
    for (const item of value as unknown[]) at = flatten(shape.item, item, list, at);
  else {
    const parts = value as Quaternion;
    list[at++] = parts.x;
    list[at++] = parts.y;
    if (form !== 'vector2') list[at++] = parts.z;
    if (form === 'quaternion') list[at++] = parts.w;
  }
  return at;
}

/** `fill` has no name, which a console would show. */
function plainMakerOf(
  fill: (this: Quaternion, width: number) => void,
): (width: number) => Quaternion {
  fill.prototype = Object.prototype;
  return (width) => new (fill as unknown as new (width: number) => Quaternion)(width);
}

/**
 * A vector or a quaternion to fill in. It is a plain object, but of a hidden class of its own. V8 shares
 * a literal's with the whole page, and once any `{ x, y, z }` has held text, allocates for each store.
 */
export const newAxes = /* @__PURE__ */ plainMakerOf(function (width) {
  this.x = 0.5;
  this.y = 0.5;
  if (width > 2) this.z = 0.5;
  if (width > 3) this.w = 0.5;
});

/** Into a vector or a quaternion. */
export function copyAxes(width: number, list: ArrayLike<number>, at: number, axes: object): void {
  const out = axes as Quaternion;
  out.x = list[at]!;
  out.y = list[at + 1]!;
  if (width > 2) out.z = list[at + 2]!;
  if (width > 3) out.w = list[at + 3]!;
}

/**
 * Undoes `flatten` into `holder[key]`, reusing what is there. `like` gives the lengths of lists.
 * Returns where in `list` it stopped.
 */
export function unflatten(
  shape: Shape,
  like: unknown,
  list: ArrayLike<number>,
  at: number,
  holder: Holder,
  key: string | number,
): number {
  const { form } = shape;
  if (form === 'vector2' || form === 'vector3' || form === 'quaternion') {
    const width = WIDTHS[form]!;
    copyAxes(width, list, at, (holder[key] ??= newAxes(width)));
    at += width;
  } else if (form === 'float') holder[key] = list[at++];
  // Apart from floats, for which V8 would allocate at a store that has seen many names.
  else if (form === 'integer') holder[key] = list[at++];
  else if (form === 'boolean') holder[key] = list[at++] !== 0;
  else if (form === 'enum') holder[key] = shape.values[list[at++]!];
  else if (form === 'floats') {
    const floats = (holder[key] ??= new Float32Array(shape.length!)) as Float32Array;
    for (let i = 0; i < shape.length!; i++) floats[i] = list[at++]!;
  } else if (form === 'array') {
    const items = (holder[key] ??= []) as unknown[] & Holder;
    const { length } = like as unknown[];
    for (let i = 0; i < length; i++)
      at = unflatten(
        shape.item,
        shape.item.form === 'array' && (like as unknown[])[i],
        list,
        at,
        items,
        i,
      );
    items.length = length;
  }
  return at;
}

/** The object of a row that says all of it. */
export function readRow(layout: Layout, numbers: ArrayLike<number>, at: number): AnyObject {
  const object: AnyObject = { type: layout.name };
  for (const { name, shape, start } of rowFormatOf(layout).columns)
    if (!Number.isNaN(numbers[at + start]))
      unflatten(shape, undefined, numbers, at + start, object, name);
  return object;
}
