// A state that is large, or whose bytes have moved, as pieces of an earlier one with new bytes between them.
//
//   Patch   VarUInt tag | VarUInt id | VarUInt revisions since the base | steps, to the end
//   step    VarUInt count | that many new bytes | VarUInt bytes to copy | VarUInt from where in the base

import type { ByteReader } from '../../../codec/byte-reader.js';
import { ByteWriter } from '../../../codec/byte-writer.js';
import { badBytes } from '../../../codec/error.js';
import type { Integer } from '../../../codec/integer.js';
import { MAX_OBJECT_BYTES, MAX_PAYLOAD_BYTES, overLimit } from '../../../common/limits.js';
import { encodeRecord, readCount, RecordTag } from '../records.js';
import type { Base } from './deltas-record.js';

/** A shorter match is not worth a step. */
const MATCH_BYTES = 16;

function hashAt(bytes: Uint8Array, at: number): number {
  let hash = 0;
  for (let i = at; i < at + MATCH_BYTES; i++) hash = Math.imul(hash ^ bytes[i]!, 0x01000193);
  return hash >>> 12;
}

/** By hash, where a block of the base starts. */
function indexOf(base: Uint8Array): Int32Array {
  const index = new Int32Array(Math.min(0x10000, base.length + 1));
  for (let at = base.length - MATCH_BYTES; at >= 0; at -= MATCH_BYTES)
    index[hashAt(base, at) % index.length] = at;
  return index;
}

function matchAt(bytes: Uint8Array, at: number, base: Uint8Array, from: number): number {
  const most = Math.min(bytes.length - at, base.length - from);
  let length = 0;
  while (length < most && bytes[at + length] === base[from + length]) length++;
  return length;
}

/** Nothing where it would not save a quarter. */
export function encodePatch(
  { tag, id, revision, bytes }: Base & { tag: Integer; id: Integer },
  base: Base,
): Uint8Array | undefined {
  const patch = encodeRecord(RecordTag.patch, (writer) => {
    writer
      .varuint(tag)
      .varuint(id)
      .varuint(revision - base.revision);
    const shrinkage = base.bytes.length - bytes.length;
    let index: Int32Array | undefined;
    /** Where the new bytes that are not yet written start, and how far on the base was at the last match. */
    let [start, shift] = [0, 0];
    for (let at = 0; at < bytes.length; at++) {
      let from = at + shift;
      let length = matchAt(bytes, at, base.bytes, from);
      // Most changes leave all else in place, or move all that follows by as much.
      if (length < MATCH_BYTES && at + shrinkage >= 0) {
        from = at + shrinkage;
        length = matchAt(bytes, at, base.bytes, from);
      }
      if (
        length < MATCH_BYTES &&
        (at - start > 4 * MATCH_BYTES || bytes.length - at < 16 * MATCH_BYTES)
      ) {
        index ??= indexOf(base.bytes);
        from = index[hashAt(bytes, at) % index.length]!;
        length = matchAt(bytes, at, base.bytes, from);
      }
      if (length < MATCH_BYTES) continue;
      for (; at > start && bytes[at - 1] === base.bytes[from - 1]; length++)
        [at, from] = [at - 1, from - 1];
      writer.blob(bytes.subarray(start, at)).varuint(length).varuint(from);
      [start, shift] = [at + length, from - at];
      at = start - 1;
    }
    if (start < bytes.length) writer.blob(bytes.subarray(start)).varuint(0).varuint(0);
  });
  return patch.length < 0.75 * bytes.length ? patch : undefined;
}

export interface Patch {
  tag: Integer;
  id: Integer;
  sinceBase: number;
  /** The length of the state that it gives, which is known before any of that is made. */
  length: number;
  steps: [fresh: Uint8Array, length: number, from: number][];
}

export function readPatch(reader: ByteReader): Patch {
  const [tag, id, sinceBase] = [reader.varuint(), reader.varuint(), readCount(reader)];
  const patch: Patch = { tag, id, sinceBase, length: 0, steps: [] };
  while (reader.remaining) {
    const fresh = reader.source.subarray(reader.take(reader.count(1)), reader.at);
    const [length, from] = [readCount(reader), readCount(reader)];
    if (length < MATCH_BYTES && reader.remaining)
      throw badBytes('malformed', reader.at, `a copy of ${MATCH_BYTES} bytes or more`, length);
    if ((patch.length += fresh.length + length) > MAX_PAYLOAD_BYTES)
      throw overLimit('bytes in one object', MAX_OBJECT_BYTES);
    patch.steps.push([fresh, length, from]);
  }
  return patch;
}

export function applyPatch({ length, steps }: Patch, base: Uint8Array): Uint8Array {
  const writer = new ByteWriter(new Uint8Array(length));
  for (const [fresh, copied, from] of steps) {
    if (from + copied > base.length)
      throw badBytes('malformed', 0, `a patch of a state of ${base.length} bytes`, from + copied);
    writer.bytes(fresh).bytes(base.subarray(from, from + copied));
  }
  return writer.target;
}
