// Between two states each number follows a parabola: the straight line, plus bend × s × (s − 1).
//
// The states on either side each suggest a bend, and the gentlest is taken, or none if they disagree.
// That is the "minmod" limiter of fluid dynamics: a smooth path is followed closely, and a corner or
// a stop does not bend the straight stretches beside it.

import { bitOf } from './fields.js';
import { StateRing, DRAWN_AT, FIELDS, FLAGS, SEES_NEXT, BENT } from './state-ring.js';

/** Over less time than this, a straight line is as good as a curve. */
const SHORTEST_CURVE_MS = 25;

// What is remembered of each number's way to the newest state.
const SPEED = 0;
const SPEED_BEFORE = 1;
const CURVATURE = 2;
const CURVATURE_BEFORE = 3;
const STRIDE = 4;

function gentlest(a: number, b: number): number {
  return a * b <= 0 ? 0 : Math.abs(a) < Math.abs(b) ? a : b;
}

/** A number stays between its two values, unless it is seen to turn round between them. */
function limit(bend: number, speed: number, turnsRound: boolean): number {
  return turnsRound ? bend : Math.max(-Math.abs(speed), Math.min(Math.abs(speed), bend));
}

/** Works out the bends of one object's states as they arrive, and puts them in their rows. */
export class Curve {
  #memory = [0.5];
  #span = 0.5;
  #spanBefore = 0.5;
  /** How many steps in a row are remembered, before the one that is being added. */
  #steps = 0;
  /** A bit for each field that moved in the step before, and in this one. */
  #wasMoving = 0;
  #moving = 0;

  /** The object has rested or jumped. */
  restart(): void {
    this.#steps = this.#moving = 0;
  }

  /** Returns false if the way to this state is straight, whatever its fields do. */
  begin(ring: StateRing): boolean {
    const span = ring.numbers[ring.newest + DRAWN_AT]! - ring.numbers[ring.previous + DRAWN_AT]!;
    const spans = ring.besideAt(ring.length - 1)?.spans;
    const mayBend =
      span > SHORTEST_CURVE_MS &&
      (!spans?.length || spans === ring.besideAt(ring.length - 2)!.spans);
    this.#steps = mayBend ? this.#steps + 1 : 0;
    this.#spanBefore = this.#span;
    this.#span = span;
    this.#wasMoving = mayBend ? this.#moving : 0;
    this.#moving = 0;
    return mayBend;
  }

  /** Takes a field's step to the newest state. `rateAt` is the field that has its rate, if the sender gives one, or else -1. */
  add(ring: StateRing, at: number, step: number[], rateAt: number): void {
    const { numbers, newest, bendsAfter } = ring;
    const previous = ring.previous;
    const span = this.#span;
    const spanBefore = this.#spanBefore;
    const start = ring.offsetOf(ring.length - 1, at);
    const end = start + ring.countOf(ring.length - 1, at);
    const bendsAt = newest + FIELDS + bendsAfter;
    const bit = bitOf(at);
    const isFresh = !(this.#wasMoving & bit);
    if (this.#memory.length < STRIDE * end)
      this.#memory = this.#memory.concat(
        Array.from({ length: STRIDE * end - this.#memory.length }, () => 0.5),
      );
    const memory = this.#memory;

    for (let i = end - 1; i >= start; i--) {
      const slot = STRIDE * i;
      if (isFresh) for (let each = 0; each < STRIDE; each++) memory[slot + each] = 0;
      const speed = step[i - start]! / span;
      const lastSpeed = memory[slot + SPEED]!;
      const lastCurvature = memory[slot + CURVATURE]!;
      const curvature = this.#steps > 1 ? (speed - lastSpeed) / (span + spanBefore) : 0;
      if (rateAt >= 0) {
        const rate = FIELDS + ring.fields[rateAt]!.start + i - start;
        const from = numbers[previous + rate]! / 1000;
        const to = numbers[newest + rate]! / 1000;
        numbers[bendsAt + i] =
          span * limit(gentlest(speed - from, to - speed), speed, from * to < 0);
      } else {
        // With no sight of what follows, it takes one more state before to tell a curve from a corner.
        const guess = gentlest(
          gentlest(curvature, lastCurvature),
          memory[slot + CURVATURE_BEFORE]!,
        );
        numbers[bendsAt + i] = span * limit(guess * span, speed, false);
        if (numbers[previous + FLAGS]! & SEES_NEXT && numbers[previous + BENT]! & bit) {
          const bend = gentlest(lastCurvature, curvature) * spanBefore;
          const turnsRound = memory[slot + SPEED_BEFORE]! * speed < 0;
          numbers[previous + FIELDS + bendsAfter + i] =
            spanBefore * limit(bend, lastSpeed, turnsRound);
        }
      }
      memory[slot + SPEED_BEFORE] = lastSpeed;
      memory[slot + SPEED] = speed;
      memory[slot + CURVATURE_BEFORE] = lastCurvature;
      memory[slot + CURVATURE] = curvature;
    }
    numbers[newest + BENT]! |= bit;
    this.#moving |= bit;
  }
}
