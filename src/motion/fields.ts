// Motion is worked out on flat lists of numbers, and a caller's objects are only ever written to.
// V8 allocates for each fraction that it reads from objects of mixed classes.

import type { Layout, Shape } from '../codec/layout.js';
import type { Quaternion } from '../codec/types.js';

/** What lies between two values of a field. A `scale` whose sign flips is mirrored, and not squashed. */
export type Space = 'linear' | 'angle' | 'scale' | 'rotation';

/** What sampling needs to know of a field. */
export interface MotionField {
  name: string;
  shape: Shape;
  space: Space;
  isSmooth: boolean;
  /** Its numbers are copied. Other values, such as a mesh's arrays, are shared. */
  isFlattened: boolean;
  /** The index of the field that says how this one is changing, or -1. */
  rateAt: number;
  /** It is the rate of another. */
  isRate: boolean;
}

const fieldsByLayout = new WeakMap<Layout, MotionField[]>();

function spaceOf(name: string, shape: Shape): Space {
  if (shape.form === 'array') return spaceOf(name, shape.item);
  if (shape.form === 'quaternion') return 'rotation';
  if ('isAngle' in shape) return 'angle';
  return /^scale[XYZ]?$/.test(name) ? 'scale' : 'linear';
}

export function motionFieldsOf(layout: Layout): MotionField[] {
  const fields =
    fieldsByLayout.get(layout) ??
    layout.fields.map(({ name, shape, smooth = false, rate }) => ({
      name,
      shape,
      space: spaceOf(name, shape),
      isSmooth: smooth,
      isFlattened: smooth || ['vector2', 'vector3', 'quaternion'].includes(shape.form),
      rateAt: layout.fields.findIndex((other) => other.name === rate),
      isRate: layout.fields.some((other) => other.smooth && other.rate === name),
    }));
  fieldsByLayout.set(layout, fields);
  return fields;
}

/** Writes a value's numbers into `list`, and returns where it stopped. */
export function flatten(shape: Shape, value: unknown, list: number[], at: number): number {
  const { form } = shape;
  if (form === 'array')
    for (const item of value as unknown[]) at = flatten(shape.item, item, list, at);
  else if (form === 'floats') for (const item of value as Float32Array) list[at++] = item;
  else if (form === 'float') list[at++] = value as number;
  else {
    const parts = value as Quaternion;
    list[at++] = parts.x;
    list[at++] = parts.y;
    if (form !== 'vector2') list[at++] = parts.z;
    if (form === 'quaternion') list[at++] = parts.w;
  }
  return at;
}

/**
 * Undoes `flatten` into `holder[key]`, reusing what is there. `like` gives the lengths of lists.
 * Returns where in `list` it stopped.
 */
export function unflatten(
  shape: Shape,
  like: unknown,
  list: number[],
  at: number,
  holder: Record<string | number, unknown>,
  key: string | number,
): number {
  const { form } = shape;
  if (form === 'float') holder[key] = list[at++];
  else if (form === 'floats') {
    const floats = (holder[key] ??= new Float32Array(shape.length!)) as Float32Array;
    for (let i = 0; i < shape.length!; i++) floats[i] = list[at++]!;
  } else if (form === 'array') {
    const items = (holder[key] ??= []) as unknown[] & typeof holder;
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
  } else if (form === 'quaternion') {
    const rotation = (holder[key] ??= { x: 0, y: 0, z: 0, w: 1 }) as Quaternion;
    rotation.x = list[at++]!;
    rotation.y = list[at++]!;
    rotation.z = list[at++]!;
    rotation.w = list[at++]!;
  } else {
    const vector = (holder[key] ??=
      form === 'vector2' ? { x: 0, y: 0 } : { x: 0, y: 0, z: 0 }) as Quaternion;
    vector.x = list[at++]!;
    vector.y = list[at++]!;
    if (form === 'vector3') vector.z = list[at++]!;
  }
  return at;
}
