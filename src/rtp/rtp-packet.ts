// RFC 3550, section 5.1, with the header extensions of RFC 8285.
//
//   V P X CC | M PT | sequence | timestamp | SSRC | CSRCs | [ extension ] | payload | [ padding ]

import { RtpPacket } from 'rtp.js/packets';
import { badBytes, badValue } from '../codec/error.js';
import { bytesOf, parsing, viewOf } from './parsing.js';
import { RTP_HEADER_BYTES } from '../embedding/opus-rtp.js';

/** The 90 kHz clock of `application/gamestate`. */
export const RTP_CLOCK_KHZ = 90;
const PADDED = 0x20;
const EXTENDED = 0x10;

export interface Rtp {
  payloadType: number;
  sequence: number;
  timestamp: number;
  ssrc: number;
  payload: Uint8Array;
}

/** The payload may share memory with `bytes`. Throws `malformed`. */
export function readRtp(bytes: Uint8Array): Rtp {
  const packet = parsing('RTP packet', () => new RtpPacket(viewOf(withOpaqueExtension(bytes))));
  // The count includes its own byte.
  if (bytes[0]! & PADDED && !packet.getPadding())
    throw badBytes('malformed', bytes.length - 1, 'a padding count above 0', 0);
  return {
    payloadType: packet.getPayloadType(),
    sequence: packet.getSequenceNumber(),
    timestamp: packet.getTimestamp(),
    ssrc: packet.getSsrc(),
    payload: bytesOf(packet.getPayload()),
  };
}

/** We use no extension, so only its length matters. rtp.js would refuse a packet for one element. */
function withOpaqueExtension(bytes: Uint8Array): Uint8Array {
  if (!(bytes[0]! & EXTENDED)) return bytes;
  const profileAt = RTP_HEADER_BYTES + 4 * (bytes[0]! & 0x0f);
  return new Uint8Array(bytes).fill(0, profileAt, profileAt + 2);
}

/** The sequence number and the timestamp wrap. */
export function writeRtp({ payloadType, sequence, timestamp, ssrc, payload }: Rtp): Uint8Array {
  const packet = new RtpPacket();
  packet.setPayloadType(payloadType);
  packet.setSequenceNumber(sequence & 0xffff);
  packet.setTimestamp(timestamp >>> 0);
  packet.setSsrc(ssrc);
  packet.setPayload(viewOf(payload));
  return bytesOf(packet.getView());
}

/** From 64 to 95, RTP cannot be told from RTCP on one port (RFC 5761, section 4). */
export function clashesWithRtcp(payloadType: number): boolean {
  return payloadType >= 64 && payloadType <= 95;
}

export function checkPayloadType(value: number): number {
  if (Number.isInteger(value) && value >= 0 && value <= 127 && !clashesWithRtcp(value))
    return value;
  throw badValue('payloadType', 'from 0 to 63 or from 96 to 127', value);
}
