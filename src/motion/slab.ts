// The numbers of objects' recent states. Sampling is bound by memory, so they are kept few and close.
// A field that no object of the type has changed yet stands once, in the object's head:
//
//   head   how it was last drawn | constant fields | what its curve remembers
//   row    step | varying fields | interpolated lists | bends
//
// Objects that arrive together are sampled together, at the same places of their rings. So each has
// a lane in one list, which the processor can then read ahead in:
//
//   heads   | a b c d |   place 0 | a b c d |   place 1 | a b c d |   ...
//
// A lane is never used twice. The garbage collector takes a slab when its last ring has left.

import type { Layout } from '../codec/layout.js';
import { motionFieldsOf } from './fields.js';

const MOST_LANES = 16;
/** A longer ring gains little from neighbours, and would keep much alive. */
const LONGEST_SHARED = 1024;

/** The start of a head before its object has been drawn. `sampling.ts` fills it in. */
const UNDRAWN = [0.5, 0.5, 0.5, 0.5, -Infinity];
/** The room that `curve.ts` takes in a head. */
export const CURVE_ROOM = { fixed: 2, perBend: 4 };

/** Where a type's fields stand. A state's numbers are counted as in `codec/row.ts`. */
interface Format {
  /** By field, where it starts in a row, or the complement of where it starts in the head. */
  readonly starts: readonly number[];
  /** Which of a state's numbers a row holds, and which the head. */
  readonly varying: readonly number[];
  readonly constant: readonly number[];
  /** How many numbers of those may bend, and whether those of a list may. */
  readonly bendCount: number;
  readonly hasBentList: boolean;
}

const formats = new WeakMap<Layout, Format>();
const lastSlabs = new WeakMap<Layout, Slab>();

/** From now on, a type's new slabs also have these fields in their rows. */
export function letVary(layout: Layout, varies: (at: number) => boolean): Format {
  const old = formats.get(layout);
  const fields = motionFieldsOf(layout);
  if (old?.starts.every((start, at) => start >= 0 || !varies(at))) return old;
  const [varying, constant]: [number[], number[]] = [[], []];
  const starts = fields.map(({ start, width }, at) => {
    const isVarying = (old?.starts[at] ?? -1) >= 0 || varies(at);
    const place = isVarying ? 1 + varying.length : ~(UNDRAWN.length + constant.length);
    for (let i = 0; i < width; i++) (isVarying ? varying : constant).push(start + i);
    return place;
  });
  const bendCount = fields.reduce((sum, { mayBend, width }) => sum + (mayBend ? width : 0), 0);
  const hasBentList = fields.some(({ mayBend, width }) => mayBend && !width);
  const format = { starts, varying, constant, bendCount, hasBentList };
  formats.set(layout, format);
  return format;
}

export class Slab {
  readonly numbers: number[];
  /** How many numbers a state has before its lists, and how many bends with them. */
  readonly width: number;
  readonly bendRoom: number;
  /** Where these start in a row, and in a head. */
  readonly listsAt: number;
  readonly bendsAt: number;
  readonly curveAt: number;
  readonly headLength: number;
  readonly rowLength: number;
  /** From one of a lane's rows to the next. */
  readonly stride: number;
  usedLanes = 0;

  constructor(
    readonly format: Format,
    readonly capacity: number,
    readonly listRoom: number,
    readonly laneCount: number,
  ) {
    const { varying, constant, bendCount, hasBentList } = format;
    this.width = varying.length + constant.length;
    this.bendRoom = bendCount + (hasBentList ? listRoom : 0);
    this.listsAt = 1 + varying.length;
    this.bendsAt = this.listsAt + listRoom;
    this.curveAt = UNDRAWN.length + constant.length;
    this.headLength = this.curveAt + CURVE_ROOM.fixed + CURVE_ROOM.perBend * this.bendRoom;
    this.rowLength = this.bendsAt + this.bendRoom;
    this.stride = laneCount * this.rowLength;
    const numbers: number[] = [];
    for (let lane = 0; lane < laneCount; lane++)
      for (let i = 0; i < this.headLength; i++) numbers.push(UNDRAWN[i] ?? 0);
    for (let left = capacity * this.stride; left > 0; left--) numbers.push(0.5);
    // A list that has grown by `push` has room to spare, and a copy has none.
    this.numbers = numbers.slice();
  }

  /** Whether a state has the constant fields that a head has. */
  fits(head: number, state: ArrayLike<number>, at: number): boolean {
    const { constant } = this.format;
    for (let i = 0; i < constant.length; i++)
      if (!Object.is(this.numbers[head + UNDRAWN.length + i], state[at + constant[i]!]))
        return false;
    return true;
  }

  writeHead(head: number, state: ArrayLike<number>, at: number): void {
    const { constant } = this.format;
    for (let i = 0; i < constant.length; i++)
      this.numbers[head + UNDRAWN.length + i] = state[at + constant[i]!]!;
  }

  writeRow(row: number, state: ArrayLike<number>, at: number, listCount: number): void {
    const { numbers, listsAt, width } = this;
    const { varying } = this.format;
    for (let i = 0; i < varying.length; i++) numbers[row + 1 + i] = state[at + varying[i]!]!;
    for (let i = 0; i < listCount; i++) numbers[row + listsAt + i] = state[at + width + i]!;
  }

  /** Undoes `writeHead` and `writeRow`. */
  read(head: number, row: number, state: number[]): void {
    const { numbers, format, listsAt, width } = this;
    const { varying, constant } = format;
    while (state.length < width) state.push(0.5);
    for (let i = 0; i < constant.length; i++)
      state[constant[i]!] = numbers[head + UNDRAWN.length + i]!;
    for (let i = 0; i < varying.length; i++) state[varying[i]!] = numbers[row + 1 + i]!;
    for (let i = 0; i < this.listRoom; i++) state[width + i] = numbers[row + listsAt + i]!;
  }

  /** Copies from another slab's head all but the constant fields. */
  copyHead(head: number, from: Slab, fromHead: number): void {
    for (let i = 0; i < UNDRAWN.length; i++) this.numbers[head + i] = from.numbers[fromHead + i]!;
    for (let i = 0; i < from.headLength - from.curveAt; i++)
      this.numbers[head + this.curveAt + i] = from.numbers[fromHead + from.curveAt + i]!;
  }

  /** Copies from another slab's row all but the fields. */
  copyRow(row: number, from: Slab, fromRow: number): void {
    this.numbers[row] = from.numbers[fromRow]!;
    for (let i = 0; i < from.bendRoom; i++)
      this.numbers[row + this.bendsAt + i] = from.numbers[fromRow + from.bendsAt + i]!;
  }
}

/** Takes a slab's next lane. Slabs start small, and double while rings of one size are asked for. */
export function takeLane(layout: Layout, capacity: number, listRoom: number): Slab {
  const format = formats.get(layout) ?? letVary(layout, () => false);
  let slab = lastSlabs.get(layout);
  if (slab?.format !== format || slab.capacity !== capacity || slab.listRoom !== listRoom)
    slab = undefined;
  if (!slab || slab.usedLanes === slab.laneCount) {
    const laneCount = slab ? Math.min(MOST_LANES, 2 * slab.laneCount) : 1;
    slab = new Slab(format, capacity, listRoom, laneCount);
    if (slab.numbers.length <= laneCount * LONGEST_SHARED) lastSlabs.set(layout, slab);
  }
  slab.usedLanes++;
  return slab;
}
