import type { AnyObject, Layout } from '../codec/layout.js';
import { readRow, type Row, rowFormatOf, flatten } from '../codec/row.js';
import type { MotionField } from './fields.js';
import { formatOf, startIn, UNDRAWN } from './format.js';
import { takeLane, type Slab } from './slab.js';
import { shareHeader, StateHeader, takeHeader } from './state-header.js';

/** Stands in a ring's free places. */
const FREE = /* @__PURE__ */ new StateHeader();
const incoming = [0.5];
const scratch = [0.5];

/** One object's recent states: for each a header, and a row in a slab. They are counted from the oldest, which is 0. */
export class StateRing {
  readonly fields: readonly MotionField[];
  /** There from the first state on, and replaced when the ring is resized. */
  slab!: Slab;
  newest = FREE;
  /** Where its head and its memory start in the slab. */
  head = 0;
  memory = 0;
  length = 0;
  /** The place of the oldest state, and where the row at place 0 starts. */
  #first = 0;
  #base = 0;
  /** By place. */
  #headers: StateHeader[] = [];
  #object: AnyObject | undefined = undefined;

  constructor(readonly layout: Layout) {
    this.fields = formatOf(layout).fields;
  }

  /** The newest state. It is the same object until another state comes. */
  get object(): AnyObject {
    return (this.#object ??= this.objectAt(this.length - 1));
  }

  headerAt(index: number): StateHeader {
    return this.#headers[this.#placeOf(index)]!;
  }

  has(index: number, flag: number): boolean {
    return (this.headerAt(index).flags & flag) !== 0;
  }

  /** Where a state's row starts in the slab. */
  rowAt(index: number): number {
    return this.#base + this.#placeOf(index) * this.slab.stride;
  }

  objectAt(index: number): AnyObject {
    const { object } = this.headerAt(index);
    if (object) return object;
    this.slab.read(this.head, this.rowAt(index), scratch);
    return readRow(this.layout, scratch, 0);
  }

  /** Where a field starts among a state's numbers. */
  offsetOf(index: number, at: number): number {
    const { start, width } = this.fields[at]!;
    return width ? start : (this.headerAt(index).spans[2 * at] ?? 0);
  }

  /** Where it starts in the slab. */
  startOf(index: number, at: number): number {
    const { format, listsAt, width } = this.slab;
    if (!this.fields[at]!.width)
      return this.rowAt(index) + listsAt + this.offsetOf(index, at) - width;
    return startIn(this.head, this.rowAt(index), format.fields[at]!.place);
  }

  /** Where it starts among a state's bends. */
  bendOffsetOf(index: number, at: number): number {
    const { width, bendOffset } = this.fields[at]!;
    const { slab } = this;
    return width ? bendOffset : slab.format.bendCount + this.offsetOf(index, at) - slab.width;
  }

  /** How many numbers a state has for a field. */
  countOf(index: number, at: number): number {
    const { width, optional } = this.fields[at]!;
    if (width)
      return optional && Number.isNaN(this.slab.numbers[this.startOf(index, at)]) ? 0 : width;
    const { spans } = this.headerAt(index);
    return (spans[2 * at + 1] ?? 0) - (spans[2 * at] ?? 0);
  }

  /** Adds a state, and returns its header, which has yet to be filled in. */
  protected push(source: { row?: Row; object: AnyObject }): StateHeader {
    const { row } = source;
    const header = takeHeader();
    this.#object = (row ?? source).object;
    const listCount = row ? 0 : this.#takeApart(source.object, header);
    const state = row ? row.numbers : incoming;
    const at = row ? row.at : 0;
    const { slab, length } = this;
    const fits = !length || slab.fits(this.head, state, at);
    if (!fits) this.#letChangesVary(state, at);
    if (length === this.#headers.length) this.#resize(length + 1 + (length >> 4), listCount);
    else if (!fits || listCount > slab.listRoom) this.#resize(slab.capacity, listCount);
    if (!length) this.slab.writeHead(this.head, state, at);
    this.slab.writeRow(this.rowAt(length), state, at, listCount);
    return (this.newest = this.#headers[this.#placeOf(this.length++)] = header);
  }

  /** The newest header will not change any more. */
  protected seal(): void {
    this.newest = this.#headers[this.#placeOf(this.length - 1)] = shareHeader(this.newest);
  }

  protected dropOldest(): void {
    this.#headers[this.#first] = FREE;
    this.#first = this.#placeOf(1);
    // The slack holds a burst, so that the ring does not shrink and grow with each.
    if (--this.length * 1.25 + 3 < this.slab.capacity) this.#resize(this.length + 2, 0);
  }

  #placeOf(index: number): number {
    const place = this.#first + index;
    const { capacity } = this.slab;
    return place < capacity ? place : place - capacity;
  }

  /** Leaves an object's numbers in `incoming`, and the rest in its header. Returns how many its lists take. */
  #takeApart(object: AnyObject, header: StateHeader): number {
    const format = rowFormatOf(this.layout);
    let { width: end, isComplete } = format;
    for (const { name, shape, start, width } of this.fields) {
      if (width) flatten(shape, object[name], incoming, start);
      isComplete &&= incoming[start] !== Infinity;
    }
    if (isComplete) return 0;
    header.object = object;
    if (this.fields.every(({ width, isSmooth }) => width || !isSmooth)) return 0;
    const spans = this.fields.flatMap(({ name, shape, width, isSmooth }) => [
      end,
      (end = width || !isSmooth ? end : flatten(shape, object[name], incoming, end)),
    ]);
    const last = this.newest.spans;
    header.spans = spans.every((each, at) => each === last[at]) ? last : spans;
    return end - format.width;
  }

  #letChangesVary(state: ArrayLike<number>, first: number): void {
    formatOf(this.layout, (at) => {
      const { start, width } = this.fields[at]!;
      for (let i = 0; i < width; i++)
        if (!Object.is(this.slab.numbers[this.startOf(0, at) + i], state[first + start + i]))
          return true;
      return false;
    });
  }

  /** Moves to a new lane, with room for so many states, and so many numbers in the lists of each. */
  #resize(capacity: number, listCount: number): void {
    const old = this.length ? this.slab : undefined;
    const slab = takeLane(this.layout, capacity, Math.max(listCount, old?.listRoom ?? 0));
    const lane = slab.usedLanes - 1;
    const { laneCount, headLength, memoryLength, rowLength } = slab;
    const head = lane * headLength;
    const memory = laneCount * headLength + lane * memoryLength;
    const base = laneCount * (headLength + memoryLength) + lane * rowLength;
    const headers = new Array<StateHeader>(capacity).fill(FREE);
    for (let index = 0; index < this.length; index++) {
      const [from, to] = [this.rowAt(index), base + index * slab.stride];
      old!.read(this.head, from, scratch);
      slab.writeRow(to, scratch, 0, old!.listRoom);
      slab.copy(to + slab.bendsAt, old!, from + old!.bendsAt, old!.bendRoom);
      headers[index] = this.headerAt(index);
    }
    if (old) {
      slab.copy(head, old, this.head, UNDRAWN.length);
      slab.writeHead(head, scratch, 0);
      slab.copy(memory, old, this.memory, old.memoryLength);
    }
    this.slab = slab;
    this.head = head;
    this.memory = memory;
    this.#first = 0;
    this.#base = base;
    this.#headers = headers;
  }
}
