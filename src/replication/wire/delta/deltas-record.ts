// Many states in one record, each as a delta from states that the receiver holds.
//
//   Deltas   VarUInt count | that many deltas, range coded, to the end

import type { ByteReader } from '../../../codec/byte-reader.js';
import { ByteWriter } from '../../../codec/byte-writer.js';
import { badBytes } from '../../../codec/error.js';
import { overLimit } from '../../../common/limits.js';
import { TIMESTAMPS_PER_MS, toTimestamp } from '../../../common/timestamps.js';
import { readCount, RecordTag, writeRecord, type Stamp } from '../records.js';
import { chooseDelta } from './choose-delta.js';
import { PRIORS } from './contexts.js';
import { DeltaSyntax, type KnownMaps } from './delta-syntax.js';
import { MAX_DELTA_STATE_BYTES, MAX_MAP_IDS, type FieldMap } from './field-map.js';
import { Predictor } from './predictor.js';
import { RangeDecoder, RangeEncoder, type Position } from './range-coder.js';

/**
 * What bounds a receiver's work. Each state counts for its bytes, and for no less than `least`. A
 * record's states may come to `perByte` times its own length, and a packet's to `perPacket`.
 */
export const EXPANSION = { least: 64, perByte: 512, perPacket: 128 * 1024 };
/** The record's tag, its length and its count, at their longest. */
const HEADING_BYTES = 7;

/** Objects of one moment mostly share a pace, so it is looked for in one delta of this many. */
const FIT_EVERY = 16;

/** A server's packet mostly has two records: one that players share, and one that is this player's. */
const KEPT_ENCODERS = 4;

/** A state that a delta can be taken from. */
export interface Base {
  revision: number;
  /** The object, and the records that go with it. */
  bytes: Uint8Array;
}

export interface Bases {
  base: Base;
  /** With a second state, motion is predicted. */
  older?: Base;
}

/** A state to be written as a delta. */
export interface Change extends Base {
  id: number;
  time: number;
  rest?: number;
  /** The first of these that fits its bytes is used. */
  maps: readonly FieldMap[];
}

const predictor = new Predictor();
const { delta, state, base, older } = predictor;
const encoders: RangeEncoder[] = [];
const decoder = new RangeDecoder(PRIORS);
const scratch = new ByteWriter();

function weightOf(baseBytes: number, stateBytes: number): number {
  return Math.max(EXPANSION.least, baseBytes, stateBytes);
}

function splitBases(bases: Bases, map: FieldMap): void {
  base.split(bases.base.bytes, map);
  if (bases.older) older.split(bases.older.bytes, map);
}

export type DeltasPosition = [coder: Position, count: number, weight: number, maps: number];

/** One Deltas record, while it is being filled. */
export class DeltasWriter {
  count = 0;
  weight = 0;
  /** A delta has been taken back, so only `finish` may follow. */
  isSealed = false;
  readonly #coder: RangeEncoder;
  readonly #syntax: DeltaSyntax;

  /** `place` is how many records the packet has opened before. Each has its own coder, as a later one may be taken back. */
  constructor(
    known: KnownMaps,
    readonly packetTime: number,
    place: number,
  ) {
    const coder = encoders[place] ?? new RangeEncoder(PRIORS);
    if (place < KEPT_ENCODERS) encoders[place] = coder;
    this.#coder = coder.start();
    this.#syntax = new DeltaSyntax(this.#coder, known);
  }

  /** The most that `finish` writes. */
  get length(): number {
    return this.count && HEADING_BYTES + Math.max(this.#coder.length, this.#leastBytes);
  }

  get maps(): readonly FieldMap[] {
    return this.#syntax.maps;
  }

  get position(): DeltasPosition {
    return [this.#coder.position, this.count, this.weight, this.maps.length];
  }

  rewind([coder, count, weight, maps]: DeltasPosition): void {
    if (count === this.count) return;
    this.#coder.rewind(coder);
    this.count = count;
    this.weight = weight;
    this.#syntax.maps.length = maps;
    this.isSealed = true;
  }

  /** Returns false, and adds nothing, where it would take more than `mostBytes`. */
  add(change: Change, bases: Bases, mostBytes = change.bytes.length): boolean {
    const { bytes, revision } = change;
    if (this.maps.length === MAX_MAP_IDS) return false;
    delta.id = change.id;
    delta.rest = change.rest ?? -1;
    delta.revision = revision;
    delta.age = toTimestamp(this.packetTime) - toTimestamp(change.time);
    delta.sinceBase = revision - bases.base.revision;
    delta.sinceOlder = bases.older ? bases.base.revision - bases.older.revision : 0;
    let bits = Infinity;
    for (let at = 0; bits === Infinity && at < change.maps.length; at++) {
      const map = (delta.map = change.maps[at]!);
      delta.pace = this.#syntax.pace;
      splitBases(bases, map);
      if (state.split(bytes, map))
        bits = chooseDelta(predictor, this.count % FIT_EVERY ? 'keep' : 'fit');
    }
    if (bits > 8 * mostBytes) return false;
    this.#syntax.code(delta);
    this.count++;
    this.weight += weightOf(bases.base.bytes.length, bytes.length);
    return true;
  }

  finish(writer: ByteWriter): void {
    if (!this.count) return;
    writeRecord(writer, RecordTag.deltas, () =>
      this.#coder.finish(writer.varuint(this.count), this.#leastBytes),
    );
  }

  get #leastBytes(): number {
    return Math.ceil(this.weight / EXPANSION.perByte);
  }
}

/** What a receiver has of one stream's past. */
export interface BaseSource {
  readonly maps: Map<number, FieldMap>;
  /** Nothing unless all that is asked for is there. */
  find(tag: number, id: number, revision: number, olderRevision?: number): Bases | undefined;
}

export interface DeltasHandler {
  /** How much more the packet's deltas may expand to. */
  expansionLeft: number;
  /** The bytes are valid until it returns. */
  rebuilt(tag: number, id: number, bytes: Uint8Array, stamp: Stamp, rest?: number): void;
  /** A state was left out, since its base or its map is not here. */
  lacksBase(): void;
}

function checkSize(bytes: number): void {
  if (bytes > MAX_DELTA_STATE_BYTES)
    throw overLimit('bytes in a state of a delta', MAX_DELTA_STATE_BYTES);
}

export function readDeltas(
  reader: ByteReader,
  sentAt: number,
  source: BaseSource,
  handler: DeltasHandler,
): void {
  const count = readCount(reader);
  const coder = decoder.start(reader.source.subarray(reader.at, reader.end));
  const syntax = new DeltaSyntax(coder, source.maps);
  let allowed = EXPANSION.perByte * reader.remaining;
  let lastMap: FieldMap | undefined;
  const charge = (weight: number): void => {
    if ((allowed -= weight) < 0 || (handler.expansionLeft -= weight) < 0)
      throw overLimit('bytes of state for each byte of deltas', EXPANSION.perByte);
  };
  for (let read = 0; read < count; read++) {
    if (!syntax.code(delta)) return handler.lacksBase();
    if (coder.isOverrun) throw badBytes('truncated', reader.end, `${count} deltas`, read);
    const { map, id, revision, sinceBase, sinceOlder } = delta;
    if (map !== lastMap && map.id !== undefined) source.maps.set(map.id, map);
    lastMap = map;
    const baseRevision = revision - sinceBase;
    const bases = source.find(
      map.tag,
      id,
      baseRevision,
      sinceOlder ? baseRevision - sinceOlder : undefined,
    );
    if (!bases) {
      charge(weightOf(0, syntax.valuesCoded));
      handler.lacksBase();
      continue;
    }
    checkSize(bases.base.bytes.length);
    splitBases(bases, map);
    scratch.at = 0;
    predictor.restore(scratch);
    checkSize(scratch.at);
    charge(weightOf(bases.base.bytes.length, Math.max(scratch.at, syntax.valuesCoded)));
    const time = (toTimestamp(sentAt) - delta.age) / TIMESTAMPS_PER_MS;
    const stamp = { revision, time, logged: false };
    handler.rebuilt(map.tag, id, scratch.written(), stamp, delta.rest < 0 ? undefined : delta.rest);
  }
}
