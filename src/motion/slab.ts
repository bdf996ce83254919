// Objects that arrive together are sampled together, at the same places of their rings. So their
// rings are interleaved in one list, which the processor can then read ahead in:
//
//   heads   | a b c d |   place 0 | a b c d |   place 1 | a b c d |   ...
//
// A lane is never used twice. The garbage collector takes a slab when its last ring has left.

import type { Layout } from '../codec/layout.js';

const MOST_LANES = 16;
/** A longer ring gains little from neighbours, and would keep much alive. */
const LONGEST_SHARED = 1024;

export interface Slab {
  readonly numbers: number[];
  readonly laneCount: number;
  readonly capacity: number;
  readonly rowLength: number;
  usedLanes: number;
}

const lastSlabs = new WeakMap<Layout, Slab>();

/** Takes a slab's next lane. Slabs start small, and double while rings of one size are asked for. */
export function takeLane(
  layout: Layout,
  headLength: number,
  capacity: number,
  rowLength: number,
): Slab {
  let slab = lastSlabs.get(layout);
  if (slab?.capacity !== capacity || slab.rowLength !== rowLength) slab = undefined;
  if (!slab || slab.usedLanes === slab.laneCount) {
    const length = headLength + capacity * rowLength;
    const isShared = length <= LONGEST_SHARED;
    const laneCount = slab ? Math.min(MOST_LANES, 2 * slab.laneCount) : 1;
    const numbers: number[] = [];
    while (numbers.length < laneCount * length) numbers.push(0.5);
    // A list that has grown by `push` has room to spare, and a copy has none.
    slab = { numbers: numbers.slice(), laneCount, capacity, rowLength, usedLanes: 0 };
    if (isShared) lastSlabs.set(layout, slab);
  }
  slab.usedLanes++;
  return slab;
}
