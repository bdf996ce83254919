// A page's carrier is a silent Opus track with a packet in each frame. Node has no encoder and no
// transform, and so makes that RTP itself (RFC 3550, section 5.1):
//
//   V P X CC | M PT | sequence | timestamp | SSRC | Opus frame

import { opus, embedAfter } from './opus.js';

export const RTP_HEADER_BYTES = 12;
const VERSION_2 = 0x80;
/** The shortest silence: one empty frame of 20 ms. */
const EMPTY_FRAME: Uint8Array = Uint8Array.of(0xf8);
/** 20 ms on Opus's 48 kHz clock. */
const FRAME_SAMPLES = 960;

/** The longest packet that an empty frame has room for. */
export const CARRIER_ROOM = opus.room(EMPTY_FRAME);

export class OpusRtpWriter {
  #sequence: number;
  #timestamp: number;

  /** `random` gives 32 bits. */
  constructor(
    readonly ssrc: number,
    readonly payloadType: number,
    random: () => number,
    readonly silence = EMPTY_FRAME,
  ) {
    // It starts low, since SRTP guesses wrongly if the first packets are lost across a wrap.
    this.#sequence = random() & 0x7fff;
    this.#timestamp = random() | 0;
  }

  write<Bytes extends Uint8Array>(packet: Uint8Array, allocate: (length: number) => Bytes): Bytes {
    const rtp = embedAfter(RTP_HEADER_BYTES, this.silence, packet, allocate);
    this.#timestamp = (this.#timestamp + FRAME_SAMPLES) | 0;
    rtp[0] = VERSION_2;
    rtp[1] = this.payloadType;
    rtp[2] = this.#sequence >> 8;
    rtp[3] = this.#sequence++;
    for (let at = 0; at < 4; at++) {
      rtp[4 + at] = this.#timestamp >> (24 - 8 * at);
      rtp[8 + at] = this.ssrc >> (24 - 8 * at);
    }
    return rtp;
  }
}
