import { badValue } from '../codec/error.js';

/** Of a longer frame, the rest is not played. */
export const LONGEST_FRAME_MS = 250;

/** Throws for wrong arguments to `update`. */
export function checkFrame(readInput: unknown, time: number): void {
  if (typeof readInput !== 'function') throw badValue('readInput', 'a function', readInput);
  if (!Number.isFinite(time)) throw badValue('time', 'a finite number', time);
}
