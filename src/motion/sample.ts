import type { AnyObject } from '../codec/layout.js';
import { flatten, type MotionField } from './fields.js';

/** What prediction has worked out for one state. The lists of numbers are laid out as the state's. */
export class Forecast {
  isReady = false;
  /** Per millisecond. */
  readonly rates = [0.5];
  /** From the new prediction to what was being drawn when the state arrived. */
  readonly errors = [0.5];
  /** By field, when its error has faded out. */
  readonly fadesUntil = [0.5];
}

/** Most objects lay their numbers out as the one before did, and so can share its list. */
let latestStarts: readonly number[] = [0];

/** One state of an object. Times are on the sender's clock, except `receivedAt`. */
export class Sample {
  object!: AnyObject;
  /** The object's fields in the layout's order. */
  readonly values: unknown[];
  /** The numbers of all its flattened fields in one list, since sampling is bound by memory. */
  readonly numbers: number[];
  /** Where in `numbers` each field starts, and the last one ends. Shared, and never changed. */
  starts = latestStarts;
  /** As it was stamped. */
  time = 0.5;
  /** When playback reaches it. */
  drawnAt = 0.5;
  /** When playback leaves the state before for this one. */
  leftAt = 0.5;
  /** The same on the timeline of `sampleAll`. */
  commonLeftAt = 0.5;
  receivedAt = 0.5;
  /** A bit for each interpolated field that differs from the state before. The thirtieth field and all later ones share one. */
  changes = 0;
  /** A bit for each field that has bends. They are laid out as the numbers are, from `bendsAt` on. */
  bent = 0;
  bendsAt = 0;
  /** How far it is from the state before, over all those fields. */
  step = 0.5;
  /** It did not travel here from the state before. */
  jumped = true;
  /** Its sender said so. */
  teleported = false;
  /** It was in motion since the state before, so the two give a rate. */
  flowing = false;
  /** Its scale changes sign on its way through zero, and not by a flip. */
  crossesZero = false;
  /** The state after it came before playback set out for this one, and so may shape the way here. */
  seesNext = false;
  /** For `predicted`, and for `sampleAll` where that is ahead of the object's own timeline. */
  forecast?: Forecast = undefined;
  commonForecast?: Forecast = undefined;

  /** Its lists start as copies of the last state's, since a list that grows takes twice the memory. */
  constructor(previous?: Sample) {
    this.values = previous?.values.slice() ?? [];
    this.numbers = previous?.numbers.slice() ?? [0.5];
  }

  /** Takes an object apart. `like` is a list of starts that it may well have. */
  fill(fields: readonly MotionField[], object: AnyObject, like = latestStarts): void {
    let starts = like;
    for (let at = 0, end = 0; at < fields.length; at++) {
      const field = fields[at]!;
      const value = (this.values[at] = object[field.name]);
      if (value !== undefined && field.isFlattened)
        end = flatten(field.shape, value, this.numbers, end);
      if (starts[at + 1] !== end) starts = latestStarts = [...starts.slice(0, at + 1), end];
    }
    this.object = object;
    this.starts = starts;
    this.bendsAt = starts[fields.length]!;
    this.changes = this.bent = this.step = 0;
    this.jumped = true;
    this.flowing = this.crossesZero = this.seesNext = false;
    if (this.forecast) this.forecast.isReady = false;
    if (this.commonForecast) this.commonForecast.isReady = false;
  }
}

/** How many numbers a sample has for a field. */
export function countOf({ starts }: Sample, at: number): number {
  return starts[at + 1]! - starts[at]!;
}

export function bitOf(at: number): number {
  return 1 << (at < 29 ? at : 29);
}
