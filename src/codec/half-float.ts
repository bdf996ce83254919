// IEEE 754 binary16, by hand: Node 20 has no DataView.setFloat16, and to read with getFloat16 takes
// a DataView, which costs more to make than a pose does to decode.

import { checkFloat, HALF_OVERFLOW } from './float.js';

type HalfView = DataView & { setFloat16?(at: number, value: number): void };

/** The worth of one mantissa step, by sign and exponent. */
export const STEPS = /* @__PURE__ */ Float64Array.from(
  { length: 64 },
  (_, index) => (index & 32 ? -1 : 1) * 2 ** (Math.max(index & 31, 1) - 25),
);

/** Rounds to nearest, ties to even. Works from the double, as a stop at float32 rounds twice. */
export function toHalf(value: number): number {
  const size = Math.abs(value);
  const sign = value < 0 || Object.is(value, -0) ? 0x8000 : 0;
  if (!(size < 65536)) return size > 0 ? sign | 0x7c00 : 0x7e00;
  const exponent = 31 - Math.clz32((size * 2 ** 14) | 1);
  // Adding 2^52 makes the FPU do the rounding.
  return sign | ((exponent << 10) + (size / STEPS[exponent + 1]! + 2 ** 52 - 2 ** 52));
}

/** Sets a list of halves, each times `sign`. Throws `invalid-value` for what a half cannot hold. */
export function setHalves(view: HalfView, at: number, values: ArrayLike<number>, sign = 1): void {
  for (let index = 0; index < values.length; index++, at += 2) {
    const value = sign * checkFloat(values[index]!, HALF_OVERFLOW);
    if (view.setFloat16) view.setFloat16(at, value);
    else view.setUint16(at, toHalf(value));
  }
}

/** As `setHalves`, but small enough to be inlined three times in a pose. */
export function setThreeHalves(
  view: HalfView,
  at: number,
  x: number,
  y: number,
  z: number,
  sign: number,
): void {
  const areNumbers = typeof x === 'number' && typeof y === 'number' && typeof z === 'number';
  if (!view.setFloat16 || !areNumbers || !(Math.abs(x) + Math.abs(y) + Math.abs(z) < HALF_OVERFLOW))
    return setHalves(view, at, [x, y, z], sign);
  view.setFloat16(at, sign * x);
  view.setFloat16(at + 2, sign * y);
  view.setFloat16(at + 4, sign * z);
}

/** What a number that a half can hold comes back as. */
export function nearestHalf(value: number): number {
  return fromFiniteHalf(toHalf(value));
}

/** The number that these bits stand for. It does not know infinities and NaN. */
export function fromFiniteHalf(bits: number): number {
  return STEPS[bits >> 10]! * ((bits & 0x3ff) | (bits & 0x7c00 && 0x400));
}
