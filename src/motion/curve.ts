// Between two states each number follows a parabola: the straight line, plus bend × s × (s − 1).
//
// The states on either side each suggest a bend, and the gentlest is taken, or none if they disagree.
// That is the "minmod" limiter of fluid dynamics: a smooth path is followed closely, and a corner or
// a stop does not bend the straight stretches beside it.

import { shortWay } from './blend.js';
import { RETIMER_ROOM } from './retimer.js';
import { CURVE_ROOM } from './slab.js';
import { BENT, FLOWING } from './state-header.js';
import type { StateRing } from './state-ring.js';

/** Over less time than this, a straight line is as good as a curve. */
const SHORTEST_CURVE_MS = 25;

// What an object's curve remembers: how long its last two steps took, or 0 for one that could not bend.
const SPAN = 0;
const SPAN_BEFORE = 1;
// And of each number's way to the newest state:
const SPEED = 0;
const SPEED_BEFORE = 1;
const CURVATURE = 2;
const CURVATURE_BEFORE = 3;

function gentlest(a: number, b: number): number {
  return a * b <= 0 ? 0 : Math.abs(a) < Math.abs(b) ? a : b;
}

/** A number stays between its two values, unless it is seen to turn round between them. */
function limit(bend: number, speed: number, turnsRound: boolean): number {
  return turnsRound ? bend : Math.max(-Math.abs(speed), Math.min(Math.abs(speed), bend));
}

/**
 * Works out the bends of the way to a ring's newest state. `givenRates` has a bit for each field whose
 * rate the sender gives. With `mayReshape`, playback has not set out for the state before, whose bends
 * can then take this one into account.
 */
export function bend(ring: StateRing, givenRates: number, mayReshape: boolean): void {
  const { slab, newest } = ring;
  const { numbers, format } = slab;
  const memory = ring.memory + RETIMER_ROOM;
  const previous = newest.flags & FLOWING ? ring.headerAt(ring.length - 2) : newest;
  const span = newest.drawnAt - previous.drawnAt;
  const mayBend = span > SHORTEST_CURVE_MS && newest.spans === previous.spans;
  numbers[memory + SPAN_BEFORE] = numbers[memory + SPAN]!;
  numbers[memory + SPAN] = mayBend ? span : 0;
  for (let each = 0; mayBend && each < format.moving.length; each++) {
    const field = format.moving[each]!;
    const { at, bit } = field;
    if (!field.mayBend || !(newest.changes & bit)) continue;
    const wasBent = (previous.flags & BENT) !== 0 && (previous.changes & bit) !== 0;
    bendField(ring, at, givenRates & bit ? field.rateAt : -1, wasBent, mayReshape);
    newest.flags |= BENT;
  }
}

/** `rateAt` is the field that has this one's rate, or -1. */
function bendField(
  ring: StateRing,
  at: number,
  rateAt: number,
  wasBent: boolean,
  mayReshape: boolean,
): void {
  const { numbers, bendsAt } = ring.slab;
  const index = ring.length - 1;
  const count = ring.countOf(index, at);
  const offset = ring.bendOffsetOf(index, at);
  const memory = ring.memory + RETIMER_ROOM;
  const span = numbers[memory + SPAN]!;
  const spanBefore = numbers[memory + SPAN_BEFORE]!;
  const bends = ring.rowAt(index) + bendsAt + offset;
  const bendsBefore = ring.rowAt(index - 1) + bendsAt + offset;
  const from = ring.startOf(index - 1, at);
  const to = ring.startOf(index, at);
  const isAngle = ring.fields[at]!.space === 'angle';

  for (let i = 0; i < count; i++) {
    const slot = memory + CURVE_ROOM.fixed + CURVE_ROOM.perBend * (offset + i);
    if (!wasBent) for (let each = 0; each < CURVE_ROOM.perBend; each++) numbers[slot + each] = 0;
    const step = numbers[to + i]! - numbers[from + i]!;
    const speed = (isAngle ? shortWay(step) : step) / span;
    const lastSpeed = numbers[slot + SPEED]!;
    const lastCurvature = numbers[slot + CURVATURE]!;
    const curvature = spanBefore ? (speed - lastSpeed) / (span + spanBefore) : 0;
    if (rateAt >= 0) {
      const first = numbers[ring.startOf(index - 1, rateAt) + i]! / 1000;
      const last = numbers[ring.startOf(index, rateAt) + i]! / 1000;
      numbers[bends + i] =
        span * limit(gentlest(speed - first, last - speed), speed, first * last < 0);
    } else {
      // With no sight of what follows, it takes one more state before to tell a curve from a corner.
      const guess = gentlest(gentlest(curvature, lastCurvature), numbers[slot + CURVATURE_BEFORE]!);
      numbers[bends + i] = span * limit(guess * span, speed, false);
      if (mayReshape && wasBent) {
        const better = gentlest(lastCurvature, curvature) * spanBefore;
        const turnsRound = numbers[slot + SPEED_BEFORE]! * speed < 0;
        numbers[bendsBefore + i] = spanBefore * limit(better, lastSpeed, turnsRound);
      }
    }
    numbers[slot + SPEED_BEFORE] = lastSpeed;
    numbers[slot + SPEED] = speed;
    numbers[slot + CURVATURE_BEFORE] = lastCurvature;
    numbers[slot + CURVATURE] = curvature;
  }
}
