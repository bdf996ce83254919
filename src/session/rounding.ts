// Rounds published values to their steps. A rounded value stays as it is until the true one is
// nearly a whole step away, so that noise around the middle of two steps changes nothing.

import { AXES } from '../codec/check.js';
import { FLOAT_OVERFLOW, HALF_OVERFLOW } from '../codec/float.js';
import { nearestHalf } from '../codec/half-float.js';
import type { Shape } from '../codec/layout.js';
import type { Quaternion } from '../codec/types.js';
import { rotationGrid, valueAt } from '../replication/precision.js';
import { normalize } from '../replication/wire/refinement.js';

/** Of a step. */
const HOLD = 0.95;

type Parts = Record<string, number>;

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
export function isNear(shape: Shape, value: unknown, held: unknown, step: number): boolean {
  if (shape.form === 'float' && held !== undefined)
    return isNumberNear(value, held as number, step, shape.overflow);
  if (typeof held !== 'object') return value === held;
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
  }
  const [items, before] = [value as unknown[], held as unknown[]];
  if (items.length !== before.length || !(Array.isArray(items) || ArrayBuffer.isView(items)))
    return false;
  for (let at = 0; at < before.length; at++) {
    const isSame =
      shape.form === 'array'
        ? isNear(shape.item, items[at], before[at], step)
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
  const unit = { x, y, z, w };
  normalize(unit);
  const grid = rotationGrid(step);
  for (const axis of ['x', 'y', 'z', 'w'] as const) {
    const part = negates ? -unit[axis] : unit[axis];
    unit[axis] = (grid ? Math.round(part / grid) * grid : nearestHalf(part)) + 0;
  }
  return unit;
}

/**
 * A checked value, rounded. Neither it nor `held` is changed. `wSign` is `'positive'` where the format
 * would flip a quaternion whose w is negative.
 */
export function round(
  shape: Shape,
  value: unknown,
  held: unknown,
  step: number,
  wSign: 'positive' | 'either',
): unknown {
  const old = held as (Parts & number[]) | undefined;
  switch (shape.form) {
    case 'float':
      return roundNumber(value as number, held as number, step, shape.overflow);
    case 'vector2':
    case 'vector3': {
      const rounded = { ...(value as Parts) };
      for (const axis of AXES[shape.form])
        rounded[axis] = roundNumber(rounded[axis]!, old?.[axis], step, shape.overflow);
      return rounded;
    }
    case 'quaternion': {
      const rotation = value as Quaternion;
      if (held && isRotationNear(rotation, held as Quaternion, step)) return held;
      return roundRotation(rotation, step, wSign === 'positive' && rotation.w < 0);
    }
    case 'floats':
      return (value as Float32Array).map((each, at) =>
        roundNumber(each, old?.[at], step, shape.overflow),
      );
    case 'array':
      return (value as unknown[]).map((item, at) =>
        round(shape.item, item, old?.[at], step, wSign),
      );
    default:
      return value;
  }
}
