// An input is a logged change: one of an object that is published with `history`. Lockstep needs
// every one, and needs to know when it has them all. Three things give it that:
//
//   input 4 <── input 7 <── input 9 <── checkpoint
//
// - Each input's stamp names the input before it, so that a gap in the chain shows.
// - A checkpoint follows each tick mark. It names the last input, and has a digest of the newest
//   input of every object, so that a receiver who lacks the start of the chain can join it there.
// - A replay holds an input that a receiver has asked for.
//
//   Checkpoint  [ VarUInt revisions since the last input | u32 digest ]
//   Replay      an object with its records, or a removal

import type { ByteReader } from '../../codec/byte-reader.js';
import { encodeRecord, readCount, RecordTag, type Stamp } from './records.js';

export interface Checkpoint {
  lastInput: number;
  digest: number;
}

/** With no checkpoint, it only says that they will come. */
export function encodeCheckpoint({ revision }: Stamp, checkpoint?: Checkpoint): Uint8Array {
  return encodeRecord(
    RecordTag.checkpoint,
    (writer) =>
      checkpoint && writer.varuint(revision - checkpoint.lastInput).u32(checkpoint.digest >>> 0),
  );
}

export function readCheckpoint(reader: ByteReader, { revision }: Stamp): Checkpoint | undefined {
  if (!reader.remaining) return undefined;
  return { lastInput: revision - readCount(reader), digest: reader.u32() | 0 };
}

export function encodeReplay(change: Uint8Array): Uint8Array {
  return encodeRecord(RecordTag.replay, (writer) => writer.bytes(change));
}

/** One input's part of a digest, which is the XOR of them all: FNV-1a of "tag:id@revision", mixed. */
export function digestOf(key: string, revision: number | undefined): number {
  if (revision === undefined) return 0;
  const text = `${key}@${revision}`;
  let hash = 0x811c9dc5;
  for (let at = 0; at < text.length; at++) hash = Math.imul(hash ^ text.charCodeAt(at), 0x01000193);
  // Without this, two revisions that differ in their last digit would differ in few bits.
  return Math.imul(hash ^ (hash >>> 15), 0x85ebca6b);
}
