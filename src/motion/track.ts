import type { AnyObject } from '../codec/layout.js';
import type { Row } from '../codec/row.js';
import { distance, share } from './blend.js';
import { UNKNOWN_CADENCE } from './cadence.js';
import { bend } from './curve.js';
import { restartRetimer, retime } from './retimer.js';
import { CROSSES_ZERO, FLOWING, JUMPED, MOVED, TELEPORTED } from './state-header.js';
import { StateRing } from './state-ring.js';

const MAX_STATES = 512;
/** Prediction looks this many states back. */
const KEPT_BEFORE = 2;

/** A state as it arrives. `time` is on the sender's clock. With a `row`, its `object` is not read. */
export interface TimedState {
  object: AnyObject;
  row?: Row;
  time: number;
  receivedAt: number;
  teleported: boolean;
  /** With either, the object was still until just before: the gap says nothing of its rate or its speed. */
  endsRest?: boolean;
  isQuiet?: boolean;
}

/** How far playback had got when a state came, on the sender's clock. Held in an object for the same reason as `share`. */
export class Shown {
  /** On the object's own timeline, and on that of `sampleAll`. */
  until = 0.5;
  commonUntil = 0.5;
  /** Nothing before this will be asked for. */
  keptFrom = 0.5;
}

/** What prediction has worked out for one state. The lists of numbers are laid out as the state's fields. */
export class Forecast {
  /** The state's place among all that its track has had. */
  serial = -1;
  /** Per millisecond. */
  readonly rates = [0.5];
  /** From the new prediction to what was being drawn when the state arrived. */
  readonly errors = [0.5];
  /** By field, when its error has faded out. */
  readonly fadesUntil = [0.5];
}

/** The recent states of one object, and how it moved between them. There is always one. */
export class Track extends StateRing {
  cadence = UNKNOWN_CADENCE;
  /** How many states it has had. */
  serial = 0;
  /** The newest state's. */
  parent: unknown = undefined;
  /** Recent ones: for `predicted`, and for `sampleAll` where that is ahead of the object's own timeline. */
  forecasts: Record<'predicted' | 'delayed', Forecast[]> | undefined = undefined;
  /** By field, the last float that was sampled and is not interpolated. V8 would box it again for each store. */
  boxed: (number | null)[] | undefined = undefined;
  /** A bit for each field whose rate the sender has filled in. Until then, zero means unknown. */
  #givenRates = 0;
  readonly #parentAt = this.fields.findIndex(({ name }) => name === 'parent');

  add(state: TimedState): void {
    const { parent, length } = this;
    const time = length ? Math.max(state.time, this.newest.time) : state.time;
    const header = this.push(state);
    header.time = header.drawnAt = header.leftAt = header.commonLeftAt = time;
    header.receivedAt = state.receivedAt;
    header.changes = 0;
    this.parent = state.row ? this.#parentInRow() : state.object.parent;
    // Poses under different parents are in different spaces.
    const hasJumped = this.serial++ === 0 || state.teleported || this.parent !== parent;
    header.flags = (hasJumped ? JUMPED : 0) | (state.teleported ? TELEPORTED : 0);
    this.#lookForRates();
    if (length) this.#join(!!(state.endsRest || state.isQuiet));
  }

  hasGivenRate(at: number): boolean {
    return this.fields[at]!.rateAt >= 0 && (this.#givenRates & this.fields[at]!.bit) !== 0;
  }

  /** How far a state is from the one before, or 0 for the oldest. It notes the changes in the header, which a sealed one has already. */
  compare(index: number): number {
    if (!index) return 0;
    const { numbers, format } = this.slab;
    const header = this.headerAt(index);
    const before = this.rowAt(index - 1);
    const row = this.rowAt(index);
    let step = 0;
    for (let each = 0; each < format.moving.length; each++) {
      const { at, bit, isRate, space, isFixed, width, place } = format.moving[each]!;
      const count = isFixed ? width : this.countOf(index, at);
      if (!isFixed && count !== this.countOf(index - 1, at)) continue;
      const from = width ? before + place : this.startOf(index - 1, at);
      const to = width ? row + place : this.startOf(index, at);
      let same = 0;
      while (same < count && numbers[from + same] === numbers[to + same]) same++;
      if (same === count) continue;
      header.changes |= bit;
      if (isRate) continue;
      if (space === 'scale' && this.#crossesZero(index, at, count)) header.flags |= CROSSES_ZERO;
      distance(space, count, numbers, from, to);
      step += share.value;
    }
    return step;
  }

  /** Completes the newest state. What playback has shown must stay so. */
  keepShown({ until, commonUntil, keptFrom }: Shown): void {
    const { newest, length } = this;
    const mayReshape =
      length > 1 && Math.max(until, commonUntil) <= this.headerAt(length - 2).leftAt;
    bend(this, this.#givenRates, mayReshape);
    newest.commonLeftAt = Math.max(newest.leftAt, commonUntil);
    newest.leftAt = Math.max(newest.leftAt, until);
    this.seal();
    this.trim(keptFrom);
  }

  /** Forgets what is not needed to know the state, and estimate its rates, from `time` on. */
  trim(time: number): void {
    while (
      this.length > KEPT_BEFORE + 1 &&
      (this.headerAt(KEPT_BEFORE).time < time || this.length > MAX_STATES)
    )
      this.dropOldest();
  }

  #parentInRow(): unknown {
    const at = this.#parentAt;
    const value = at < 0 ? NaN : this.slab.numbers[this.startOf(this.length - 1, at)]!;
    if (Number.isNaN(value)) return undefined;
    return this.fields[at]!.shape.form === 'integer' ? value : this.object.parent;
  }

  /** Works out how the object got from the state before to the newest. */
  #join(hasRested: boolean): void {
    const { newest, length } = this;
    const previous = this.headerAt(length - 2);
    const gap = newest.time - previous.time;
    const isMoving =
      gap <= 0 || (!hasRested && !(this.cadence = this.cadence.after(gap)).hasRested);
    const hasJumped = newest.flags & JUMPED;
    const isFlowing = isMoving && !hasJumped;
    const { numbers } = this.slab;
    const step = this.compare(length - 1);
    if (!isFlowing) restartRetimer(numbers, this.memory);
    else if (gap > 0) retime(numbers, this.memory, step, gap);

    const drawnAt = Math.max(previous.drawnAt, newest.time + numbers[this.memory]!);
    const setsOutAt = isFlowing
      ? previous.drawnAt
      : Math.max(previous.drawnAt, drawnAt - this.cadence.intervalMs);
    newest.drawnAt = drawnAt;
    newest.leftAt = hasJumped ? drawnAt : setsOutAt;
    if (isFlowing) newest.flags |= step ? FLOWING | MOVED : FLOWING;
  }

  /** Whether a part of a scale changes sign by a step like the one before, as a card does that turns over. */
  #crossesZero(newest: number, at: number, count: number): boolean {
    const last = [newest - 2, newest - 1, newest];
    if (newest < 2 || this.countOf(last[0]!, at) !== count) return false;
    for (let i = 0; i < count; i++) {
      const [a, b, c] = last.map((index) => this.slab.numbers[this.startOf(index, at) + i]!);
      if (b! * c! < 0 && (b! - a!) / (c! - b!) > 0.3) return true;
    }
    return false;
  }

  /** A rotation that is not changing has itself as its rate. */
  #lookForRates(): void {
    const { slab } = this;
    const index = this.length - 1;
    for (const { at, bit, rateAt, space, width } of slab.format.rated) {
      if (this.#givenRates & bit) continue;
      const [start, rate] = [this.startOf(index, at), this.startOf(index, rateAt)];
      for (let i = 0; i < width; i++) {
        const still = space === 'rotation' ? slab.numbers[start + i] : 0;
        if (slab.numbers[rate + i] !== still) this.#givenRates |= bit;
      }
    }
  }
}

/** Whether any of a track's last `count` states was a teleport. */
export function hasTeleported(track: Track, count = track.length): boolean {
  for (let index = Math.max(0, track.length - count); index < track.length; index++)
    if (track.has(index, TELEPORTED)) return true;
  return false;
}
