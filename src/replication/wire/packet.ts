//  0               1               2               3
// +---------------+---------------+---------------+---------------+
// |     0xC7      |      'G'      |      'S'      |     0x8E      |
// +---------------+-----+---------+---------------+---------------+
// |    version    |D|C|M|B|T|res. |    stream     |  instance ... :
// +---------------+-----+---------+---------------+---------------+
// :                 ... instance                  |  sequence ... :
// +---------------+-------------------------------+---------------+
// : ... sequence  |            time, in units of 0.1 ms ...       :
// +---------------+-----------------------------------------------+
// :   ... time    |            objects and records ...
// +---------------+
//
// D: the draft dialect. C: the frame is a carrier's, and holds no media. M: its sender reads messages.
// B: its states may become bases for deltas. T: its sender lists its types.

import { ByteReader } from '../../codec/byte-reader.js';
import type { ByteWriter } from '../../codec/byte-writer.js';
import { GameStateError } from '../../codec/error.js';
import type { Dialect } from '../../codec/types.js';

const MARK = [0xc7, 0x47, 0x53, 0x8e];
const VERSION = 1;
const DRAFT = 0x80;
const CARRIER = 0x40;
const READS_MESSAGES = 0x20;
const HAS_BASES = 0x10;
const LISTS_TYPES = 0x08;

export const HEADER_BYTES = 17;

export interface Header {
  dialect: Dialect;
  carrier: boolean;
  /** Release 1.0 does not, and ignores the flag. */
  readsMessages?: boolean;
  /** A receiver keeps its states, for deltas that may follow. */
  hasBases?: boolean;
  /** A receiver reads none of the game's own types until it has compared them. */
  listsTypes?: boolean;
  /** Tells apart one sender's streams, each of which has its own sequence numbers. */
  stream: number;
  /** Random for each `GameState`, so that a reload is seen as one. */
  instance: number;
  sequence: number;
  /** The sender's monotonic clock, modulo 2^32. */
  timestamp: number;
}

/** How far a 16-bit sequence number is after another, from 0 to 65,535. */
export function sequenceDistance(from: number, to: number): number {
  return (to - from) & 0xffff;
}

/** Whether these bytes are a packet of any version. */
export function isPacket(bytes: Uint8Array): boolean {
  return bytes.length > MARK.length && MARK.every((byte, index) => bytes[index] === byte);
}

export function writeHeader(writer: ByteWriter, header: Header): void {
  for (const byte of MARK) writer.u8(byte);
  writer
    .u8(VERSION)
    .u8(
      (header.dialect === 'draft' ? DRAFT : 0) |
        (header.carrier ? CARRIER : 0) |
        (header.readsMessages ? READS_MESSAGES : 0) |
        (header.hasBases ? HAS_BASES : 0) |
        (header.listsTypes ? LISTS_TYPES : 0),
    );
  writer
    .u8(header.stream)
    .u32(header.instance)
    .u16(header.sequence)
    .u32(header.timestamp >>> 0);
}

export function readHeader(reader: ByteReader): Header {
  reader.skip(MARK.length);
  const version = reader.u8();
  if (version !== VERSION) {
    throw new GameStateError(
      'unsupported-version',
      `The peer sends packet version ${version}, and this release of gamestate-rtp reads ${VERSION}`,
      { expected: VERSION, actual: version },
    );
  }
  const flags = reader.u8();
  return {
    dialect: flags & DRAFT ? 'draft' : 'gse',
    carrier: (flags & CARRIER) !== 0,
    readsMessages: (flags & READS_MESSAGES) !== 0,
    hasBases: (flags & HAS_BASES) !== 0,
    listsTypes: (flags & LISTS_TYPES) !== 0,
    stream: reader.u8(),
    instance: reader.u32(),
    sequence: reader.u16(),
    timestamp: reader.u32(),
  };
}

/** The header, or nothing if this release cannot read it. */
export function peekHeader(packet: Uint8Array): Header | undefined {
  const readable = packet.length >= HEADER_BYTES && packet[MARK.length] === VERSION;
  return readable ? readHeader(new ByteReader(packet)) : undefined;
}
