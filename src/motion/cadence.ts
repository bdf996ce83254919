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

/** How often an object is published, as its last three gaps show. Objects that agree in it share one. */
export class Cadence {
  constructor(
    /** The gaps, newest first. Before any, `last` may be a slow rate that others of the type have. */
    readonly last = NaN,
    readonly second = NaN,
    readonly third = NaN,
    readonly intervalMs = FIRST_INTERVAL_MS,
    /** The object rested in the last gap. */
    readonly hasRested = false,
  ) {}

  /** Takes the time between two states. */
  after(gap: number): Cadence {
    if (this !== latest.before || gap !== latest.after.last) {
      const after = this.#workOut(gap);
      const { second, third, intervalMs, hasRested, last } = latest.after;
      const isSame =
        gap === last &&
        after.second === second &&
        after.third === third &&
        after.intervalMs === intervalMs &&
        after.hasRested === hasRested;
      latest.before = this;
      if (!isSame) latest.after = after;
    }
    return latest.after;
  }

  /** Whether an object of this cadence may stay in a rate class. */
  suits(rateClass: number): boolean {
    const { last, second, third } = this;
    return (
      Math.min(last, second, third) <= RATE_CLASS_LIMITS_MS[rateClass]! * STICKINESS &&
      Math.max(last, second) >= (RATE_CLASS_LIMITS_MS[rateClass - 1] ?? 0) / STICKINESS
    );
  }

  #workOut(gap: number): Cadence {
    const { last, intervalMs: usual } = this;
    const isSlowRate =
      gap > REST_MS && gap <= SLOWEST_MS && gap < ALIKE * last && last < ALIKE * gap;
    const isRest = !isSlowRate && gap > Math.max(REST_MS, Math.min(3 * usual, usual + 2 * REST_MS));
    const [second, third] =
      isSlowRate || Number.isNaN(this.second) ? [gap, gap] : [last, this.second];
    // What is between the shortest gap and the longest needs no change: that is loss, or uneven timing.
    // The longest is of the last two, so that an object that speeds up is soon drawn in time.
    const bounded = Math.max(Math.min(gap, second, third), Math.min(usual, Math.max(gap, second)));
    const intervalMs = isRest ? usual : bounded + (Math.min(gap, second) - bounded) / 4;
    return new Cadence(gap, second, third, intervalMs, isRest);
  }
}

export const UNKNOWN_CADENCE = /* @__PURE__ */ new Cadence();

const latest = { before: UNKNOWN_CADENCE, after: UNKNOWN_CADENCE };
