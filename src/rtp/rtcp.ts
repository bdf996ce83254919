// RFC 3550, section 6. A datagram holds packets back to back, each of them
//
//   V P count | type | length in words, less one | body | [ padding ]
//
// A compound one starts with a report. A reduced-size one (RFC 5506) may start with anything.

import {
  ByePacket,
  GenericFeedbackPacket,
  ReceiverReportPacket,
  ReceptionReport,
  SdesChunk,
  SdesPacket,
  SenderReportPacket,
  type RtcpPacket,
} from 'rtp.js/packets';
import { badBytes } from '../codec/error.js';
import { concat } from '../embedding/embedding.js';
import { bytesOf, parsing, viewOf } from './parsing.js';

const Type = {
  senderReport: 200,
  receiverReport: 201,
  sdes: 202,
  bye: 203,
  feedback: 206,
} as const;
/** RFC 5104, section 4.3.1. rtp.js has no name for it. */
const FIR: number = 4;
const CNAME = 1;
const PADDED = 0x20;
const BLOCK_BYTES = 24;
export const MAX_BLOCKS = 31;

/** What a receiver says about one source. */
export interface ReportBlock {
  ssrc: number;
  /** In 256ths, since the last report. */
  fractionLost: number;
  /** Duplicates can make it negative. */
  packetsLost: number;
  highestSequence: number;
  /** In RTP ticks. */
  jitter: number;
  /** The middle 32 bits of the NTP time in the source's last report, or 0. */
  lastReport: number;
  /** Since that report arrived, in 65,536ths of a second. */
  sinceLastReport: number;
}

export interface SenderInfo {
  ntpSeconds: number;
  ntpFraction: number;
  timestamp: number;
  packets: number;
  octets: number;
}

/** `ssrc` is who speaks. */
export type Rtcp =
  | { kind: 'report'; ssrc: number; sender?: SenderInfo; blocks: ReportBlock[] }
  | { kind: 'cname'; ssrc: number; cname: string }
  | { kind: 'bye'; ssrc: number }
  | { kind: 'fir'; ssrc: number; target: number; sequence: number };

/** RFC 5761, section 4. */
export function isRtcp(bytes: Uint8Array): boolean {
  return bytes[1]! >= 192 && bytes[1]! <= 223;
}

/** Skips what we have no use for. Throws `malformed` or `truncated` if any part is unsound. */
export function readRtcp(bytes: Uint8Array): Rtcp[] {
  return split(bytes).flatMap((packet) => parsing('RTCP packet', () => readPacket(packet)));
}

/** The first SSRC in each packet of a sound datagram, those that `readRtcp` skips included. */
export function speakersIn(bytes: Uint8Array): number[] {
  return split(bytes)
    .filter(({ length }) => length >= 8)
    .map((packet) => viewOf(packet).getUint32(4));
}

export function writeRtcp(messages: readonly Rtcp[]): Uint8Array {
  return concat(...messages.map((message) => bytesOf(packetOf(message).getView())));
}

/** The checks of RFC 3550, appendix A.2. Returns each packet less its padding. */
function split(bytes: Uint8Array): Uint8Array[] {
  const packets: Uint8Array[] = [];
  for (let at = 0; at < bytes.length || !at;) {
    const rest = bytes.subarray(at);
    const length = rest.length < 4 ? 4 : 4 * (viewOf(rest).getUint16(2) + 1);
    if (length > rest.length) throw badBytes('truncated', at, length, rest.length);
    if (rest[0]! >> 6 !== 2) throw badBytes('malformed', at, 'version 2', rest[0]! >> 6);
    if (!isRtcp(rest)) throw badBytes('malformed', at + 1, 'an RTCP packet type', rest[1]!);
    const isPadded = (rest[0]! & PADDED) !== 0;
    const padding = isPadded ? rest[length - 1]! : 0;
    if (isPadded && (length < rest.length || !padding || padding > length - 4))
      throw badBytes('malformed', at, 'padding that ends the datagram and fits', padding);
    packets.push(rest.subarray(0, length - padding));
    at += length;
  }
  return packets;
}

/** A packet of only the first `length` bytes, as rtp.js refuses the extensions that may follow. */
function cut(packet: Uint8Array, length: number): DataView {
  if (length > packet.length) throw new RangeError(`${packet.length} bytes, not ${length}`);
  const view = viewOf(new Uint8Array(packet.subarray(0, length)));
  view.setUint8(0, packet[0]! & ~PADDED);
  view.setUint16(2, length / 4 - 1);
  return view;
}

function readPacket(packet: Uint8Array): Rtcp[] {
  const count = packet[0]! & 0x1f;
  switch (packet[1]) {
    case Type.senderReport: {
      const report = new SenderReportPacket(cut(packet, 28 + count * BLOCK_BYTES));
      const sender = {
        ntpSeconds: report.getNtpSeconds(),
        ntpFraction: report.getNtpFraction(),
        timestamp: report.getRtpTimestamp(),
        packets: report.getPacketCount(),
        octets: report.getOctetCount(),
      };
      const blocks = report.getReports().map(readBlock);
      return [{ kind: 'report', ssrc: report.getSsrc(), sender, blocks }];
    }
    case Type.receiverReport: {
      const report = new ReceiverReportPacket(cut(packet, 8 + count * BLOCK_BYTES));
      return [
        { kind: 'report', ssrc: report.getSsrc(), blocks: report.getReports().map(readBlock) },
      ];
    }
    case Type.sdes:
      return readNames(packet, count);
    case Type.bye:
      return new ByePacket(cut(packet, 4 + 4 * count))
        .getSsrcs()
        .map((ssrc) => ({ kind: 'bye', ssrc }));
    case Type.feedback:
      return count === FIR ? readFir(packet) : [];
    default:
      return [];
  }
}

function readBlock(report: ReceptionReport): ReportBlock {
  return {
    ssrc: report.getSsrc(),
    fractionLost: report.getFractionLost(),
    // It is 24 bits of two's complement, of which rtp.js 0.15 reads 12.
    packetsLost: (report.getView().getInt32(4) << 8) >> 8,
    highestSequence: report.getHighestSeqNumber(),
    jitter: report.getJitter(),
    lastReport: report.getLastSRTimestamp(),
    sinceLastReport: report.getDelaySinceLastSR(),
  };
}

/** Finds the chunks itself, as rtp.js takes an SSRC's leading zeros for the end of the one before. */
function readNames(packet: Uint8Array, count: number): Rtcp[] {
  const names: Rtcp[] = [];
  for (let start = 4; count > 0; count--) {
    let end = start + 4;
    while (packet[end]) end += 2 + (packet[end + 1] ?? 0);
    end = (end + 4) & ~3;
    if (end > packet.length) throw new RangeError('an SDES chunk runs past its packet');
    const chunk = new SdesChunk(viewOf(packet.subarray(start, end)));
    const cname = chunk.getItems().find(({ type }) => type === CNAME)?.text;
    if (cname) names.push({ kind: 'cname', ssrc: chunk.getSsrc(), cname });
    start = end;
  }
  return names;
}

//   sender's SSRC | 0 | for each request: target's SSRC | u8 sequence | 3 reserved bytes
function readFir(packet: Uint8Array): Rtcp[] {
  if (packet.length < 20 || packet.length % 8 !== 4)
    throw new RangeError(`a FIR of ${packet.length} bytes`);
  const feedback = new GenericFeedbackPacket(cut(packet, packet.length));
  const body = feedback.getBody();
  return Array.from({ length: body.byteLength / 8 }, (_, index) => ({
    kind: 'fir',
    ssrc: feedback.getSenderSsrc(),
    target: body.getUint32(8 * index),
    sequence: body.getUint8(8 * index + 4),
  }));
}

function packetOf(message: Rtcp): RtcpPacket {
  switch (message.kind) {
    case 'report': {
      const report = message.sender ? senderReportOf(message.sender) : new ReceiverReportPacket();
      report.setSsrc(message.ssrc);
      report.setReports(message.blocks.map(blockOf));
      return report;
    }
    case 'cname': {
      const chunk = new SdesChunk();
      chunk.setSsrc(message.ssrc);
      chunk.addItem(CNAME, message.cname);
      const sdes = new SdesPacket();
      sdes.addChunk(chunk);
      return sdes;
    }
    case 'bye': {
      const bye = new ByePacket();
      bye.addSsrc(message.ssrc);
      return bye;
    }
    case 'fir': {
      const body = new DataView(new ArrayBuffer(8));
      body.setUint32(0, message.target);
      body.setUint8(4, message.sequence);
      const feedback = new GenericFeedbackPacket(undefined, Type.feedback, FIR);
      feedback.setSenderSsrc(message.ssrc);
      feedback.setBody(body);
      return feedback;
    }
  }
}

function senderReportOf(sender: SenderInfo): SenderReportPacket {
  const report = new SenderReportPacket();
  report.setNtpSeconds(sender.ntpSeconds);
  report.setNtpFraction(sender.ntpFraction);
  report.setRtpTimestamp(sender.timestamp);
  report.setPacketCount(sender.packets);
  report.setOctetCount(sender.octets);
  return report;
}

function blockOf(block: ReportBlock): ReceptionReport {
  const view = new DataView(new ArrayBuffer(BLOCK_BYTES));
  view.setInt32(4, Math.max(-0x800000, Math.min(0x7fffff, block.packetsLost)));
  const report = new ReceptionReport(view);
  report.setSsrc(block.ssrc);
  report.setFractionLost(block.fractionLost);
  report.setHighestSeqNumber(block.highestSequence);
  report.setJitter(block.jitter);
  report.setLastSRTimestamp(block.lastReport);
  report.setDelaySinceLastSR(block.sinceLastReport);
  return report;
}
