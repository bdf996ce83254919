const SLOWEST_MS = 1400;
/** Objects are played in rate classes, by their rate. This is the longest time between states in each. */
const RATE_CLASS_LIMITS_MS = [26, 42, 75, 140, 280, 420, 750, SLOWEST_MS];
/** Assumed until an object has shown its rate. */
export const FIRST_INTERVAL_MS = 50;
/** A gap this long, and well over the usual, is a rest and not a loss. */
const REST_MS = 300;
/** How far past its rate class's bounds an interval must be, for the object to leave the rate class. */
const STICKINESS = 1.2;
/** Two long gaps that are this much alike are a slow rate, and not two rests. */
const ALIKE = 1.4;

export function rateClassOf(intervalMs: number): number {
  const rateClass = RATE_CLASS_LIMITS_MS.findIndex((limit) => intervalMs <= limit);
  return rateClass < 0 ? RATE_CLASS_LIMITS_MS.length - 1 : rateClass;
}

/** How often one object is published, as its last three gaps show. */
export class Cadence {
  intervalMs = FIRST_INTERVAL_MS;
  /** A slow rate that others of its type have, so that one such gap is enough to show it. */
  expectedMs = NaN;
  #last = NaN;
  #second = NaN;
  #third = NaN;

  /** Takes the time between two states. Returns false if the object rested meanwhile. */
  note(gap: number): boolean {
    const usual = this.intervalMs;
    const before = this.#last || this.expectedMs;
    const isSlowRate =
      gap > REST_MS && gap <= SLOWEST_MS && gap < ALIKE * before && before < ALIKE * gap;
    const isRest = !isSlowRate && gap > Math.max(REST_MS, Math.min(3 * usual, usual + 2 * REST_MS));
    if (isSlowRate || Number.isNaN(this.#last)) this.#last = this.#second = gap;
    this.#third = this.#second;
    this.#second = this.#last;
    this.#last = gap;
    if (isRest) return false;
    // What is between the shortest gap and the longest needs no change: that is loss, or uneven timing.
    const bounded = Math.max(this.#shortest, Math.min(usual, this.#longest));
    this.intervalMs = bounded + (Math.min(gap, this.#second) - bounded) / 4;
    return true;
  }

  /** Whether an object of this cadence may stay in a rate class. */
  suits(rateClass: number): boolean {
    return (
      this.#shortest <= RATE_CLASS_LIMITS_MS[rateClass]! * STICKINESS &&
      this.#longest >= (RATE_CLASS_LIMITS_MS[rateClass - 1] ?? 0) / STICKINESS
    );
  }

  get #shortest(): number {
    return Math.min(this.#last, this.#second, this.#third);
  }

  /** Of the last two, so that an object that speeds up is soon drawn in time. */
  get #longest(): number {
    return Math.max(this.#last, this.#second);
  }
}
