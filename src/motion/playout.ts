import { JitterBuffer } from './jitter-buffer.js';
import { Ramp } from './ramp.js';

/** A change this large is a stepped clock, and is followed at once. */
const STEP_MS = 1000;
const FIRST_DELAY_MS = 100;
const MAX_DELAY_MS = 1600;
/** `sampleAll` waits for the rate classes up to this one, of about 4 Hz. To wait for slower ones would spoil the rest. */
const LAST_AWAITED_RATE_CLASS = 4;
/** How long a rate class counts after its last state: with objects in it, and with none. */
const IN_USE_MS = { occupied: 60_000, empty: 5000 };

/** The delayed timeline that a peer's objects of about one rate share. */
export class RateClass {
  buffer = new JitterBuffer();
  readonly lag = new Ramp(0.5);
  members = 0;

  constructor(readonly index: number) {}
}

/** How one peer's time maps to ours: for the present, and for each delayed timeline. None of them jumps. */
export class Playout {
  /** Our time less the peer's, as best known. */
  offset: number;
  /** The same, changing gently. */
  readonly present: Ramp;
  /** The timeline of its quickest objects, which those that do not move follow too. */
  readonly lag: Ramp;
  /** The one timeline of `sampleAll`. */
  readonly commonLag: Ramp;
  /** By index, so the quickest is first. Only those that have had a state are there. */
  readonly rateClasses: (RateClass | undefined)[] = [];
  fixedDelay?: number;

  constructor(offset: number, fixedDelay?: number) {
    this.offset = offset;
    this.fixedDelay = fixedDelay;
    this.present = new Ramp(offset);
    this.lag = new Ramp(offset + (fixedDelay ?? FIRST_DELAY_MS));
    this.commonLag = new Ramp(this.lag.to);
  }

  setOffset(offset: number, now: number): void {
    const isStep = Math.abs(offset - this.offset) > STEP_MS;
    this.offset = offset;
    this.present.aim(offset, now, isStep ? 'at once' : 'gently');
    if (!isStep) return this.#aim(now);
    for (const rateClass of this.rateClasses) if (rateClass) rateClass.buffer = new JitterBuffer();
    this.#aim(now, 'at once');
  }

  /** `undefined` is adaptive. */
  setDelay(delay: number | undefined, now: number): void {
    this.fixedDelay = delay;
    this.#aim(now);
  }

  /** A state has arrived that follows one from `previousTime`. Returns the rate class with this index. */
  observe(index: number, previousTime: number, intervalMs: number, now: number): RateClass {
    const known = this.rateClasses[index];
    const rateClass = (this.rateClasses[index] = known ?? new RateClass(index));
    const wait = now - previousTime;
    const isSound = Math.abs(wait - this.offset) < 2 * MAX_DELAY_MS;
    const isNews = isSound && rateClass.buffer.observe(wait, intervalMs, now);
    if (!known)
      rateClass.lag.aim(
        this.fixedDelay === undefined ? this.#targetOf(rateClass) : this.lag.at(now),
        now,
        'at once',
      );
    if (isNews || !known) this.#aim(now, undefined, rateClass);
    return rateClass;
  }

  /**
   * Whether `sampleAll` has to guess a rate class at a moment. When a slow one is all that is left, that
   * goes on until the common timeline has fallen back to it, or its objects would step back.
   */
  isAheadOf({ index, lag }: RateClass, moment: { local: number; lag: number }): boolean {
    return (
      lag.to > this.commonLag.to + 1 ||
      (index > LAST_AWAITED_RATE_CLASS && lag.at(moment.local) > moment.lag + 1)
    );
  }

  #targetOf({ buffer: { needed } }: RateClass): number {
    const delay = Number.isNaN(needed) ? FIRST_DELAY_MS : needed - this.offset;
    return this.offset + (this.fixedDelay ?? Math.min(delay, MAX_DELAY_MS));
  }

  #aim(now: number, atOnce?: 'at once', justHeard?: RateClass): void {
    const how = atOnce ?? (this.fixedDelay === undefined ? 'promptly' : 'gently');
    const rateClasses = this.rateClasses.filter((rateClass) => !!rateClass);
    for (const rateClass of rateClasses) rateClass.lag.aim(this.#targetOf(rateClass), now, how);
    const recent = rateClasses.filter(({ buffer }) => now - buffer.heardAt < IN_USE_MS.empty);
    // An object that sends a burst passes through a quicker rate class, which must not count for long.
    const quickest = rateClasses.find((rateClass) =>
      rateClass.members
        ? now - rateClass.buffer.heardAt < IN_USE_MS.occupied
        : rateClass === justHeard || (rateClass.buffer.isEstablished && recent.includes(rateClass)),
    );
    // While nothing moves, the delay stays as it was.
    if (!quickest && rateClasses.length && how === 'promptly') return;
    const target = quickest?.lag.to ?? this.offset + (this.fixedDelay ?? FIRST_DELAY_MS);
    const lastAwaited =
      (quickest?.index ?? 0) > LAST_AWAITED_RATE_CLASS ? Infinity : LAST_AWAITED_RATE_CLASS;
    const awaited = recent.filter(({ index }) => index <= lastAwaited).map(({ lag }) => lag.to);
    this.lag.aim(target, now, how);
    this.commonLag.aim(Math.max(target, ...awaited), now, how);
  }
}
