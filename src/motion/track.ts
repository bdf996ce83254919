import type { AnyObject } from '../codec/layout.js';
import type { Row } from '../codec/row.js';
import { difference, measure, share } from './blend.js';
import { Cadence } from './cadence.js';
import { Curve } from './curve.js';
import { bitOf } from './fields.js';
import { Retimer } from './retimer.js';
import {
  StateRing,
  TIME,
  DRAWN_AT,
  LEFT_AT,
  COMMON_LEFT_AT,
  RECEIVED_AT,
  STEP,
  CHANGES,
  BENT,
  FLAGS,
  JUMPED,
  TELEPORTED,
  FIELDS,
  FLOWING,
  SEES_NEXT,
  CROSSES_ZERO,
} from './state-ring.js';

const MAX_STATES = 512;
/** Prediction looks this many states back. */
const KEPT_BEFORE = 2;

const scratch = [0.5];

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
  readonly cadence = new Cadence();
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
  readonly #parentField = this.fields.find(({ name }) => name === 'parent');
  readonly #curve = new Curve();
  readonly #retimer = new Retimer();

  add(state: TimedState): void {
    const row = this.push(state);
    const { numbers, parent } = this;
    const time =
      this.length > 1 ? Math.max(state.time, this.numbers[this.previous + TIME]!) : state.time;
    numbers[row + TIME] = numbers[row + DRAWN_AT] = numbers[row + LEFT_AT] = time;
    numbers[row + COMMON_LEFT_AT] = time;
    numbers[row + RECEIVED_AT] = state.receivedAt;
    numbers[row + STEP] = numbers[row + CHANGES] = numbers[row + BENT] = 0;
    this.parent = state.row ? this.#parentIn(row) : state.object.parent;
    // Poses under different parents are in different spaces.
    const hasJumped = this.serial++ === 0 || state.teleported || this.parent !== parent;
    numbers[row + FLAGS] = (hasJumped ? JUMPED : 0) | (state.teleported ? TELEPORTED : 0);
    this.#lookForRates(row + FIELDS);
    if (this.length > 1) this.#join(this.previous, row, !!(state.endsRest || state.isQuiet));
  }

  hasGivenRate(at: number): boolean {
    return this.fields[at]!.rateAt >= 0 && (this.#givenRates & bitOf(at)) !== 0;
  }

  /** Playback had got this far when the newest state came, and what it has shown must stay so. */
  keepShown(shownUntil: number, commonShownUntil: number): void {
    const { numbers, newest } = this;
    if (numbers[newest + FLAGS]! & FLOWING) {
      const previous = this.previous;
      if (Math.max(shownUntil, commonShownUntil) <= numbers[previous + LEFT_AT]!)
        numbers[previous + FLAGS]! |= SEES_NEXT;
      this.#bend();
    } else this.#curve.restart();
    numbers[newest + COMMON_LEFT_AT] = Math.max(numbers[newest + LEFT_AT]!, commonShownUntil);
    numbers[newest + LEFT_AT] = Math.max(numbers[newest + LEFT_AT]!, shownUntil);
  }

  /** Forgets what is not needed to know the state, and estimate its rates, from `time` on. */
  trim(time: number): void {
    while (
      this.length > KEPT_BEFORE + 1 &&
      (this.numbers[this.rowAt(KEPT_BEFORE) + TIME]! < time || this.length > MAX_STATES)
    )
      this.dropOldest();
  }

  #parentIn(row: number): unknown {
    const field = this.#parentField;
    const value = field ? this.numbers[row + FIELDS + field.start]! : NaN;
    if (Number.isNaN(value)) return undefined;
    return field!.shape.form === 'integer' ? value : this.object.parent;
  }

  /** Works out how the object got from the state before to the newest. */
  #join(previous: number, row: number, hasRested: boolean): void {
    const { numbers } = this;
    const gap = numbers[row + TIME]! - numbers[previous + TIME]!;
    const isMoving = gap <= 0 || (!hasRested && this.cadence.note(gap));
    const hasJumped = numbers[row + FLAGS]! & JUMPED;
    const isFlowing = isMoving && !hasJumped;
    this.#compare(row);
    if (!isFlowing) this.#retimer.restart();
    else if (gap > 0) this.#retimer.note(numbers[row + STEP]!, gap);

    const drawnBefore = numbers[previous + DRAWN_AT]!;
    const drawnAt = Math.max(drawnBefore, numbers[row + TIME]! + this.#retimer.shiftMs);
    const setsOutAt = isFlowing
      ? drawnBefore
      : Math.max(drawnBefore, drawnAt - this.cadence.intervalMs);
    numbers[row + DRAWN_AT] = drawnAt;
    numbers[row + LEFT_AT] = hasJumped ? drawnAt : setsOutAt;
    if (isFlowing) numbers[row + FLAGS]! |= FLOWING;
  }

  #compare(row: number): void {
    const { numbers, fields } = this;
    const index = this.length - 1;
    for (let at = 0; at < fields.length; at++) {
      const { isSmooth, isRate, space, isFixed, start, width } = fields[at]!;
      if (!isSmooth) continue;
      const count = isFixed ? width : this.countOf(index, at);
      if (!isFixed && count !== this.countOf(index - 1, at)) continue;
      const from = isFixed ? this.previous + FIELDS + start : this.startOf(index - 1, at);
      const to = isFixed ? row + FIELDS + start : this.startOf(index, at);
      let same = 0;
      while (same < count && numbers[from + same] === numbers[to + same]) same++;
      if (same === count) continue;
      numbers[row + CHANGES]! |= bitOf(at);
      if (isRate) continue;
      if (space === 'scale' && this.#crossesZero(at, count)) numbers[row + FLAGS]! |= CROSSES_ZERO;
      difference(space, count, numbers, from, numbers, to, scratch);
      measure(count, scratch, 0);
      numbers[row + STEP]! += share.value;
    }
  }

  #bend(): void {
    if (!this.#curve.begin(this)) return;
    const { numbers, fields } = this;
    const index = this.length - 1;
    const changes = numbers[this.newest + CHANGES]!;
    for (let at = 0; at < fields.length; at++) {
      const { space, mayBend, rateAt } = fields[at]!;
      if (!mayBend || !(changes & bitOf(at))) continue;
      const from = this.startOf(index - 1, at);
      const to = this.startOf(index, at);
      difference(space, this.countOf(index, at), numbers, from, numbers, to, scratch);
      this.#curve.add(this, at, scratch, this.hasGivenRate(at) ? rateAt : -1);
    }
  }

  /** Whether a part of a scale changes sign by a step like the one before, as a card does that turns over. */
  #crossesZero(at: number, count: number): boolean {
    const last = [3, 2, 1].map((back) => this.length - back);
    if (this.length < 3 || this.countOf(last[0]!, at) !== count) return false;
    for (let i = 0; i < count; i++) {
      const [a, b, c] = last.map((index) => this.numbers[this.startOf(index, at) + i]!);
      if (b! * c! < 0 && (b! - a!) / (c! - b!) > 0.3) return true;
    }
    return false;
  }

  /** A rotation that is not changing has itself as its rate. */
  #lookForRates(first: number): void {
    const { numbers, fields } = this;
    for (let at = 0; at < fields.length; at++) {
      const { isSmooth, rateAt, space, start, width } = fields[at]!;
      if (!isSmooth || rateAt < 0 || this.#givenRates & bitOf(at)) continue;
      for (let i = 0; i < width; i++) {
        const still = space === 'rotation' ? numbers[first + start + i] : 0;
        if (numbers[first + fields[rateAt]!.start + i] !== still) this.#givenRates |= bitOf(at);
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
