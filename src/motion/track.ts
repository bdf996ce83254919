import type { AnyObject, Layout } from '../codec/layout.js';
import { difference, measure, share } from './blend.js';
import { Cadence } from './cadence.js';
import { Curve } from './curve.js';
import { motionFieldsOf, type MotionField } from './fields.js';
import { Retimer } from './retimer.js';
import { bitOf, countOf, Sample } from './sample.js';

const MAX_SAMPLES = 512;
/** Prediction looks this many states back. */
const KEPT_BEFORE = 2;
/** Later fields have no bit of their own, and go straight. */
const MAX_BENT_FIELDS = 29;
const STILL = [0, 0, 0];

const scratch = [0.5];

/** A state as it arrives. `time` is on the sender's clock. */
export interface TimedState {
  object: AnyObject;
  time: number;
  receivedAt: number;
  teleported: boolean;
  /** With either, the object was still until just before: the gap says nothing of its rate or its speed. */
  endsRest?: boolean;
  isQuiet?: boolean;
}

/** Where an object was drawn: `part` of the way between its states of two times, on the sender's clock. */
export interface Drawn {
  from: number;
  to: number;
  part: number;
  /** `guessed` is beyond the states that had come, and then the two times are the same. */
  way: 'straight' | 'bent' | 'guessed';
}

/** The recent states of one life of one object, oldest first. There is always one. */
export class Track {
  readonly samples: Sample[] = [];
  readonly fields: readonly MotionField[];
  readonly cadence = new Cadence();
  /** A bit for each field whose rate the sender has filled in. Until then, zero means unknown. */
  givenRates = 0;
  /** How it was last sampled to be drawn, and for which time of ours. Lag compensation reads them. */
  readonly lastDrawn: Drawn = { from: 0.5, to: 0.5, part: 0.5, way: 'straight' };
  sampledAt = -Infinity;
  readonly #curve = new Curve();
  readonly #retimer = new Retimer();
  /** Samples live just long enough to be costly to collect, so the last one dropped is used again. */
  #unused?: Sample;

  constructor(readonly layout: Layout) {
    this.fields = motionFieldsOf(layout);
  }

  get newest(): Sample {
    return this.samples[this.samples.length - 1]!;
  }

  add({ object, time, receivedAt, teleported, endsRest, isQuiet }: TimedState): Sample {
    const previous = this.samples.length ? this.newest : undefined;
    const sample = this.#unused ?? new Sample(previous);
    this.#unused = undefined;
    sample.fill(this.fields, object, previous?.starts);
    sample.time = sample.drawnAt = sample.leftAt = Math.max(time, previous?.time ?? -Infinity);
    sample.receivedAt = receivedAt;
    sample.teleported = teleported;
    this.samples.push(sample);
    this.#lookForRates(sample);
    if (previous) this.#join(previous, sample, endsRest || isQuiet ? 'rested' : 'unknown');
    return sample;
  }

  /** Playback had got this far when the newest state came, and what it has shown must stay so. */
  keepShown(shownUntil: number, commonShownUntil: number): void {
    const { samples, newest } = this;
    if (newest.flowing) {
      const previous = samples[samples.length - 2]!;
      previous.seesNext = Math.max(shownUntil, commonShownUntil) <= previous.leftAt;
      this.#bend(previous, newest);
    } else this.#curve.restart();
    newest.commonLeftAt = Math.max(newest.leftAt, commonShownUntil);
    newest.leftAt = Math.max(newest.leftAt, shownUntil);
  }

  /** Forgets what is not needed to know the state, and estimate its rates, from `time` on. */
  trim(time: number): void {
    const { samples } = this;
    while (
      samples.length > KEPT_BEFORE + 1 &&
      (samples[KEPT_BEFORE]!.time < time || samples.length > MAX_SAMPLES)
    )
      this.#unused = samples.shift();
  }

  /** Works out how the object got from one state to the next. */
  #join(previous: Sample, sample: Sample, meanwhile: 'rested' | 'unknown'): void {
    const gap = sample.time - previous.time;
    const isMoving = gap <= 0 || (meanwhile !== 'rested' && this.cadence.note(gap));
    // Poses under different parents are in different spaces.
    sample.jumped = sample.teleported || sample.object.parent !== previous.object.parent;
    sample.flowing = isMoving && !sample.jumped;
    this.#compare(previous, sample);

    if (!sample.flowing) this.#retimer.restart();
    else if (gap > 0) this.#retimer.note(sample.step, gap);
    sample.drawnAt = Math.max(previous.drawnAt, sample.time + this.#retimer.shiftMs);
    if (sample.jumped) sample.leftAt = sample.drawnAt;
    else if (sample.flowing) sample.leftAt = previous.drawnAt;
    else sample.leftAt = Math.max(previous.drawnAt, sample.drawnAt - this.cadence.intervalMs);
  }

  #compare(previous: Sample, sample: Sample): void {
    const { numbers, starts } = sample;
    for (let at = 0; at < this.fields.length; at++) {
      const { isSmooth, isRate, space } = this.fields[at]!;
      const count = countOf(sample, at);
      if (!isSmooth || count !== countOf(previous, at)) continue;
      const from = previous.starts[at]!;
      const to = starts[at]!;
      let same = 0;
      while (same < count && previous.numbers[from + same] === numbers[to + same]) same++;
      if (same === count) continue;
      sample.changes |= bitOf(at);
      if (isRate) continue;
      if (space === 'scale') sample.crossesZero ||= this.#crossesZero(at);
      difference(space, count, previous.numbers, from, numbers, to, scratch);
      measure(count, scratch, 0);
      sample.step += share.value;
    }
  }

  #bend(previous: Sample, sample: Sample): void {
    if (!this.#curve.begin(previous, sample)) return;
    const { starts, numbers, changes } = sample;
    for (let at = 0; at < Math.min(this.fields.length, MAX_BENT_FIELDS); at++) {
      if (!(changes & bitOf(at))) continue;
      const { space, isRate, rateAt } = this.fields[at]!;
      if (isRate || space === 'rotation' || space === 'scale') continue;
      difference(
        space,
        countOf(sample, at),
        previous.numbers,
        starts[at]!,
        numbers,
        starts[at]!,
        scratch,
      );
      this.#curve.add(previous, sample, at, scratch, this.hasGivenRate(at) ? starts[rateAt]! : -1);
    }
  }

  /** Whether a part of a scale changes sign by a step like the one before, as a card does that turns over. */
  #crossesZero(at: number): boolean {
    const last = this.samples
      .slice(-3)
      .filter((each) => countOf(each, at) === countOf(this.newest, at));
    for (let i = 0; last.length === 3 && i < countOf(this.newest, at); i++) {
      const [a, b, c] = last.map(({ numbers, starts }) => numbers[starts[at]! + i]!);
      if (b! * c! < 0 && (b! - a!) / (c! - b!) > 0.3) return true;
    }
    return false;
  }

  #lookForRates({ numbers, starts }: Sample): void {
    for (let at = 0; at < this.fields.length; at++) {
      const { isSmooth, rateAt, space } = this.fields[at]!;
      if (!isSmooth || rateAt < 0 || this.givenRates & bitOf(at)) continue;
      const still = space === 'rotation' ? numbers : STILL;
      const stillAt = space === 'rotation' ? starts[at]! : 0;
      for (let i = 0; i < starts[at + 1]! - starts[at]!; i++)
        if (numbers[starts[rateAt]! + i] !== still[stillAt + i]) this.givenRates |= bitOf(at);
    }
  }

  hasGivenRate(at: number): boolean {
    return this.fields[at]!.rateAt >= 0 && (this.givenRates & bitOf(at)) !== 0;
  }
}
