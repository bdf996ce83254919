// Between two states each number follows a parabola: the straight line, plus bend × s × (s − 1).
//
// The states on either side each suggest a bend, and the gentlest is taken, or none if they disagree.
// That is the "minmod" limiter of fluid dynamics: a smooth path is followed closely, and a corner or
// a stop does not bend the straight stretches beside it.

import { bitOf, type Sample } from './sample.js';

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

/** Works out the bends of one object's states as they arrive, and puts them after each state's numbers. */
export class Curve {
  readonly #memory = [0.5];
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
  begin(previous: Sample, sample: Sample): boolean {
    const span = sample.drawnAt - previous.drawnAt;
    const mayBend = span > SHORTEST_CURVE_MS && sample.starts === previous.starts;
    this.#steps = mayBend ? this.#steps + 1 : 0;
    this.#spanBefore = this.#span;
    this.#span = span;
    this.#wasMoving = mayBend ? this.#moving : 0;
    this.#moving = 0;
    return mayBend;
  }

  /** Takes a field's step to `sample`. `rateAt` is where its rate starts, if the sender gives one, or else -1. */
  add(previous: Sample, sample: Sample, at: number, step: number[], rateAt: number): void {
    const { starts, numbers } = sample;
    const memory = this.#memory;
    const span = this.#span;
    const spanBefore = this.#spanBefore;
    const start = starts[at]!;
    const bendsAt = sample.bendsAt;
    const bit = bitOf(at);
    const isFresh = !(this.#wasMoving & bit);
    while (memory.length < STRIDE * bendsAt) memory.push(0);
    while (numbers.length < 2 * bendsAt) numbers.push(0);

    for (let i = starts[at + 1]! - 1; i >= start; i--) {
      const slot = STRIDE * i;
      if (isFresh) for (let each = 0; each < STRIDE; each++) memory[slot + each] = 0;
      const speed = step[i - start]! / span;
      const lastSpeed = memory[slot + SPEED]!;
      const lastCurvature = memory[slot + CURVATURE]!;
      const curvature = this.#steps > 1 ? (speed - lastSpeed) / (span + spanBefore) : 0;
      if (rateAt >= 0) {
        const from = previous.numbers[rateAt + i - start]! / 1000;
        const to = numbers[rateAt + i - start]! / 1000;
        numbers[bendsAt + i] =
          span * limit(gentlest(speed - from, to - speed), speed, from * to < 0);
      } else {
        // With no sight of what follows, it takes one more state before to tell a curve from a corner.
        const guess = gentlest(
          gentlest(curvature, lastCurvature),
          memory[slot + CURVATURE_BEFORE]!,
        );
        numbers[bendsAt + i] = span * limit(guess * span, speed, false);
        if (previous.seesNext && previous.bent & bit) {
          const bend = gentlest(lastCurvature, curvature) * spanBefore;
          const turnsRound = memory[slot + SPEED_BEFORE]! * speed < 0;
          previous.numbers[bendsAt + i] = spanBefore * limit(bend, lastSpeed, turnsRound);
        }
      }
      memory[slot + SPEED_BEFORE] = lastSpeed;
      memory[slot + SPEED] = speed;
      memory[slot + CURVATURE_BEFORE] = lastCurvature;
      memory[slot + CURVATURE] = curvature;
    }
    sample.bent |= bit;
    this.#moving |= bit;
  }
}
