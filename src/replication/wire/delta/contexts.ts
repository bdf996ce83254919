// The contexts that the bits of a delta are coded in, and whole numbers made of such bits.

import { badBytes, type GameStateError } from '../../../codec/error.js';
import { priorOf, type RangeCoder } from './range-coder.js';

/** A whole number has this many contexts. */
export const NUMBER = 8;
/** Runs share contexts if their maps' places in the record, and their own places, agree modulo these. */
export const MAP_SLOTS = 4;
export const RUN_SLOTS = 16;
export const SLOTS = MAP_SLOTS * RUN_SLOTS;
/** Expected sizes above this share contexts. */
export const SIZE_CLASSES = 4;

/** A mean of nothing. */
export const UNSEEN = -1;

let allotted = 0;
const allot = (count: number): number => (allotted += count) - count;
export const Context = {
  isOtherMap: allot(1),
  isUnusual: allot(1),
  hasOtherModes: allot(MAP_SLOTS),
  isOtherMoment: allot(1),
  isOtherBase: allot(1),
  isFormerBase: allot(1),
  isRising: allot(1),
  isFlipped: allot(1),
  time: allot(NUMBER),
  isNegated: allot(1),
  map: allot(NUMBER),
  definition: allot(NUMBER),
  id: allot(2 * NUMBER),
  moment: allot(NUMBER),
  sinceBase: allot(NUMBER),
  sinceOlder: allot(NUMBER),
  pace: allot(NUMBER),
  rest: allot(NUMBER),
  length: allot(NUMBER),
  isChanged: allot(2 * SLOTS),
  isRepeated: allot(SLOTS),
  isSteady: allot(SLOTS),
  isStill: allot(SLOTS),
  size: allot(SIZE_CLASSES * 2 * 12),
  /** These hold no chances: by slot and part, the running mean of the residuals' sizes. */
  mean: allot(4 * SLOTS),
};

export const PRIORS = new Int32Array(allotted).fill(priorOf());
PRIORS.fill(priorOf(128, 4), Context.size).fill(UNSEEN, Context.mean);

export function malformed(expected: string, actual: unknown): GameStateError {
  return badBytes('malformed', 0, `a delta with ${expected}`, String(actual));
}

/** A whole number below 2^53: how many bits it has, in unary up to a point, and then those bits. */
export function codeNumber(coder: RangeCoder, context: number, value: number): number {
  const wanted = value < 2 ** 32 ? 32 - Math.clz32(value) : 64 - Math.clz32(value / 2 ** 32);
  let size = 0;
  while (size < NUMBER && coder.flag(context + size, size < wanted)) size++;
  if (size === NUMBER) size += coder.raw(6, wanted - NUMBER);
  if (size > 53) throw malformed('numbers under 2^53', `${size} bits`);
  return size < 2
    ? size
    : (size < 31 ? 1 << (size - 1) : 2 ** (size - 1)) + coder.wide(size - 1, value);
}

export function codeSigned(coder: RangeCoder, context: number, value: number): number {
  const size = codeNumber(coder, context, Math.abs(value));
  return size && coder.raw(1, Number(value < 0)) ? -size : size;
}
