// What a receiver tells a sender. It travels in the receiver's own packets, and behind an SFU
// everyone hears it, so each record starts by naming the sender and the stream that it is for.
//
//   Request         u32 instance, or 0 for all who hear
//   Report          address | u32 echo | VarUInt held, queue, jitter, kbit/s | u8 loss
//   Progress        address | VarUInt transfer | a bit for each block, to the end
//   Ack             address | VarUInt epoch | VarUInt inventory requests | ranges
//   Nack            address | ranges
//   Replay request  address | VarUInt after | VarUInt up to
//
//   address         u32 instance | u8 stream
//   ranges          u8 count | that many of: u16 first sequence number | VarUInt packets

import type { ByteReader } from '../../codec/byte-reader.js';
import type { ByteWriter } from '../../codec/byte-writer.js';
import { badBytes } from '../../codec/error.js';
import type { Integer } from '../../codec/integer.js';
import { TIMESTAMPS_PER_MS, toTimestamp } from '../../common/timestamps.js';
import { readCount, RecordTag, writeRecord } from './records.js';

export const MAX_RANGES = 32;
/** The most that a range takes. */
export const RANGE_BYTES = 5;
/** How many of a stream's packets each end remembers, whatever the other says. A power of two. */
export const PACKET_WINDOW = 1024;

export interface Address {
  instance: number;
  stream: number;
}

/** A run of packets. Only the low 16 bits of `first` are sent. */
export interface PacketRange {
  first: number;
  count: number;
}

/** Asks for all state again. */
export interface Request {
  kind: 'request';
  instance: number;
}

/** How packets are getting through, as an RTCP receiver report says (RFC 3550, section 6.4.2). */
export interface Report extends Address {
  kind: 'report';
  /** The time of the last packet received, as it was in its header. */
  echoTimestamp: number;
  /** How long ago that packet arrived. */
  heldMs: number;
  /** How much longer than at their best packets now take. */
  queueMs: number;
  jitterMs: number;
  /** Bits per second received. */
  bitrate: number;
  /** From 0 to 1. */
  loss: number;
}

/** Which blocks of a transfer have arrived. */
export interface Progress extends Address {
  kind: 'progress';
  transfer: number;
  /** Lowest bit first. Empty when all have. */
  received: Uint8Array;
}

/** "I hold all the state in these packets." Only on a two-way link. */
export interface Ack extends Address {
  kind: 'ack';
  /** It changes when the receiver has let go of state, and so takes back all earlier acks. */
  epoch: number;
  /** It changes when the receiver wants a new inventory. */
  inventoryRequests: number;
  ranges: PacketRange[];
}

/** "These packets did not come." For a stream that several may be receiving. */
export interface Nack extends Address {
  kind: 'nack';
  ranges: PacketRange[];
}

/** Asks for the inputs between two revisions. */
export interface ReplayRequest extends Address {
  kind: 'replayRequest';
  after: number;
  upTo: number;
}

export type Feedback = Request | Report | Progress | Ack | Nack | ReplayRequest;

/** The half of a link that has feedback to give, as the half that sends it sees it. */
export interface FeedbackSource {
  /** When feedback is worth a packet of its own. */
  dueAt(now: number, delayMs: number): number;
  /** Adds what is ready to a packet, up to position `end`. */
  write(writer: ByteWriter, end: number, now: number): void;
}

export function writeFeedback(writer: ByteWriter, feedback: Feedback): void {
  writeRecord(writer, RecordTag[feedback.kind], () => {
    writer.u32(feedback.instance);
    if (feedback.kind === 'request') return;
    writer.u8(feedback.stream);
    switch (feedback.kind) {
      case 'report':
        writer.u32(feedback.echoTimestamp);
        for (const ms of [feedback.heldMs, feedback.queueMs, feedback.jitterMs])
          writer.varuint(Math.max(0, toTimestamp(ms)));
        return writer
          .varuint(Math.round(feedback.bitrate / 1000))
          .u8(Math.round(feedback.loss * 255));
      case 'progress':
        return writer.varuint(feedback.transfer).bytes(feedback.received);
      case 'ack':
        writer.varuint(feedback.epoch).varuint(feedback.inventoryRequests);
        return writeRanges(writer, feedback.ranges);
      case 'nack':
        return writeRanges(writer, feedback.ranges);
      case 'replayRequest':
        return writer.varuint(feedback.after).varuint(feedback.upTo);
    }
  });
}

/** Nothing for a record that is no feedback. */
export function readFeedback(tag: Integer, reader: ByteReader): Feedback | undefined {
  const count = (): number => readCount(reader);
  switch (tag) {
    case RecordTag.request:
      return { kind: 'request', instance: reader.u32() };
    case RecordTag.report:
      return {
        kind: 'report',
        instance: reader.u32(),
        stream: reader.u8(),
        echoTimestamp: reader.u32(),
        heldMs: count() / TIMESTAMPS_PER_MS,
        queueMs: count() / TIMESTAMPS_PER_MS,
        jitterMs: count() / TIMESTAMPS_PER_MS,
        bitrate: count() * 1000,
        loss: reader.u8() / 255,
      };
    case RecordTag.progress:
      return {
        kind: 'progress',
        instance: reader.u32(),
        stream: reader.u8(),
        transfer: count(),
        received: reader.bytes(reader.remaining),
      };
    case RecordTag.ack:
      return {
        kind: 'ack',
        instance: reader.u32(),
        stream: reader.u8(),
        epoch: count(),
        inventoryRequests: count(),
        ranges: readRanges(reader),
      };
    case RecordTag.nack:
      return {
        kind: 'nack',
        instance: reader.u32(),
        stream: reader.u8(),
        ranges: readRanges(reader),
      };
    case RecordTag.replayRequest:
      return {
        kind: 'replayRequest',
        instance: reader.u32(),
        stream: reader.u8(),
        after: count(),
        upTo: count(),
      };
    default:
      return undefined;
  }
}

function writeRanges(writer: ByteWriter, ranges: PacketRange[]): void {
  writer.u8(ranges.length);
  for (const { first, count } of ranges) writer.u16(first & 0xffff).varuint(count);
}

function readRanges(reader: ByteReader): PacketRange[] {
  const length = reader.u8();
  if (length > MAX_RANGES)
    throw badBytes('malformed', reader.at, `at most ${MAX_RANGES} ranges`, String(length));
  const ranges: PacketRange[] = [];
  while (ranges.length < length) ranges.push({ first: reader.u16(), count: readCount(reader) });
  return ranges;
}
