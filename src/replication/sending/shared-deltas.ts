// Coding deltas is most of a server's work, and most of its players are sent the same states from the
// same bases. So the records of one moment are kept as a tree, in which each step adds one delta:
//
//   root ── ship 1 from tick 7 ── ship 2 from tick 7 ── ...  bytes
//        └─ ship 1 from tick 6 ── ship 2 from tick 6 ── ...  bytes
//
// A stream that only follows steps that are there codes nothing. One that branches off codes its way
// again, and goes on from there.

import type { ByteWriter } from '../../codec/byte-writer.js';
import type { KnownMaps } from '../wire/delta/delta-syntax.js';
import { DeltasWriter, type Base, type Bases, type Change } from '../wire/delta/deltas-record.js';
import type { FieldMap } from '../wire/delta/field-map.js';

/** A record, as it is after one more delta. */
export interface Step extends Pick<DeltasWriter, 'count' | 'length' | 'weight' | 'maps'> {
  before?: Step;
  next: Step[];
  change?: Change;
  base?: Base;
  older?: Base;
  /** False if the whole state or a patch was shorter. Such a step leads nowhere. */
  isAdded?: boolean;
  /** A map that it was the first to use, which is named if the receiver knows it and else spelt out. */
  newMap?: { map: FieldMap; isKnown: boolean };
  bytes?: Uint8Array;
}

/** What all of a sender's streams share. A record has the ages of its states, and so holds for one time. */
export class DeltasTree {
  #root?: Step;
  #time = NaN;

  open(known: KnownMaps, time: number, place: number): SharedDeltasWriter {
    if (time !== this.#time) this.#root = { next: [], count: 0, length: 0, weight: 0, maps: [] };
    this.#time = time;
    return new SharedDeltasWriter(this.#root!, known, time, place);
  }
}

/** Does what a `DeltasWriter` does, and gives the same bytes. */
export class SharedDeltasWriter {
  readonly isShared = true;
  readonly isSealed = false;
  /** Present only while it is at `position`. */
  #writer?: DeltasWriter;

  constructor(
    public position: Step,
    readonly known: KnownMaps,
    readonly packetTime: number,
    readonly place: number,
  ) {}

  get count(): number {
    return this.position.count;
  }

  get length(): number {
    return this.position.length;
  }

  get weight(): number {
    return this.position.weight;
  }

  get maps(): readonly FieldMap[] {
    return this.position.maps;
  }

  rewind(position: Step): void {
    if (position !== this.position) this.#writer = undefined;
    this.position = position;
  }

  add(change: Change, bases: Bases, mostBytes?: number): boolean {
    let step = this.#find(change, bases);
    if (!step) step = this.#branch(change, bases, mostBytes);
    else if (step.isAdded) this.#writer = undefined;
    if (step.isAdded) this.position = step;
    return step.isAdded!;
  }

  finish(writer: ByteWriter): void {
    if (!this.position.bytes) {
      const start = writer.at;
      this.#catchUp().finish(writer);
      this.position.bytes = writer.target.slice(start, writer.at);
    } else writer.bytes(this.position.bytes);
    this.#writer = undefined;
  }

  #find(change: Change, { base, older }: Bases): Step | undefined {
    for (const step of this.position.next) {
      if (step.change !== change || step.base !== base || step.older !== older) continue;
      if (!step.newMap || step.newMap.isKnown === this.#knows(step.newMap.map)) return step;
    }
    return undefined;
  }

  #branch(change: Change, bases: Bases, mostBytes?: number): Step {
    const writer = this.#catchUp();
    const before = this.position;
    const isAdded = writer.add(change, bases, mostBytes);
    const { count, length, weight } = writer;
    const map = writer.maps[before.maps.length];
    const maps = map ? [...writer.maps] : before.maps;
    const newMap = map && { map, isKnown: this.#knows(map) };
    const { base, older } = bases;
    const step = {
      before,
      next: [],
      change,
      base,
      older,
      isAdded,
      newMap,
      count,
      length,
      weight,
      maps,
      bytes: undefined,
    };
    before.next.push(step);
    return step;
  }

  #knows(map: FieldMap): boolean {
    return this.known.get(map.id ?? -1) === map;
  }

  #catchUp(): DeltasWriter {
    if (this.#writer) return this.#writer;
    const way: Step[] = [];
    for (let step = this.position; step.before; step = step.before) way.push(step);
    this.#writer = new DeltasWriter(this.known, this.packetTime, this.place);
    for (const step of way.reverse()) this.#writer.add(step.change!, step as Bases);
    return this.#writer;
  }
}
