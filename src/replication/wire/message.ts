// Messages travel in envelopes. An envelope is cut into blocks, and all of a sender's blocks are numbered
// from 1. An envelope has the number of its first block, and names the envelope that must come before it.
//
//   Envelope  VarUInt number | VarUInt previous | u8 count | that many of: u32 instance, VarUInt previous
//             | VarUInt total bytes | VarUInt first block | blocks, to the end
//   Receipt   u32 instance | VarUInt delivered | u8 count | that many of: VarUInt skipped, VarUInt held
//             | u8 count | that many of: VarUInt refused
//
// `previous` and `refused` count back, from `number` and from `delivered`. A `previous` of 0 is none.
//
//   an envelope's bytes   u8 0 | VarUInt serial | u32 time | the message, as an object
//                         u8 1 | prerequisites
//                         u8 2 | as after 0, for a `$barrier`, which release 1.1 then skips

import type { ByteReader } from '../../codec/byte-reader.js';
import type { ByteWriter } from '../../codec/byte-writer.js';
import { badBytes } from '../../codec/error.js';
import { BLOCK_BYTES } from './fragment.js';
import { readCount, RecordTag, writeRecord } from './records.js';

export const EnvelopeKind = { message: 0, prerequisites: 1, barrier: 2 } as const;
/** A receiver holds no more blocks than this of one sender, so a sender looks no further ahead. */
export const WINDOW_BLOCKS = 2048;
export const MAX_HELD_RANGES = 48;
export const MAX_REFUSALS = 16;

export function blocksIn(bytes: number): number {
  return Math.ceil(bytes / BLOCK_BYTES);
}

/** Who an envelope is for. */
export interface Addressing {
  /** By instance, the envelope that comes before it for that receiver, or 0 if it is the first. */
  named: Map<number, number>;
  /** The envelope before it for everyone else. Absent if it is not for them. */
  others?: number;
}

/** A run of one envelope's blocks. */
export interface EnvelopePart extends Addressing {
  number: number;
  totalBytes: number;
  firstBlock: number;
  blocks: Uint8Array;
}

/** The blocks from the first number up to, and not including, the second. */
export type BlockSpan = [first: number, end: number];

/** What a receiver has of one sender's envelopes. The newest receipt replaces all before it. */
export interface Receipt {
  /** The sender's. */
  instance: number;
  /** The last envelope that it has handed on, or 0. */
  delivered: number;
  /** Later blocks that it holds, in order. */
  held: BlockSpan[];
  /** The latest envelopes whose message it could not read. */
  refused: number[];
}

export function writeEnvelopePart(writer: ByteWriter, part: EnvelopePart): void {
  const { number, others, named } = part;
  writeRecord(writer, RecordTag.envelope, () => {
    writer
      .varuint(number)
      .varuint(others === undefined ? 0 : number - others)
      .u8(named.size);
    for (const [instance, previous] of named)
      writer.u32(instance).varuint(previous && number - previous);
    writer.varuint(part.totalBytes).varuint(part.firstBlock).bytes(part.blocks);
  });
}

export function readEnvelopePart(reader: ByteReader): EnvelopePart {
  const number = readCount(reader);
  const readPrevious = (): number | undefined => {
    const distance = readCount(reader);
    if (distance <= number) return distance ? number - distance : undefined;
    throw badBytes('malformed', reader.at, `at most ${number} blocks back`, distance);
  };
  const others = readPrevious();
  const named = new Map<number, number>();
  for (let count = reader.u8(); count > 0; count--) named.set(reader.u32(), readPrevious() ?? 0);
  const [totalBytes, firstBlock] = [readCount(reader), readCount(reader)];
  return { number, others, named, totalBytes, firstBlock, blocks: reader.bytes(reader.remaining) };
}

export function writeReceipt(writer: ByteWriter, receipt: Receipt): void {
  const { delivered, held, refused } = receipt;
  writeRecord(writer, RecordTag.receipt, () => {
    writer.u32(receipt.instance).varuint(delivered).u8(held.length);
    let reached = delivered;
    for (const [first, end] of held) {
      writer.varuint(first - reached).varuint(end - first);
      reached = end;
    }
    writer.u8(refused.length);
    for (const number of refused) writer.varuint(delivered - number);
  });
}

export function readReceipt(reader: ByteReader): Receipt {
  const instance = reader.u32();
  const delivered = readCount(reader);
  let reached = delivered;
  const held = Array.from({ length: reader.u8() }, (): BlockSpan => {
    const first = reached + readCount(reader);
    return [first, (reached = first + readCount(reader))];
  });
  const refused = Array.from({ length: reader.u8() }, () => delivered - readCount(reader));
  return { instance, delivered, held, refused };
}
