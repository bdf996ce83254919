// State that does not fit a packet becomes a transfer, which is cut into blocks. A fragment is a
// run of whole blocks, so that any two sends of a transfer combine.
//
//   transfer  u32 time | stamps, objects and their records
//   Fragment  VarUInt transfer | VarUInt total bytes | VarUInt first block | blocks, to the end

import type { ByteReader } from '../../codec/byte-reader.js';
import type { ByteWriter } from '../../codec/byte-writer.js';
import { readCount, RecordTag, writeRecord } from './records.js';

export const BLOCK_BYTES = 256;
export const FRAGMENT_HEADER_BYTES = 20;
/** The least room in which a transfer can go on. */
export const MIN_FRAGMENT_BYTES = BLOCK_BYTES + FRAGMENT_HEADER_BYTES;

export interface Fragment {
  transfer: number;
  totalBytes: number;
  firstBlock: number;
  blocks: Uint8Array;
}

export function writeFragment(writer: ByteWriter, fragment: Fragment): void {
  const { transfer, totalBytes, firstBlock, blocks } = fragment;
  writeRecord(writer, RecordTag.fragment, () =>
    writer.varuint(transfer).varuint(totalBytes).varuint(firstBlock).bytes(blocks),
  );
}

export function readFragment(reader: ByteReader): Fragment {
  return {
    transfer: readCount(reader),
    totalBytes: readCount(reader),
    firstBlock: readCount(reader),
    blocks: reader.bytes(reader.remaining),
  };
}

export function hasBit(bits: Uint8Array, index: number): boolean {
  return ((bits[index >> 3] ?? 0) & (1 << (index & 7))) !== 0;
}
