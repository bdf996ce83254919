// The SDK's own records are objects with reserved tags, so that other decoders skip them. A reader
// skips records that it does not know and bytes added to those of a fixed form.

import { ByteReader } from '../../codec/byte-reader.js';
import { ByteWriter } from '../../codec/byte-writer.js';
import { FIRST_INTERNAL_TYPE_TAG, FIRST_RESERVED_TAG } from '../../codec/catalog.js';
import { enterObject } from '../../codec/decode.js';
import { badBytes } from '../../codec/error.js';
import type { Integer } from '../../codec/integer.js';
import { TIMESTAMPS_PER_MS, toTimestamp } from '../../common/timestamps.js';

/** The file that writes each record has its layout, and src/replication/wire/README.md its meaning. */
export const RecordTag = {
  stamp: FIRST_RESERVED_TAG,
  removal: FIRST_RESERVED_TAG + 0x01,
  refinement: FIRST_RESERVED_TAG + 0x02,
  teleport: FIRST_RESERVED_TAG + 0x03,
  goodbye: FIRST_RESERVED_TAG + 0x04,
  request: FIRST_RESERVED_TAG + 0x05,
  report: FIRST_RESERVED_TAG + 0x06,
  fragment: FIRST_RESERVED_TAG + 0x07,
  progress: FIRST_RESERVED_TAG + 0x08,
  capture: FIRST_RESERVED_TAG + 0x09,
  // Release 1.0 skips these.
  ack: FIRST_RESERVED_TAG + 0x10,
  nack: FIRST_RESERVED_TAG + 0x11,
  inventory: FIRST_RESERVED_TAG + 0x12,
  checkpoint: FIRST_RESERVED_TAG + 0x13,
  replayRequest: FIRST_RESERVED_TAG + 0x14,
  replay: FIRST_RESERVED_TAG + 0x15,
  envelope: FIRST_RESERVED_TAG + 0x16,
  receipt: FIRST_RESERVED_TAG + 0x17,
  rebirth: FIRST_RESERVED_TAG + 0x18,
  deltas: FIRST_RESERVED_TAG + 0x19,
  patch: FIRST_RESERVED_TAG + 0x1a,
  rest: FIRST_RESERVED_TAG + 0x1b,
  // Release 1.1 skips this too.
  types: FIRST_RESERVED_TAG + 0x1c,
} as const;

export function isRecordTag(tag: Integer): boolean {
  return tag >= FIRST_RESERVED_TAG && tag < FIRST_INTERNAL_TYPE_TAG;
}

export function isInternalTypeTag(tag: Integer): boolean {
  return tag >= FIRST_INTERNAL_TYPE_TAG && tag <= FIRST_RESERVED_TAG + 0xff;
}

export function writeRecord(writer: ByteWriter, tag: number, writeBody: () => unknown): void {
  const body = writer.beginElement(tag);
  writeBody();
  writer.endElement(body);
}

export function encodeRecord(tag: number, writeBody: (writer: ByteWriter) => unknown): Uint8Array {
  const writer = new ByteWriter();
  writeRecord(writer, tag, () => writeBody(writer));
  return writer.toBytes();
}

/** A count that is used in arithmetic, and so must be exact. */
export function readCount(reader: ByteReader): number {
  const at = reader.at;
  const value = reader.varuint();
  if (typeof value === 'number') return value;
  throw badBytes('malformed', at, 'a value under 2^53', String(value));
}

/**
 * Dates the objects and records after it.
 *
 *   VarUInt revision | VarInt age | [ Boolean logged | [ VarUInt revisions since the last input ] ]
 */
export interface Stamp {
  /** Counts the sender's changes, and never wraps. Of two states, the higher revision wins. */
  revision: number;
  /** When the change was made, on the sender's clock. */
  time: number;
  /** It is an input: every such change matters, and none may be coalesced away. */
  logged: boolean;
  /** The revision of the input before this one, or 0 for the first. */
  previousInput?: number;
}

/** An age in place of a time keeps the usual case, a fresh state, to one byte. */
export function writeAge(writer: ByteWriter, time: number, packetTime: number): void {
  writer.varint(toTimestamp(packetTime) - toTimestamp(time));
}

export function readAge(reader: ByteReader, packetTime: number): number {
  return (toTimestamp(packetTime) - Number(reader.varint())) / TIMESTAMPS_PER_MS;
}

export function writeStamp(
  writer: ByteWriter,
  stamp: Stamp,
  packetTime: number,
  previousInput = stamp.previousInput,
): void {
  const body = writer.beginElement(RecordTag.stamp);
  writeAge(writer.varuint(stamp.revision), stamp.time, packetTime);
  if (stamp.logged) writer.boolean(true);
  if (stamp.logged && previousInput !== undefined) writer.varuint(stamp.revision - previousInput);
  writer.endElement(body);
}

export function readStamp(reader: ByteReader, packetTime: number): Stamp {
  const revision = readCount(reader);
  const time = readAge(reader, packetTime);
  const logged = reader.remaining > 0 && reader.boolean();
  const distance = logged && reader.remaining ? readCount(reader) : 0;
  return { revision, time, logged, previousInput: distance ? revision - distance : undefined };
}

/** VarUInt tag | VarUInt id */
export function encodeRemoval(tag: Integer, id: Integer): Uint8Array {
  return encodeRecord(RecordTag.removal, (writer) => writer.varuint(tag).varuint(id));
}

/** VarUInt revisions since the object before it last teleported. */
export function writeTeleport(writer: ByteWriter, revisionsAgo: number): void {
  writeRecord(writer, RecordTag.teleport, () => writer.varuint(revisionsAgo));
}

/** A revision and a time, as a stamp has them. */
export type Dated = Pick<Stamp, 'revision' | 'time'>;

/**
 * The object before it was removed and then made again. The revision is given whole, since a state
 * can be sent again under a higher one.
 *
 *   VarUInt revision of the removal | VarInt age of the removal, from the stamp's time
 */
export function writeRebirth(writer: ByteWriter, removal: Dated, stampTime: number): void {
  writeRecord(writer, RecordTag.rebirth, () =>
    writeAge(writer.varuint(removal.revision), removal.time, stampTime),
  );
}

export function readRebirth(reader: ByteReader, stampTime: number): Dated {
  return { revision: readCount(reader), time: readAge(reader, stampTime) };
}

/**
 * The object before it is not sent while it does not change. With 0, such a stretch has just ended.
 * Otherwise one begins, and this state only repeats an earlier one.
 *
 *   VarUInt revisions since that state, or 0
 */
export function writeRest(writer: ByteWriter, rest: number): void {
  writeRecord(writer, RecordTag.rest, () => writer.varuint(rest));
}

/** VarInt age of the media frame that holds this packet. */
export function writeCapture(writer: ByteWriter, capturedAt: number, packetTime: number): void {
  writeRecord(writer, RecordTag.capture, () => writeAge(writer, capturedAt, packetTime));
}

/** Whether just this stream is ending, or its sender is leaving altogether. */
export type Goodbye = 'stream' | 'sender';

/** Boolean final */
export function writeGoodbye(writer: ByteWriter, goodbye: Goodbye): void {
  writeRecord(writer, RecordTag.goodbye, () => writer.boolean(goodbye === 'sender'));
}

/** A goodbye counts only as the first thing in a payload, with its tag in three bytes. */
export function peekGoodbye(payload: Uint8Array): Goodbye | undefined {
  if (payload.length < 5 || payload[0] !== 0xdf) return undefined;
  const reader = new ByteReader(payload);
  if (enterObject(reader) !== RecordTag.goodbye) return undefined;
  return reader.boolean() ? 'sender' : 'stream';
}
