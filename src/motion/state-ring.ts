// One object's recent states, as a ring of rows in a slab of numbers. Sampling is bound by memory, and
// this way reads two rows where it would otherwise follow a dozen pointers.
//
//   row:   the numbers below | the fields, as in codec/row.ts | interpolated lists | bends
//
// Times are on the sender's clock, except RECEIVED_AT.

import type { AnyObject, Layout } from '../codec/layout.js';
import { readRow, type Row, rowFormatOf, flatten } from '../codec/row.js';
import { type MotionField, motionFieldsOf } from './fields.js';
import { takeLane } from './slab.js';

/** As it was stamped. */
export const TIME = 0;
/** When playback reaches it. */
export const DRAWN_AT = 1;
/** When playback leaves the state before for this one, and the same on the timeline of `sampleAll`. */
export const LEFT_AT = 2;
export const COMMON_LEFT_AT = 3;
export const RECEIVED_AT = 4;
/** How far it is from the state before, over all interpolated fields. */
export const STEP = 5;
/** A bit for each interpolated field that differs from the state before, and for each that has bends. */
export const CHANGES = 6;
export const BENT = 7;
export const FLAGS = 8;
export const FIELDS = 9;

/** It did not travel here from the state before. */
export const JUMPED = 1;
/** Its sender said so. */
export const TELEPORTED = 2;
/** It was in motion since the state before, so the two give a rate. */
export const FLOWING = 4;
/** Its scale changes sign on its way through zero, and not by a flip. */
export const CROSSES_ZERO = 8;
/** The state after it came before playback set out for this one, and so may shape the way here. */
export const SEES_NEXT = 16;

/** How it was last drawn, which `sampling.ts` keeps beside the rows. */
const HEAD = [0.5, 0.5, 0.5, 0.5, -Infinity];

/** What a row cannot hold. */
interface Beside {
  object: AnyObject;
  /** By field, where an interpolated list starts among the fields, and then where it ends. Shared while it stays the same. */
  spans: readonly number[];
}

const NO_SPANS: readonly number[] = [];
const scratch = [0.5];

/** States are counted from the oldest, which is 0. */
export class StateRing {
  readonly fields: readonly MotionField[];
  /** Replaced when the ring is resized. */
  numbers = HEAD.slice();
  /** Where its head starts in `numbers`. */
  head = 0;
  length = 0;
  /** Where the newest row starts in `numbers`, and the one before it. */
  newest = 0;
  previous = 0;
  /** How far a number's bend is behind it. */
  bendsAfter = 0;
  #first = 0;
  #capacity = 0;
  #rowLength = 0;
  /** Where the row at place 0 starts, and how far it is to the next. */
  #base = 0;
  #stride = 0;
  /** By place in the ring. Absent while the rows say all. */
  #besides: (Beside | undefined)[] | undefined = undefined;
  #object: AnyObject | undefined = undefined;

  constructor(readonly layout: Layout) {
    this.fields = motionFieldsOf(layout);
  }

  /** The newest state. It is the same object until another state comes. */
  get object(): AnyObject {
    return (this.#object ??= this.objectAt(this.length - 1));
  }

  rowAt(index: number): number {
    const place = this.#first + index;
    return this.#base + (place < this.#capacity ? place : place - this.#capacity) * this.#stride;
  }

  /** For all but the hot loops, where V8 would allocate for the result. */
  read(index: number, what: number): number {
    return this.numbers[this.rowAt(index) + what]!;
  }

  /** The same of the newest state. */
  latest(what: number): number {
    return this.numbers[this.newest + what]!;
  }

  has(index: number, flag: number): boolean {
    return (this.numbers[this.rowAt(index) + FLAGS]! & flag) !== 0;
  }

  objectAt(index: number): AnyObject {
    return (
      this.besideAt(index)?.object ?? readRow(this.layout, this.numbers, this.rowAt(index) + FIELDS)
    );
  }

  besideAt(index: number): Beside | undefined {
    return this.#besides?.[this.#placeOf(index)];
  }

  /** Where a field's numbers start, from the start of a state's fields. */
  offsetOf(index: number, at: number): number {
    const { start, width } = this.fields[at]!;
    return width ? start : (this.besideAt(index)!.spans[2 * at] ?? 0);
  }

  /** Where they start in `numbers`. */
  startOf(index: number, at: number): number {
    return this.rowAt(index) + FIELDS + this.offsetOf(index, at);
  }

  /** How many numbers a state has for a field. */
  countOf(index: number, at: number): number {
    const { width, optional } = this.fields[at]!;
    if (width) return optional && Number.isNaN(this.numbers[this.startOf(index, at)]) ? 0 : width;
    const { spans } = this.besideAt(index)!;
    return (spans[2 * at + 1] ?? 0) - (spans[2 * at] ?? 0);
  }

  /** Adds a state, and returns its row, of which only the fields are filled in. */
  protected push(source: { row?: Row; object: AnyObject }): number {
    const { row } = source;
    const object = (this.#object = row ? row.object : source.object);
    const beside = row ? undefined : this.#takeApart(object!);
    const width = beside?.spans.at(-1) ?? rowFormatOf(this.layout).width;
    if (this.length === this.#capacity) this.#resize(this.length + 1 + (this.length >> 3), width);
    else if (width > this.bendsAfter) this.#resize(this.#capacity, width);
    if (beside || this.#besides) (this.#besides ??= [])[this.#placeOf(this.length)] = beside;
    const { numbers } = this;
    this.previous = this.newest;
    const start = (this.newest = this.rowAt(this.length++));
    if (row) for (let i = 0; i < width; i++) numbers[start + FIELDS + i] = row.numbers[row.at + i]!;
    else for (let i = 0; i < width; i++) numbers[start + FIELDS + i] = scratch[i]!;
    return start;
  }

  protected dropOldest(): void {
    if (this.#besides) this.#besides[this.#first] = undefined;
    this.#first = this.#placeOf(1);
    if (--this.length * 1.25 + 3 < this.#capacity) this.#resize(this.length + 2, this.bendsAfter);
  }

  #placeOf(index: number): number {
    const place = this.#first + index;
    return place < this.#capacity ? place : place - this.#capacity;
  }

  /** Leaves an object's numbers in `scratch`. Returns nothing if those say all of it. */
  #takeApart(object: AnyObject): Beside | undefined {
    let { width: end, isComplete } = rowFormatOf(this.layout);
    for (const { name, shape, start, width } of this.fields) {
      if (width) flatten(shape, object[name], scratch, start);
      isComplete &&= scratch[start] !== Infinity;
    }
    if (isComplete) return undefined;
    if (this.fields.every(({ width, isSmooth }) => width || !isSmooth))
      return { object, spans: NO_SPANS };
    const spans = this.fields.flatMap(({ name, shape, width, isSmooth }) => [
      end,
      (end = width || !isSmooth ? end : flatten(shape, object[name], scratch, end)),
    ]);
    const last = this.length ? this.besideAt(this.length - 1)!.spans : undefined;
    return { object, spans: last?.every((each, at) => each === spans[at]) ? last : spans };
  }

  #resize(capacity: number, leastWidth: number): void {
    const width = Math.max(leastWidth, this.bendsAfter);
    const last = this.fields.findLast(({ mayBend }) => mayBend);
    const hasBentList = this.fields.some((field) => field.mayBend && !field.width);
    const rowLength = FIELDS + width + (hasBentList ? width : last ? last.start + last.width : 0);
    const { numbers, laneCount, usedLanes } = takeLane(
      this.layout,
      HEAD.length,
      capacity,
      rowLength,
    );
    const head = (usedLanes - 1) * HEAD.length;
    const base = laneCount * HEAD.length + (usedLanes - 1) * rowLength;
    const stride = laneCount * rowLength;
    for (let i = 0; i < HEAD.length; i++) numbers[head + i] = this.numbers[this.head + i]!;
    const bends = FIELDS + this.bendsAfter;
    for (let index = 0; index < this.length; index++) {
      const [from, to] = [this.rowAt(index), base + index * stride];
      for (let i = 0; i < this.#rowLength; i++)
        numbers[to + (i < bends ? i : i + width - this.bendsAfter)] = this.numbers[from + i]!;
    }
    this.#besides &&= Array.from({ length: this.length }, (_, index) => this.besideAt(index));
    this.numbers = numbers;
    this.head = head;
    this.bendsAfter = width;
    this.#first = 0;
    this.#capacity = capacity;
    this.#rowLength = rowLength;
    this.#base = base;
    this.#stride = stride;
    this.newest = this.rowAt(this.length - 1);
    this.previous = this.newest - stride;
  }
}
