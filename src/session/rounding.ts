// Rounds published values to their steps. A rounded value stays as it is until the true one is
// nearly a whole step away, so that noise around the middle of two steps changes nothing.

import { FLOAT_OVERFLOW, HALF_OVERFLOW } from '../codec/float.js';
import { nearestHalf } from '../codec/half-float.js';
import type { AnyObject, Field, Layout, Shape } from '../codec/layout.js';
import { TIME } from '../codec/objects/parts.js';
import { jsonFault } from '../codec/check.js';
import { entryOf, isPlainObject, mapEntries, type PlainObject } from '../codec/plain-object.js';
import type { Quaternion, Vector3 } from '../codec/types.js';
import { isBuiltIn, rotationGrid, stepAt, valueAt, type Step } from '../common/precision.js';

/** Of a step. */
const HOLD = 0.95;

type Parts = Record<string, number>;
type Place = 'built-in' | 'field' | 'nested';

/** What the field's own type makes of a number. Infinite if it is too large. */
function stored(value: number, overflow: number): number {
  if (!(Math.abs(value) < overflow)) return Infinity;
  if (overflow === HALF_OVERFLOW) return nearestHalf(value);
  return overflow === FLOAT_OVERFLOW ? Math.fround(value) : value;
}

function isNumberNear(value: unknown, held: number, step: number, overflow: number): boolean {
  if (typeof value !== 'number') return false;
  if (value === held || Math.abs(value - held) < HOLD * step) return Math.abs(value) < overflow;
  return stored(value, overflow) === stored(held, overflow);
}

function isRotationNear(value: Quaternion, held: Quaternion, step: number): boolean {
  const { x, y, z, w } = value;
  if (
    typeof x !== 'number' ||
    typeof y !== 'number' ||
    typeof z !== 'number' ||
    typeof w !== 'number'
  )
    return false;
  const square = x * x + y * y + z * z + w * w;
  const dot = x * held.x + y * held.y + z * held.z + w * held.w;
  const heldSquare = held.x ** 2 + held.y ** 2 + held.z ** 2 + held.w ** 2;
  if (!(square > 0.8 && square < 1.2)) return false;
  const sine = Math.sin(Math.min(HOLD * step, 1) / 2);
  if (step && 1 - (dot * dot) / (square * heldSquare) < sine * sine) return true;
  // Where an f16 is coarser than the step, rounding again may change nothing.
  const again = step ? roundRotation(value, step, held.w >= 0 && w < 0) : value;
  return again.x === held.x && again.y === held.y && again.z === held.z && again.w === held.w;
}

/** Whether an unchecked value is sound, and would not show any change from `held`. With no step, whether it is the same. */
export function isNear(shape: Shape, value: unknown, held: unknown, steps: Step): boolean {
  const step = steps as number;
  if (shape.form === 'float' && held !== undefined)
    return isNumberNear(value, held as number, step, shape.overflow);
  if (typeof held !== 'object' || !held) return value === held;
  if (typeof value !== 'object' || !value) return false;
  const [parts, old] = [value as Parts, held as Parts];
  switch (shape.form) {
    case 'vector2':
    case 'vector3':
      return (
        isNumberNear(parts.x, old.x!, step, shape.overflow) &&
        isNumberNear(parts.y, old.y!, step, shape.overflow) &&
        (shape.form === 'vector2' || isNumberNear(parts.z, old.z!, step, shape.overflow))
      );
    case 'quaternion':
      return isRotationNear(value as Quaternion, held as Quaternion, step);
    case 'texture':
      return parts.url === old.url && parts.payloadType === old.payloadType;
    case 'json':
      return !jsonFault(value) && JSON.stringify(value) === JSON.stringify(held);
    case 'struct':
      return shape.fields.every((field, at) => {
        const { [field.name]: part = field.default } = value as PlainObject;
        return isNear(field.shape, part, old[field.name], stepAt(steps, at));
      });
    case 'map': {
      const [keys, oldKeys] = [Object.keys(parts), Object.keys(old)];
      return (
        isPlainObject(value) &&
        keys.length === oldKeys.length &&
        keys.every(
          (key, at) => key === oldKeys[at] && isNear(shape.item, parts[key], old[key], steps),
        )
      );
    }
  }
  const [items, before] = [value as unknown[], held as unknown[]];
  if (items.length !== before.length || !(Array.isArray(items) || ArrayBuffer.isView(items)))
    return false;
  for (let at = 0; at < before.length; at++) {
    const isSame =
      shape.form === 'array'
        ? isNear(shape.item, items[at], before[at], steps)
        : shape.form === 'floats'
          ? isNumberNear(items[at], before[at] as number, step, shape.overflow)
          : items[at] === before[at];
    if (!isSame) return false;
  }
  return true;
}

function roundNumber(
  value: number,
  held: number | undefined,
  step: number,
  overflow: number,
): number {
  if (held !== undefined && Math.abs(value - held) < HOLD * step) return held;
  // Adding 0 turns -0 into 0.
  const rounded = stored(valueAt(Math.round(value / step) + 0, step), overflow);
  return Math.abs(rounded - value) < HOLD * step ? rounded : stored(value, overflow);
}

function roundRotation({ x, y, z, w }: Quaternion, step: number, negates: boolean): Quaternion {
  const scale = (negates ? -1 : 1) / Math.sqrt(x * x + y * y + z * z + w * w);
  const grid = rotationGrid(step);
  const snap = (part: number): number =>
    (grid ? Math.round((part * scale) / grid) * grid : nearestHalf(part * scale)) + 0;
  return { x: snap(x), y: snap(y), z: snap(z), w: snap(w) };
}

/**
 * A checked value, rounded. Neither it nor `held` is changed. The `place` matters to a quaternion: a
 * built-in type would flip one whose w is negative, and no receiver restores the length of a nested one.
 */
function round(shape: Shape, value: unknown, held: unknown, steps: Step, place: Place): unknown {
  const step = steps as number;
  const old = held as (Parts & number[]) | undefined;
  switch (shape.form) {
    case 'float':
      return roundNumber(value as number, held as number, step, shape.overflow);
    case 'vector2':
    case 'vector3': {
      const { x, y, z } = value as Vector3;
      const { overflow } = shape;
      const [roundX, roundY] = [
        roundNumber(x, old?.x, step, overflow),
        roundNumber(y, old?.y, step, overflow),
      ];
      if (shape.form === 'vector2') return { x: roundX, y: roundY };
      return { x: roundX, y: roundY, z: roundNumber(z, old?.z, step, overflow) };
    }
    case 'quaternion': {
      const rotation = value as Quaternion;
      if (held && isRotationNear(rotation, held as Quaternion, step)) return held;
      const rounded = roundRotation(rotation, step, place === 'built-in' && rotation.w < 0);
      return place === 'nested' ? roundRotation(rounded, 0, false) : rounded;
    }
    default:
      return roundItems(shape, value, held, steps, place);
  }
}

/** Apart from `round`, as V8 allocates for each call of a function that has closures, used or not. */
function roundItems(
  shape: Shape,
  value: unknown,
  held: unknown,
  steps: Step,
  place: Place,
): unknown {
  const old = held as (Parts & number[]) | undefined;
  switch (shape.form) {
    case 'floats':
      return (value as Float32Array).map((each, at) =>
        roundNumber(each, old?.[at], steps as number, shape.overflow),
      );
    case 'array':
      return (value as unknown[]).map((item, at) =>
        round(shape.item, item, old?.[at], steps, place),
      );
    case 'map':
      return mapEntries(value, (item, key) =>
        round(shape.item, item, entryOf(held, key), steps, 'nested'),
      );
    case 'struct': {
      const struct = { ...(value as PlainObject) };
      roundFields(shape.fields, steps as Step[], struct, old, 'nested');
      return struct;
    }
    default:
      return value;
  }
}

/** The first field in which an unchecked input is a step or more from `last`. It allocates only for maps and JSON. */
export function changedField(
  { fields }: Layout,
  steps: readonly Step[],
  input: AnyObject,
  last: AnyObject,
): Field | undefined {
  for (let at = 1; at < fields.length; at++) {
    const field = fields[at]!;
    const { name, shape, fallback } = field;
    const { [name]: given = field.default } = input;
    // A time stamp alone is no change.
    if (field === TIME && (given === undefined || given === ((given as number) & 0xffff))) continue;
    const value = given === undefined && fallback ? fallback(input) : given;
    if (!isNear(shape, value, last[name], steps[at] ?? 0)) return field;
  }
  return undefined;
}

/** Puts rounded values in place of a checked object's own, which are not changed. */
export function roundObject(
  layout: Layout,
  steps: readonly Step[],
  object: AnyObject,
  last?: AnyObject,
): AnyObject {
  roundFields(layout.fields, steps, object, last, isBuiltIn(layout) ? 'built-in' : 'field');
  return object;
}

function roundFields(
  fields: readonly Field[],
  steps: readonly Step[],
  values: PlainObject,
  last: PlainObject | undefined,
  place: Place,
): void {
  for (let at = 0; at < steps.length; at++) {
    const { name, shape } = fields[at]!;
    const value = steps[at] ? values[name] : undefined;
    if (value !== undefined) values[name] = round(shape, value, last?.[name], steps[at]!, place);
  }
}
