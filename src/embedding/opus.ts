// RFC 6716, section 3.2.5: any packet can be recast as code 3, whose padding a decoder skips.
//
//   TOC, code 3 | v p M | padding length | frame lengths and frames | padding
//
//   padding:  0x00 | u16 n | n bytes of packet | u8 h | h bytes of old header | old padding
//
// The RFC has encoders write zeros as padding, but has decoders accept any bytes. Our zero stops
// libopus from reading them as extensions. It also hides any extensions in the old padding, until
// `extract` puts that back.

import { concat, type Embedding } from './embedding.js';

/** Audio is never fragmented. With the layers below, this stays under 1,200 bytes. */
export const MAX_AUDIO_FRAME_BYTES = 1116;

const VBR = 0x80;
const PADDED = 0x40;
/** A count byte, five bytes of padding length, the zero and our two lengths. */
const FRAMING_BYTES = 11;
/** In DTX the encoder yields nothing, so we send one SILK frame of 20 ms and no bytes, which means the same. */
const DTX_TOC = 0x08;

interface Parts {
  /** The frame count byte of the code 3 form, less the padding flag. */
  count: number;
  bodyStart: number;
  bodyEnd: number;
}

function parse(frame: Uint8Array): Parts | undefined {
  const bodyEnd = frame.length;
  const code = (frame[0] ?? 0) & 3;
  if (code < 3) return { count: [1, 2, VBR | 2][code]!, bodyStart: Math.min(1, bodyEnd), bodyEnd };

  const count = frame[1] ?? 0;
  let bodyStart = 2;
  let padding = 0;
  for (let more = (count & PADDED) !== 0; more && bodyStart <= bodyEnd;) {
    const byte = frame[bodyStart++] ?? 0;
    more = byte === 255;
    padding += more ? 254 : byte;
  }
  if (!(count & 0x3f) || bodyStart + padding > bodyEnd) return undefined;
  return { count: count & ~PADDED, bodyStart, bodyEnd: bodyEnd - padding };
}

/**
 * A packet of silence in its fewest bytes: one empty frame. Told of loss, an encoder adds error
 * correction even to silence, which in Firefox then takes half of the room.
 */
export function shortenSilence(frame: Uint8Array): Uint8Array {
  return frame.length > 3 ? Uint8Array.of(frame[0]! & ~3) : frame;
}

/** As `embed`, with `start` bytes left free in front, in what `allocate` gives. */
export function embedAfter<Bytes extends Uint8Array>(
  start: number,
  frame: Uint8Array,
  packet: Uint8Array,
  allocate: (length: number) => Bytes,
): Bytes {
  const { count, bodyStart, bodyEnd } = parse(frame)!;
  const padding = 4 + packet.length + bodyStart + frame.length - bodyEnd;
  const fullBytes = Math.floor((padding - 1) / 254);
  const bytes = allocate(start + 3 + fullBytes + bodyEnd - bodyStart + padding);
  let at = start;
  bytes[at++] = (frame[0] ?? DTX_TOC) | 3;
  bytes[at++] = count | PADDED;
  for (let i = 0; i < fullBytes; i++) bytes[at++] = 255;
  bytes[at++] = padding - 254 * fullBytes;
  for (let i = bodyStart; i < bodyEnd; i++) bytes[at++] = frame[i]!;
  bytes[at++] = 0;
  bytes[at++] = packet.length >> 8;
  bytes[at++] = packet.length;
  bytes.set(packet, at);
  at += packet.length;
  bytes[at++] = bodyStart;
  for (let i = 0; i < bodyStart; i++) bytes[at++] = frame[i]!;
  for (let i = bodyEnd; i < frame.length; i++) bytes[at++] = frame[i]!;
  return bytes;
}

/** The packet in a frame, for a reader who has no use for the media. */
export function packetIn(frame: Uint8Array): Uint8Array | undefined {
  const start = (parse(frame)?.bodyEnd ?? NaN) + 3;
  const end = start + ((frame[start - 2]! << 8) | frame[start - 1]!);
  const isWhole = frame[start - 3] === 0 && end > start && end + 1 + frame[end]! <= frame.length;
  return isWhole ? frame.subarray(start, end) : undefined;
}

export const opus: Embedding = {
  room: (frame) => (parse(frame) ? MAX_AUDIO_FRAME_BYTES - FRAMING_BYTES - frame.length : 0),

  embed: (frame, packet) => embedAfter(0, frame, packet, (length) => new Uint8Array(length)),

  extract(frame) {
    const packet = packetIn(frame);
    if (!packet) return undefined;
    const { bodyStart, bodyEnd } = parse(frame)!;
    const headerStart = bodyEnd + 4 + packet.length;
    const headerEnd = headerStart + frame[headerStart - 1]!;
    const media = concat(
      frame.subarray(headerStart, headerEnd),
      frame.subarray(bodyStart, bodyEnd),
      frame.subarray(headerEnd),
    );
    return { packet, media };
  },
};
