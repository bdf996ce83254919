import type { AnyObject, Field, Layout } from '../codec/layout.js';
import { flatten, isFlattened } from './blend.js';

/** A gap this long, and well over the usual, is a rest and not a slow rate or a loss. */
const REST_MS = 300;
/** Assumed until an object has shown its rate. */
const FIRST_INTERVAL_MS = 50;
const MAX_SAMPLES = 512;
const STILL = [0, 0, 0];

/** One state of an object. Times are on the sender's clock, except `receivedAt`. */
export interface Sample {
  object: AnyObject;
  /** The object's fields in the layout's order. */
  values: unknown[];
  /** The numbers of all its flattened fields in one list, since sampling is bound by memory. */
  numbers: number[];
  /** Where in `numbers` each field starts, and the last one ends. Shared, and never changed. */
  starts: readonly number[];
  time: number;
  receivedAt: number;
  /** When delayed playback leaves the state before for this one. */
  leftAt: number;
  /** It did not travel here from the state before. */
  jumped: boolean;
  /** Its sender said so. */
  teleported: boolean;
  /** It was in motion since the state before, so the two give a rate. */
  flowing: boolean;
}

/** How many numbers a sample has for a field. */
export function countOf({ starts }: Sample, at: number): number {
  return starts[at + 1]! - starts[at]!;
}

function blankSample(object: AnyObject): Sample {
  return {
    object,
    values: [],
    numbers: [0.5],
    starts: latestStarts,
    time: 0.5,
    receivedAt: 0.5,
    leftAt: 0.5,
    jumped: true,
    teleported: false,
    flowing: false,
  };
}

/** Most objects lay their numbers out as the one before did, and so can share its list. */
let latestStarts: readonly number[] = [0];

/** Takes an object apart into a sample. */
function fill(
  sample: Sample,
  fields: readonly Field[],
  object: AnyObject,
  like: readonly number[],
): void {
  let starts = like;
  for (let at = 0, end = 0; at < fields.length; at++) {
    const field = fields[at]!;
    const value = (sample.values[at] = object[field.name]);
    if (value !== undefined && isFlattened(field))
      end = flatten(field.shape, value, sample.numbers, end);
    if (starts[at + 1] !== end) starts = latestStarts = [...starts.slice(0, at + 1), end];
  }
  sample.object = object;
  sample.starts = starts;
}

/** The recent states of one object, oldest first. There is always one. */
export class Track {
  readonly samples: Sample[] = [];
  /** The usual time between states. */
  intervalMs = FIRST_INTERVAL_MS;
  /** For each field, the index of its rate once the sender has filled that in. Until then, zero means unknown. */
  readonly rates: (number | undefined)[];
  #gapBefore = FIRST_INTERVAL_MS;
  /** Samples live just long enough to be costly to collect, so the last one dropped is used again. */
  #spare?: Sample;
  readonly isSmooth: boolean;

  constructor(readonly layout: Layout) {
    this.rates = layout.fields.map(() => undefined);
    this.isSmooth = layout.fields.some(({ smooth }) => smooth);
  }

  get newest(): Sample {
    return this.samples[this.samples.length - 1]!;
  }

  /**
   * Returns the time of the state before, if the object was in motion between the two.
   * `shownUntil` is how far delayed playback has got, since what was shown at rest must stay so.
   */
  add(
    object: AnyObject,
    time: number,
    receivedAt: number,
    teleported: boolean,
    shownUntil: number,
  ): number | undefined {
    const { fields } = this.layout;
    const previous = this.samples.at(-1);
    time = Math.max(time, previous?.time ?? -Infinity);
    const sample = this.#spare ?? blankSample(object);
    this.#spare = undefined;
    fill(sample, fields, object, previous?.starts ?? latestStarts);
    sample.time = sample.leftAt = time;
    sample.receivedAt = receivedAt;
    sample.jumped = true;
    sample.teleported = teleported;
    sample.flowing = false;
    for (let at = 0; at < fields.length; at++) {
      if (fields[at]!.rate && !this.rates[at]) this.#lookForRate(at, sample);
    }
    this.samples.push(sample);
    if (!previous) return undefined;

    const gap = time - previous.time;
    const rested = gap > Math.max(REST_MS, 3 * this.intervalMs);
    // The lesser of two gaps follows a change of rate, and not one loss or one rest.
    this.intervalMs += (Math.min(gap, this.#gapBefore, 1000) - this.intervalMs) / 2;
    this.#gapBefore = gap;
    // Poses under different parents are in different spaces.
    if (teleported || object.parent !== previous.object.parent) return undefined;
    sample.jumped = false;
    sample.flowing = !rested;
    sample.leftAt = Math.max(rested ? time - this.intervalMs : previous.time, shownUntil);
    return rested ? undefined : previous.time;
  }

  /** Forgets what is not needed to know the state, and estimate its rates, from `time` on. */
  trim(time: number): void {
    const { samples } = this;
    while (samples.length > 3 && (samples[2]!.time < time || samples.length > MAX_SAMPLES))
      this.#spare = samples.shift();
  }

  #lookForRate(at: number, { numbers, starts }: Sample): void {
    const { fields } = this.layout;
    const { smooth, rate, shape } = fields[at]!;
    const rateAt = fields.findIndex(({ name }) => name === rate);
    const partsOf = (field: number): number[] => numbers.slice(starts[field], starts[field + 1]);
    const still = shape.form === 'quaternion' ? partsOf(at) : STILL;
    if (smooth && partsOf(rateAt).some((part, i) => part !== still[i])) this.rates[at] = rateAt;
  }
}
