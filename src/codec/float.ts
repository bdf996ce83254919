import { badValue } from './error.js';

/** The least magnitudes that round to infinity. */
export const HALF_OVERFLOW = 65520;
/** 2^128 - 2^103, spelled out so that bundlers inline it. */
export const FLOAT_OVERFLOW = 3.4028235677973366e38;

/** The bytes of the float that overflows here. */
export function widthOf(overflow: number): number {
  return overflow === HALF_OVERFLOW ? 2 : overflow === FLOAT_OVERFLOW ? 4 : 8;
}

/** NaN and the infinities fit every float; a finite number must not turn into one. */
export function fitsFloat(value: unknown, overflow: number): value is number {
  return typeof value === 'number' && (Math.abs(value) < overflow || !Number.isFinite(value));
}

export function describeFloat(overflow: number): string {
  return overflow === Infinity ? 'a number' : `a number of magnitude under ${overflow}`;
}

export function checkFloat(value: number, overflow: number): number {
  if (fitsFloat(value, overflow)) return value;
  throw badValue('value', describeFloat(overflow), value);
}
