// Arithmetic on a field's numbers. A difference has as many numbers as a value: between rotations it
// is an axis times an angle, and then a zero.

import type { Space } from './fields.js';

/**
 * How far from one value to another: 0 is the first, 1 the second, and beyond extrapolates. It is
 * an object because V8 also allocates for a bare fraction passed to a call that it has not inlined,
 * and has a class of its own because `{ value }` literals elsewhere would make it hold any type.
 */
export const share = new (class {
  value = 0.5;
})();

const TURN = 2 * Math.PI;
/** The cosine of half of about 30°. */
const SMALL_TURN = 0.966;

const scratch = [0.5];

/** The same turn, by at most half a circle. */
export function shortWay(angle: number): number {
  return angle - TURN * Math.round(angle / TURN);
}

/** Writes `count` numbers at `share` of the way, from the start of `out`, which may be `from`. */
export function blend(
  space: Space,
  count: number,
  from: number[],
  fromAt: number,
  to: number[],
  toAt: number,
  out: number[],
): void {
  if (space === 'rotation') {
    for (let at = 0; at < count; at += 4) slerp(from, fromAt + at, to, toAt + at, out, at);
    return;
  }
  const part = share.value;
  for (let i = 0; i < count; i++) {
    const start = from[fromAt + i]!;
    const end = to[toAt + i]!;
    let step = end - start;
    if (space === 'angle') step = shortWay(step);
    else if (space === 'scale' && start * end < 0) step = -end - start;
    out[i] = start + step * part;
  }
}

/** A rotation turns the short way, at a constant rate. */
export function slerp(
  from: number[],
  fromAt: number,
  to: number[],
  toAt: number,
  out: number[],
  outAt: number,
): void {
  const ax = from[fromAt]!;
  const ay = from[fromAt + 1]!;
  const az = from[fromAt + 2]!;
  const aw = from[fromAt + 3]!;
  const bx = to[toAt]!;
  const by = to[toAt + 1]!;
  const bz = to[toAt + 2]!;
  const bw = to[toAt + 3]!;
  const dot = ax * bx + ay * by + az * bz + aw * bw;
  const cosine = Math.abs(dot);
  let ahead = share.value;
  let back = 1 - ahead;
  if (cosine < SMALL_TURN) {
    const angle = Math.acos(cosine);
    back = Math.sin(back * angle);
    ahead = Math.sin(ahead * angle);
  } else {
    // The first two terms of the same sines.
    const third = (1 - cosine) * (1 / 3);
    back *= 1 - back * back * third;
    ahead *= 1 - ahead * ahead * third;
  }
  if (dot < 0) ahead = -ahead;
  const x = back * ax + ahead * bx;
  const y = back * ay + ahead * by;
  const z = back * az + ahead * bz;
  const w = back * aw + ahead * bw;
  const scale = 1 / (Math.sqrt(x * x + y * y + z * z + w * w) || 1);
  out[outAt] = x * scale;
  out[outAt + 1] = y * scale;
  out[outAt + 2] = z * scale;
  out[outAt + 3] = w * scale;
}

/** Writes the shortest way from one value to another into `out`, from its start. */
export function difference(
  space: Space,
  count: number,
  from: number[],
  fromAt: number,
  to: number[],
  toAt: number,
  out: number[],
): void {
  if (space === 'linear') {
    for (let i = 0; i < count; i++) out[i] = to[toAt + i]! - from[fromAt + i]!;
    return;
  }
  if (space !== 'rotation') {
    share.value = 1;
    blend(space, count, from, fromAt, to, toAt, out);
    for (let i = 0; i < count; i++) out[i]! -= from[fromAt + i]!;
    return;
  }
  for (let i = 0; i < count; i += 4) {
    const ax = to[toAt + i]!;
    const ay = to[toAt + i + 1]!;
    const az = to[toAt + i + 2]!;
    const aw = to[toAt + i + 3]!;
    const bx = from[fromAt + i]!;
    const by = from[fromAt + i + 1]!;
    const bz = from[fromAt + i + 2]!;
    const bw = from[fromAt + i + 3]!;
    // `to` times the inverse of `from`.
    const x = ax * bw - aw * bx - ay * bz + az * by;
    const y = ay * bw - aw * by - az * bx + ax * bz;
    const z = az * bw - aw * bz - ax * by + ay * bx;
    const w = aw * bw + ax * bx + ay * by + az * bz;
    const sine = Math.sqrt(x * x + y * y + z * z);
    const scale = sine && ((w < 0 ? -2 : 2) * Math.atan2(sine, Math.abs(w))) / sine;
    out[i] = x * scale;
    out[i + 1] = y * scale;
    out[i + 2] = z * scale;
    out[i + 3] = 0;
  }
}

/** Moves the value at the start of `value` by `share` of a difference. */
export function advance(
  space: Space,
  count: number,
  value: number[],
  step: number[],
  stepAt: number,
): void {
  if (space !== 'rotation') {
    for (let i = 0; i < count; i++) value[i]! += step[stepAt + i]! * share.value;
    return;
  }
  for (let i = 0; i < count; i += 4) {
    let x = step[stepAt + i]!;
    let y = step[stepAt + i + 1]!;
    let z = step[stepAt + i + 2]!;
    const angle = Math.sqrt(x * x + y * y + z * z);
    if (!angle) continue;
    const scale = Math.sin((angle * share.value) / 2) / angle;
    const w = Math.cos((angle * share.value) / 2);
    x *= scale;
    y *= scale;
    z *= scale;
    const bx = value[i]!;
    const by = value[i + 1]!;
    const bz = value[i + 2]!;
    const bw = value[i + 3]!;
    value[i] = w * bx + x * bw + y * bz - z * by;
    value[i + 1] = w * by - x * bz + y * bw + z * bx;
    value[i + 2] = w * bz + x * by - y * bx + z * bw;
    value[i + 3] = w * bw - x * bx - y * by - z * bz;
  }
}

/** Leaves the length of a difference in `share`. */
export function measure(count: number, list: number[], at: number): void {
  let square = 0;
  for (let i = 0; i < count; i++) square += list[at + i]! * list[at + i]!;
  share.value = Math.sqrt(square);
}

/** Leaves in `share` how far apart two values in one list are. */
export function distance(
  space: Space,
  count: number,
  list: number[],
  from: number,
  to: number,
): void {
  difference(space, count, list, from, list, to, scratch);
  measure(count, scratch, 0);
}
