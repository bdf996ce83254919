// The numbers of objects' recent states. Sampling is bound by memory, so they are kept few and close.
// A field that no object of the type has changed yet stands once, in the object's head:
//
//   head   how it was last drawn | constant fields
//   memory what its retimer and its curve remember, which sampling does not read
//   row    varying fields | interpolated lists | bends
//
// Objects that arrive together are sampled together, at the same places of their rings. So each has
// a lane in one list, which the processor can then read ahead in:
//
//   heads | a b c d |   memories | a b c d |   place 0 | a b c d |   place 1 | a b c d |   ...
//
// A lane is never used twice. The garbage collector takes a slab when its last ring has left.

import type { Layout } from '../codec/layout.js';
import { formatOf, UNDRAWN, type Format } from './format.js';
import { RETIMER_ROOM } from './retimer.js';

const MOST_LANES = 16;
/** A longer ring gains little from neighbours, and would keep much alive. */
const LONGEST_SHARED = 1024;

/** The room that `curve.ts` takes for each object. */
export const CURVE_ROOM = { fixed: 2, perBend: 4 };

const lastSlabs = new WeakMap<Layout, Slab>();

export class Slab {
  readonly numbers: number[];
  /** How many numbers a state has before its lists, and how many bends with them. */
  readonly width: number;
  readonly bendRoom: number;
  /** Where these start in a row. */
  readonly listsAt: number;
  readonly bendsAt: number;
  readonly headLength: number;
  readonly memoryLength: number;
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
    this.listsAt = varying.length;
    this.bendsAt = this.listsAt + listRoom;
    this.headLength = UNDRAWN.length + constant.length;
    this.memoryLength = RETIMER_ROOM + CURVE_ROOM.fixed + CURVE_ROOM.perBend * this.bendRoom;
    this.rowLength = this.bendsAt + this.bendRoom;
    this.stride = laneCount * this.rowLength;
    const numbers: number[] = [];
    for (let lane = 0; lane < laneCount; lane++)
      for (let i = 0; i < this.headLength; i++) numbers.push(UNDRAWN[i] ?? 0);
    for (let left = laneCount * this.memoryLength + capacity * this.stride; left > 0; left--)
      numbers.push(0);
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
    for (let i = 0; i < varying.length; i++) numbers[row + i] = state[at + varying[i]!]!;
    for (let i = 0; i < listCount; i++) numbers[row + listsAt + i] = state[at + width + i]!;
  }

  /** Undoes `writeHead` and `writeRow`. */
  read(head: number, row: number, state: number[]): void {
    const { numbers, format, listsAt, width } = this;
    const { varying, constant } = format;
    while (state.length < width) state.push(0.5);
    for (let i = 0; i < constant.length; i++)
      state[constant[i]!] = numbers[head + UNDRAWN.length + i]!;
    for (let i = 0; i < varying.length; i++) state[varying[i]!] = numbers[row + i]!;
    for (let i = 0; i < this.listRoom; i++) state[width + i] = numbers[row + listsAt + i]!;
  }

  copy(to: number, from: Slab, start: number, count: number): void {
    for (let i = 0; i < count; i++) this.numbers[to + i] = from.numbers[start + i]!;
  }
}

/** Takes a slab's next lane. Slabs start small, and double while rings of one size are asked for. */
export function takeLane(layout: Layout, capacity: number, listRoom: number): Slab {
  const format = formatOf(layout);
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
