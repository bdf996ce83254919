import type { ByteWriter } from '../../codec/byte-writer.js';
import type { Integer } from '../../codec/integer.js';
import {
  DeltasWriter,
  EXPANSION,
  type Base,
  type Change,
  type DeltasPosition,
} from '../wire/delta/deltas-record.js';
import { MAX_DELTA_STATE_BYTES } from '../wire/delta/field-map.js';
import { encodePatch } from '../wire/delta/patch.js';
import { writeRest, writeStamp, type Stamp } from '../wire/records.js';
import type { AcknowledgedStates } from './acknowledged-states.js';
import type { Baseline, Basis, SentStates } from './baseline.js';
import type { DeltasTree, SharedDeltasWriter, Step } from './shared-deltas.js';
import type { Entry } from './store.js';
import type { Item } from './update-queue.js';

/** How a stream's payloads are laid out. */
export interface Format {
  /** Objects alone, with none of our records, for peers that speak only the draft. */
  isBare: boolean;
  /** The revision of the input that came before one on this stream, if that is known. */
  inputBefore(revision: number): number | undefined;
  /** A server's streams share the coding of deltas. */
  treeFor?(tag: Integer): DeltasTree | undefined;
}

/**
 * Why an item is written.
 *
 * - `change`, `repeat`: it is the newest with its key, and is sent for the first time or again.
 * - `whole`: it is the newest, and must not be a delta.
 * - `replaced`: there is a newer one, but its array must not arrive torn.
 * - `earlier`: it travels with a later state, or a removal.
 */
export type Role = 'change' | 'repeat' | 'whole' | 'replaced' | 'earlier';

/** A place in a payload, to go back to. */
export interface Mark {
  at: number;
  /** With the deltas that were not written out yet. */
  length: number;
  stamp?: Stamp;
  deltas?: DeltasWriter | SharedDeltasWriter;
  deltasPosition?: DeltasPosition | Step;
  expansion: number;
  states: number;
  whole: number;
  repeated: number;
  maps: number;
}

/** A smaller state is not worth trying a patch for. */
const LEAST_PATCHED_BYTES = 64;

/** The last patch that was made of a state. It is often tried in more than one packet. */
const patches = new WeakMap<Entry, { base: Uint8Array; patch?: Uint8Array }>();

function patchOf(state: Entry, base: Base): Uint8Array | undefined {
  if (patches.get(state)?.base !== base.bytes)
    patches.set(state, { base: base.bytes, patch: encodePatch(state, base) });
  return patches.get(state)!.patch;
}

/**
 * Writes items into one payload: whole, under a stamp, or as deltas. Deltas gather in a record of
 * their own, which is in `bytes` only after `flush`.
 */
export class PayloadWriter {
  /** The states that have been written and may become bases. */
  readonly sentStates: SentStates = { states: [], objects: [], whole: [], repeated: [], maps: [] };
  hasPatch = false;
  /** Some receiver could read a part of the group that was last written, and not the rest. */
  isGroupUneven = false;
  #groupSize = 0;
  #groupCohort?: string;
  #stamp?: Stamp;
  #deltas?: DeltasWriter | SharedDeltasWriter;
  /** The group that is being written has a delta in it. */
  #isGroupOpen = false;
  #deltaTag?: Integer;
  #recordCount = 0;
  #expansion = 0;

  /** A transfer takes patches, and no Deltas. */
  constructor(
    readonly bytes: ByteWriter,
    readonly format: Format,
    readonly time: number,
    readonly baseline?: Baseline,
    readonly place: 'packet' | 'transfer' = 'packet',
  ) {}

  get length(): number {
    return this.bytes.at + this.heldBack;
  }

  /** The most that `flush` will add. */
  get heldBack(): number {
    return this.#deltas?.length ?? 0;
  }

  /** Its deltas stand for more than a receiver takes from one packet. */
  get isOverexpanded(): boolean {
    return this.#expansion + (this.#deltas?.weight ?? 0) > EXPANSION.perPacket;
  }

  /** Starts a group, whose items keep their order. */
  mark(): Mark {
    if (this.#deltas?.isSealed) this.flush();
    this.#isGroupOpen = this.isGroupUneven = false;
    this.#groupSize = 0;
    const { states, whole, repeated, maps } = this.sentStates;
    return {
      at: this.bytes.at,
      length: this.length,
      stamp: this.#stamp,
      deltas: this.#deltas,
      deltasPosition: this.#deltas?.position,
      expansion: this.#expansion,
      states: states.length,
      whole: whole.length,
      repeated: repeated.length,
      maps: maps.length,
    };
  }

  rewind(mark: Mark): void {
    const { states, objects, whole, repeated, maps } = this.sentStates;
    this.bytes.at = mark.at;
    this.#stamp = mark.stamp;
    this.#deltas = mark.deltas;
    mark.deltas?.rewind(mark.deltasPosition as DeltasPosition & Step);
    this.#isGroupOpen = false;
    this.#expansion = mark.expansion;
    states.length = objects.length = mark.states;
    whole.length = mark.whole;
    repeated.length = mark.repeated;
    maps.length = mark.maps;
  }

  /** Writes an item: as a delta if its role and the baseline allow, and that is shorter. */
  write(item: Stamp & Pick<Item, 'bytes' | 'rest'>, held: AcknowledgedStates, role: Role): void {
    const state = item as Entry;
    const mayBeDelta = state.maps && role !== 'whole' && role !== 'earlier';
    const basis = mayBeDelta && this.baseline?.basisOf(state, held, this.time, role === 'change');
    if (basis === 'held') return;
    const isDelta = basis && basis !== 'whole' && this.#writeDelta(state, basis);
    const cohort = isDelta ? basis.cohort : undefined;
    this.isGroupUneven ||= this.#groupSize++ > 0 && cohort !== this.#groupCohort;
    this.#groupCohort = cohort;
    if (!isDelta) {
      this.#makeWayFor(state);
      this.#writeStamped(item, item.bytes);
      if (item.rest !== undefined && !this.format.isBare) writeRest(this.bytes, item.rest);
    }
    // What has been replaced may be of an earlier generation, whose states the receiver drops.
    if (!state.maps || role === 'earlier' || role === 'replaced') return;
    this.sentStates.states.push(state);
    this.sentStates.objects.push(held);
    if (!isDelta) this.sentStates.whole.push(state);
  }

  flush(): void {
    const deltas = this.#deltas;
    this.#deltas = undefined;
    this.#isGroupOpen = false;
    if (!deltas) return;
    deltas.finish(this.bytes);
    this.#expansion += deltas.weight;
    this.sentStates.maps.push(...deltas.maps);
  }

  #writeDelta(state: Entry, basis: Basis): boolean {
    const { base, repeats } = basis;
    const isLarge = Math.max(state.bytes.length, base.bytes.length) > MAX_DELTA_STATE_BYTES;
    const mayHaveMoved = state.hasLists && state.bytes.length >= LEAST_PATCHED_BYTES;
    const patch = !repeats && (isLarge || mayHaveMoved) ? patchOf(state, base) : undefined;
    if (isLarge || this.place === 'transfer' || typeof state.id !== 'number')
      return this.#writePatch(state, patch);
    const tree = this.format.treeFor?.(state.tag);
    const open = this.#deltas;
    if (open && (open.isSealed || 'isShared' in open === !tree)) this.flush();
    this.#deltas ??= this.#openDeltas(tree);
    // With another length its field map may be new, and take about a byte for each run to spell out.
    const mapBytes = state.bytes.length === base.bytes.length ? 0 : state.maps![0]!.runs.length;
    const mostBytes = patch && Math.min(state.bytes.length, patch.length - mapBytes);
    if (!this.#deltas.add(state as Change, basis, mostBytes)) return this.#writePatch(state, patch);
    this.#isGroupOpen = true;
    this.#deltaTag = state.tag;
    if (repeats) {
      this.#writeStamped(repeats, repeats.bytes);
      this.sentStates.repeated.push(repeats);
    }
    return true;
  }

  #writePatch(state: Entry, patch: Uint8Array | undefined): boolean {
    if (!patch) return false;
    this.#makeWayFor(state);
    this.#writeStamped(state, patch);
    return (this.hasPatch = true);
  }

  #openDeltas(tree: DeltasTree | undefined): DeltasWriter | SharedDeltasWriter {
    const { maps } = this.baseline!;
    const place = this.#recordCount++;
    return tree?.open(maps, this.time, place) ?? new DeltasWriter(maps, this.time, place);
  }

  /**
   * Keeps items in their order. Only one that is like the deltas before it may overtake them, or a
   * crowd that comes and goes would cut them into many records.
   */
  #makeWayFor({ tag }: Entry): void {
    if (this.#isGroupOpen || tag !== this.#deltaTag) this.flush();
  }

  /** With a stamp before it, unless the one in force will do. */
  #writeStamped(item: Stamp, bytes: Uint8Array): void {
    const stamp = this.#stamp;
    const isInForce =
      stamp?.revision === item.revision && stamp.time === item.time && stamp.logged === item.logged;
    if (!isInForce && !this.format.isBare) {
      const previousInput = item.logged ? this.format.inputBefore(item.revision) : undefined;
      writeStamp(this.bytes, item, this.time, previousInput);
      this.#stamp = item;
    }
    this.bytes.bytes(bytes);
  }
}
