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
  if (space !== 'rotation') {
    for (let i = 0; i < count; i++) {
      const start = from[fromAt + i]!;
      const end = to[toAt + i]!;
      let step = end - start;
      if (space === 'angle') step -= TURN * Math.round(step / TURN);
      else if (space === 'scale' && start * end < 0) step = -end - start;
      out[i] = start + step * share.value;
    }
    return;
  }
  for (let start = 0, end = 4; start < count; start = end, end += 4) {
    let back = 1 - share.value;
    let ahead = share.value;
    // A rotation turns the short way, at a constant rate.
    let dot = 0;
    for (let i = start; i < end; i++) dot += from[fromAt + i]! * to[toAt + i]!;
    if (Math.abs(dot) < 0.9995) {
      const angle = Math.acos(Math.abs(dot));
      back = Math.sin(back * angle);
      ahead = Math.sin(ahead * angle);
    }
    if (dot < 0) ahead = -ahead;
    let square = 0;
    for (let i = start; i < end; i++) {
      const part = (out[i] = back * from[fromAt + i]! + ahead * to[toAt + i]!);
      square += part * part;
    }
    const scale = 1 / (Math.sqrt(square) || 1);
    for (let i = start; i < end; i++) out[i]! *= scale;
  }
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
