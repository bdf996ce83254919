// The sender's freedom: of all the deltas that give a state, it looks for a short one.

import { EVEN_PACE, mayRepeat, Mode, type Predictor } from './delta.js';
import { isBytes, Kind } from './field-map.js';

/** About what it costs to send another pace than the delta before had. */
const PACE_BITS = 12;
/** And to leave the mode that most runs have. */
const MODE_BITS = 3;
const MAX_PACE = 4 * EVEN_PACE;
const MODES = [Mode.steady, Mode.slowing, Mode.still];

function areSame(a: Int32Array, aAt: number, b: Int32Array, bAt: number, count: number): boolean {
  for (let i = 0; i < count; i++) if (a[aAt + i] !== b[bAt + i]) return false;
  return true;
}

/** Returns about how many bits the run takes. */
function subtractBy(predictor: Predictor, index: number, at: number, mode: Mode): number {
  const { modes, residuals, map } = predictor.delta;
  modes[index] = mode;
  predictor.subtract(index, at);
  let bits = 0;
  for (let i = at; i < at + map.runs[index]!.count; i++)
    bits += 34 - Math.clz32(Math.abs(residuals[i]!));
  return bits;
}

/** Takes the pace at which this run has moved, by least squares, if that saves more than it costs. */
function fitPace(predictor: Predictor, index: number, at: number): void {
  const { delta, state, base, older } = predictor;
  let along = 0;
  let square = 0;
  for (let i = at; i < at + delta.map.runs[index]!.count; i++) {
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
  const { delta, base, older } = predictor;
  const { kind, count } = delta.map.runs[index]!;
  if (!delta.sinceOlder || kind === Kind.time) return subtractBy(predictor, index, at, Mode.still);
  if (areSame(base.numbers, at, older.numbers, at, count))
    return subtractBy(predictor, index, at, Mode.steady);
  let best: Mode = Mode.steady;
  let fewest = Infinity;
  for (const mode of MODES) {
    const bits = subtractBy(predictor, index, at, mode) + (mode === Mode.steady ? 0 : MODE_BITS);
    if (bits >= fewest) break;
    best = mode;
    fewest = bits;
  }
  return subtractBy(predictor, index, at, best);
}

/** Fills in the delta's pace, modes and residuals. Returns about how many bits those take. */
export function chooseDelta(predictor: Predictor): number {
  const { delta, state, base } = predictor;
  const { modes, lengths, flips } = delta;
  const { runs } = delta.map;
  let bits = 0;
  let flipped = 0;
  let hasPace = !delta.sinceOlder;
  for (let index = 0, at = 0; index < runs.length; at += runs[index++]!.count) {
    const { kind, count } = runs[index]!;
    if (isBytes(kind)) {
      const from = base.starts[index]!;
      const to = state.starts[index]!;
      const had = base.ends[index]! - from;
      const length = (lengths[index] = state.ends[index]! - to);
      let changes = 0;
      for (let i = 0; i < length; i++) {
        const flip = state.bytes[to + i]! ^ (i < had ? base.bytes[from + i]! : 0);
        if ((flips[flipped + i] = flip)) changes++;
      }
      modes[index] = changes || length !== had ? Mode.still : Mode.unchanged;
      if (modes[index]) flipped += length;
      bits += 9 * changes;
    } else if (areSame(state.numbers, at, base.numbers, at, count)) modes[index] = Mode.unchanged;
    else if (mayRepeat(runs, index) && areSame(state.numbers, at, state.numbers, at - count, count))
      modes[index] = Mode.repeated;
    else {
      if (!hasPace && kind >= Kind.f16 && kind <= Kind.f64) {
        hasPace = true;
        fitPace(predictor, index, at);
      }
      bits += chooseMode(predictor, index, at);
    }
  }
  return bits;
}
