import { badValue, GameStateError } from '../codec/error.js';
import type { Moment, SampleMode } from '../motion/moment.js';

/** Further from now than this, there is nothing to draw from. `immediate` is also used to look back. */
const TOLERANCE_MS = { delayed: 200, predicted: 500, immediate: 5000 };
/** One late frame is no proof, so it takes this many. Each sound time takes a part of one away. */
const FRAMES = 10;
const PARDON = 0.25;

/** Reads the options of a game's sampling calls, and notices a `time` that is from another clock. */
export class SampleClock {
  #lastTime = 0.5;
  /** When each of the last two new times was given, the older first. */
  readonly #givenAt = [-Infinity, -Infinity];
  #strays = 0;
  #isStray = false;
  #hasReported = false;

  constructor(
    readonly now: () => number,
    readonly report: (error: GameStateError) => void = () => undefined,
  ) {}

  /** Fills in a moment. Throws for a wrong `mode` or `time`. */
  read({ mode = 'delayed', time }: SampleOptions<unknown>, moment: Moment): Moment {
    if (mode !== 'delayed' && mode !== 'predicted' && mode !== 'immediate')
      throw badValue('mode', "'delayed', 'predicted' or 'immediate'", mode);
    moment.mode = mode;
    moment.isPresent = time === undefined;
    if (time === undefined) moment.local = this.now();
    else if (!Number.isFinite(time)) throw badValue('time', 'a finite number', time);
    else {
      moment.local = time;
      if (time !== this.#lastTime) this.#check(moment);
    }
    moment.isStray = !moment.isPresent && this.#isStray;
    return moment;
  }

  #check({ local, mode }: Moment): void {
    this.#lastTime = local;
    const now = this.now();
    const behindMs = now - local;
    this.#isStray = Math.abs(behindMs) > TOLERANCE_MS[mode];
    // On a busy machine, a frame's time can be as old as the frames before it.
    const isProof = Math.max(-behindMs, this.#givenAt.shift()! - local) > TOLERANCE_MS[mode];
    this.#givenAt.push(now);
    this.#strays = Math.max(0, this.#strays + (isProof ? 1 : -PARDON));
    if (this.#strays < FRAMES || this.#hasReported) return;
    this.#hasReported = true;
    const message =
      `The time given to sample() is ${Math.abs(Math.round(behindMs))} ms ${behindMs > 0 ? 'behind' : 'ahead of'} ` +
      "performance.now(), so it is from another clock, such as a scene's own. Pass the time from " +
      'requestAnimationFrame, or leave it out';
    this.report(new GameStateError('invalid-value', message, { path: 'time' }));
  }
}

/** Says which moment to sample, and how. */
export interface SampleOptions<Into = never> {
  /** Whether to interpolate, extrapolate or do neither. Default `'delayed'`. */
  mode?: SampleMode;
  /**
   * The moment being drawn, on the `performance.now()` clock; by default, now. With `'immediate'`
   * it gives the state that was current at that moment. About 200 ms are kept before what
   * `'delayed'` shows; an earlier time gives the oldest state kept, and only of objects that exist
   * now.
   *
   * After ten calls with a time over 200 ms from now (500 ms in `'predicted'` mode, 5 s in
   * `'immediate'`), the game reports `invalid-value` once.
   */
  time?: number;
  /**
   * Filled in and returned, reusing the vectors and arrays in it. Every field is written, `type`
   * and `id` too, so pass a wrapper around a node's vectors and not the node. Never pass an object
   * from `get` or an event. Large values that are not interpolated, such as a mesh's arrays, are
   * not copied: treat them as read-only.
   *
   * With `into` and `time` in a reused options object, optimised code in V8 allocates nothing,
   * except 16 bytes for each lone interpolated number in a game that has several such fields.
   */
  into?: Into;
}
