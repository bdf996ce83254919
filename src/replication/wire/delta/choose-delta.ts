// The sender's freedom: of all the deltas that give a state, it looks for a short one.

import { EVEN_PACE, mayRepeat, Mode } from './delta.js';
import { isBytes, Kind } from './field-map.js';
import type { Predictor } from './predictor.js';

/** About what it costs to send another pace than the delta before had. */
const PACE_BITS = 12;
/** And to leave the mode that most runs have. */
const MODE_BITS = 3;
const MAX_PACE = 4 * EVEN_PACE;

function bitsOf(residual: number): number {
  return 34 - Math.clz32(Math.abs(residual));
}

/** Returns about how many bits the run takes. */
function subtractBy(predictor: Predictor, index: number, at: number, mode: Mode): number {
  const { modes, residuals, map } = predictor.delta;
  modes[index] = mode;
  predictor.subtract(index, at);
  let bits = 0;
  for (let i = at; i < at + map.runs[index]!.count; i++) bits += bitsOf(residuals[i]!);
  return bits;
}

/** Takes the pace at which this run has moved, by least squares, if that saves more than it costs. */
function fitPace(predictor: Predictor, index: number, at: number): void {
  const { delta, state, base, older } = predictor;
  let along = 0;
  let square = 0;
  for (let i = 0; i < delta.map.runs[index]!.count; i++) {
    const before = base.numbers[i]! - older.numbers[i]!;
    along += before * (state.numbers[i]! - base.numbers[i]!);
    square += before * before;
  }
  const { pace, sinceBase, sinceOlder } = delta;
  const fitted = Math.round((EVEN_PACE * along * sinceOlder) / (square * sinceBase));
  if (fitted === pace || !(fitted > 0 && fitted <= MAX_PACE)) return;
  const kept = subtractBy(predictor, index, at, Mode.steady);
  delta.pace = fitted;
  if (subtractBy(predictor, index, at, Mode.steady) + PACE_BITS > kept) delta.pace = pace;
}

function chooseMode(predictor: Predictor, index: number, at: number): number {
  const { delta, state, base } = predictor;
  const { kind, count } = delta.map.runs[index]!;
  if (!delta.sinceOlder || kind === Kind.time) return subtractBy(predictor, index, at, Mode.still);
  const steady = subtractBy(predictor, index, at, Mode.steady);
  let unpredicted = 0;
  for (let i = 0; i < count; i++) unpredicted += bitsOf(state.numbers[i]! - base.numbers[i]!);
  // Where going on in full gains a bit for each number, going on by half cannot do much better.
  if (steady + count <= unpredicted) return steady;
  const slowing = subtractBy(predictor, index, at, Mode.slowing) + MODE_BITS;
  if (slowing >= steady) return subtractBy(predictor, index, at, Mode.steady);
  const still = subtractBy(predictor, index, at, Mode.still) + MODE_BITS;
  return still < slowing ? still : subtractBy(predictor, index, at, Mode.slowing);
}

/** Fills in a changed run of bytes from `flipped` on. Returns how many differ from the base's. */
function flipBytes({ delta, state, base }: Predictor, index: number, flipped: number): number {
  const from = base.starts[index]!;
  const to = state.starts[index]!;
  const had = base.ends[index]! - from;
  const length = (delta.lengths[index] = state.ends[index]! - to);
  let changes = 0;
  for (let i = 0; i < length; i++) {
    const flip = state.bytes[to + i]! ^ (i < had ? base.bytes[from + i]! : 0);
    if ((delta.flips[flipped + i] = flip)) changes++;
  }
  delta.modes[index] = Mode.still;
  return changes;
}

/**
 * Fills in the delta's modes and residuals. Returns about how many bits those take, or `Infinity` if
 * a number is not on its map's step.
 */
export function chooseDelta(predictor: Predictor, pace: 'fit' | 'keep'): number {
  const { delta, state, base } = predictor;
  const { runs } = delta.map;
  let bits = 0;
  let flipped = 0;
  let hasPace = pace === 'keep' || !delta.sinceOlder;
  for (let index = 0, at = 0; index < runs.length; at += runs[index++]!.count) {
    const run = runs[index]!;
    if (state.matches(index, base, index)) delta.modes[index] = Mode.unchanged;
    else if (isBytes(run.kind)) {
      bits += 9 * flipBytes(predictor, index, flipped);
      flipped += delta.lengths[index]!;
    } else if (mayRepeat(runs, index) && state.matches(index, state, index - 1))
      delta.modes[index] = Mode.repeated;
    else {
      if (!state.load(run, index, true)) return Infinity;
      predictor.loadBases(run, index);
      if (!hasPace && run.kind >= Kind.f16 && run.kind <= Kind.f64) fitPace(predictor, index, at);
      // A pace that changed later would not be the one that these residuals were taken by.
      hasPace ||= run.kind !== Kind.time;
      bits += chooseMode(predictor, index, at);
    }
  }
  return bits;
}
