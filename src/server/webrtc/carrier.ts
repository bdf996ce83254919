// A page's carrier is a silent Opus track with a packet in each frame. The server has no encoder and
// no transform, and so makes and reads that RTP itself (RFC 3550, section 5.1):
//
//   V P X CC | M PT | sequence | timestamp | SSRC | CSRCs | [ extension ] | Opus frame

import { randomInt } from 'node:crypto';
import { opus } from '../../embedding/opus.js';
import { isPacket } from '../../replication/wire/packet.js';
import { OPUS_PAYLOAD_TYPE } from './sdp.js';

const HEADER_BYTES = 12;
const VERSION_2 = 0x80;
const EXTENDED = 0x10;
/** One empty frame of 20 ms, and its length on Opus's 48 kHz clock. */
const SILENCE = Uint8Array.of(0xf8);
const FRAME_TICKS = 960;

/** The longest packet that a frame has room for. */
export const CARRIER_ROOM = opus.room(SILENCE);

export class CarrierWriter {
  readonly ssrc = randomInt(1, 2 ** 32);
  /** It starts low, since SRTP guesses wrongly if the first packets are lost across a wrap. */
  #sequence = randomInt(2 ** 15);
  #timestamp = randomInt(2 ** 32);

  write(packet: Uint8Array): Buffer {
    const frame = opus.embed(SILENCE, packet);
    const rtp = Buffer.allocUnsafe(HEADER_BYTES + frame.length);
    rtp[0] = VERSION_2;
    rtp[1] = OPUS_PAYLOAD_TYPE;
    rtp.writeUInt16BE(this.#sequence++ & 0xffff, 2);
    rtp.writeUInt32BE((this.#timestamp += FRAME_TICKS) >>> 0, 4);
    rtp.writeUInt32BE(this.ssrc, 8);
    rtp.set(frame, HEADER_BYTES);
    return rtp;
  }
}

/** Nothing for RTCP, and for RTP that holds no packet of ours. */
export function readCarrier(rtp: Uint8Array): Uint8Array | undefined {
  if (rtp.length <= HEADER_BYTES || (rtp[1]! & 0x7f) !== OPUS_PAYLOAD_TYPE) return undefined;
  let at = HEADER_BYTES + 4 * (rtp[0]! & 0x0f);
  if (rtp[0]! & EXTENDED) at += 4 + 4 * ((rtp[at + 2]! << 8) | rtp[at + 3]!);
  // A Buffer's `slice` does not copy, and replication relies on a Uint8Array's, which does.
  const frame = new Uint8Array(rtp.buffer, rtp.byteOffset, rtp.length).subarray(at);
  const packet = opus.extract(frame)?.packet;
  return packet && isPacket(packet) ? packet : undefined;
}
