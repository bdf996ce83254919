// H.264, sections 7.3.2.3 and D.1.7: a "user data unregistered" SEI, which must come before the
// picture's first slice, and is escaped so that it holds no start code.
//
//   00 00 00 01 | 06 | escaped( 05 | size, in 255s | UUID | packet | 80 )

import { concat, matchesAt, VIDEO_MARK, VIDEO_ROOM, type Embedding } from './embedding.js';

const SEI = 6;
const USER_DATA = 5;
const UUID = [
  ...VIDEO_MARK,
  0x5b,
  0x1e,
  0x4c,
  0x7a,
  0xa3,
  0x52,
  0x6f,
  0xd8,
  0x11,
  0xc9,
  0x84,
  0x3d,
];
/** Slices and their partitions, and the prefix unit that must stay next to its slice. */
const PICTURE_TYPES = [1, 2, 3, 4, 5, 14];

interface Unit {
  /** Where its start code begins. */
  start: number;
  /** Where its header byte is. */
  header: number;
}

/** The units up to and including the first slice; none if there is no slice. */
function leadingUnits(frame: Uint8Array): Unit[] {
  const units: Unit[] = [];
  for (let one = frame.indexOf(1, 2); one > 0; one = frame.indexOf(1, one + 1)) {
    if (frame[one - 1] || frame[one - 2]) continue;
    units.push({ start: frame[one - 3] === 0 ? one - 3 : one - 2, header: one + 1 });
    if (PICTURE_TYPES.includes((frame[one + 1] ?? 0) & 0x1f)) return units;
  }
  return [];
}

function escape(bytes: Uint8Array): number[] {
  const escaped: number[] = [];
  let zeros = 0;
  for (const byte of bytes) {
    if (zeros === 2 && byte <= 3) {
      escaped.push(3);
      zeros = 0;
    }
    escaped.push(byte);
    zeros = byte ? 0 : zeros + 1;
  }
  return escaped;
}

function unescape(bytes: Uint8Array): Uint8Array {
  return bytes.filter((byte, at) => byte !== 3 || bytes[at - 1] !== 0 || bytes[at - 2] !== 0);
}

function readPacket(escaped: Uint8Array): Uint8Array | undefined {
  const message = unescape(escaped);
  let at = 1;
  while (message[at] === 255) at++;
  const end = at + 1 + 255 * (at - 1) + message[at]!;
  if (message[0] !== USER_DATA || message[end] !== 0x80 || !matchesAt(message, at + 1, UUID))
    return undefined;
  return message.subarray(at + 1 + UUID.length, end);
}

export const h264: Embedding = {
  room: (frame) => (leadingUnits(frame).length ? VIDEO_ROOM : 0),

  embed(frame, packet) {
    const { start } = leadingUnits(frame).at(-1)!;
    const size = UUID.length + packet.length;
    const sizeBytes = [...new Uint8Array(Math.floor(size / 255)).fill(255), size % 255];
    const message = escape(concat([USER_DATA], sizeBytes, UUID, packet, [0x80]));
    return concat(frame.subarray(0, start), [0, 0, 0, 1, SEI], message, frame.subarray(start));
  },

  extract(frame) {
    const units = leadingUnits(frame);
    for (let index = units.length - 2; index >= 0; index--) {
      const { start, header } = units[index]!;
      const end = units[index + 1]!.start;
      const packet = frame[header] === SEI && readPacket(frame.subarray(header + 1, end));
      if (packet) return { packet, media: concat(frame.subarray(0, start), frame.subarray(end)) };
    }
    return undefined;
  },
};

/** Well within one RTP payload, whatever header extensions go with it. */
const MAX_UNIT_BYTES = 1080;
/** The unit's header, the message's type and size, the UUID and the last byte. */
const FRAMING_BYTES = 6 + UUID.length;

/**
 * For `packetization-mode=0` (RFC 6184, section 6.2), which cannot split a unit over RTP packets.
 * Escaping makes at most three bytes of two.
 */
export const h264SingleUnit: Embedding = {
  ...h264,
  room: (frame) => Math.min(h264.room(frame), (MAX_UNIT_BYTES * 2) / 3 - FRAMING_BYTES),
};
