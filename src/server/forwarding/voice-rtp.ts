// Voice is plain Opus in RTP (RFC 7587), with its level in a header extension (RFC 6464 and RFC 8285).

import { randomInt } from 'node:crypto';
import { RTP_HEADER_BYTES } from '../../embedding/opus-rtp.js';
import { LEVEL_EXTENSION_ID, VOICE_PAYLOAD_TYPE } from '../webrtc/sdp.js';

const [PADDED, EXTENDED, MARKER] = [0x20, 0x10, 0x80];
const ONE_BYTE_EXTENSIONS = 0xbede;
const SAMPLES_IN_A_MS = 48;
const FRAME_SAMPLES = 960;
/** In dBov. A packet that does not say is taken for quiet speech. */
const UNKNOWN_LEVEL = -50;

export interface VoiceFrame {
  sequence: number;
  timestamp: number;
  /** In dBov, from -127 to 0. It is the speaker's own word. */
  level: number;
  payload: Buffer;
}

export function isVoice(rtp: Buffer): boolean {
  return rtp.length > RTP_HEADER_BYTES && (rtp[1]! & 0x7f) === VOICE_PAYLOAD_TYPE;
}

/** Nothing if it is cut short, or holds no sound. */
export function readVoice(rtp: Buffer): VoiceFrame | undefined {
  let start = RTP_HEADER_BYTES + 4 * (rtp[0]! & 0x0f);
  let level = UNKNOWN_LEVEL;
  if (rtp[0]! & EXTENDED) {
    if (start + 4 > rtp.length) return undefined;
    let at = rtp.readUInt16BE(start) === ONE_BYTE_EXTENSIONS ? start + 4 : Infinity;
    start += 4 + 4 * rtp.readUInt16BE(start + 2);
    // A zero byte is padding.
    for (; at + 1 < Math.min(start, rtp.length); at += rtp[at] ? 2 + (rtp[at]! & 0x0f) : 1)
      if (rtp[at]! >> 4 === LEVEL_EXTENSION_ID) level = -(rtp[at + 1]! & 0x7f);
  }
  const end = rtp.length - (rtp[0]! & PADDED ? rtp.at(-1)! : 0);
  if (start >= end) return undefined;
  const payload = rtp.subarray(start, end);
  return { sequence: rtp.readUInt16BE(2), timestamp: rtp.readUInt32BE(4), level, payload };
}

/** Makes one steady RTP stream of the talk spurts of any speakers, which is what a jitter buffer expects. */
export class VoiceWriter {
  /** Of the newest packet. The sequence starts low, since SRTP guesses wrongly if the first packets are lost across a wrap. */
  #last = { sequence: randomInt(0x7fff), timestamp: randomInt(2 ** 32), at: -Infinity };
  /** From the speaker's numbers to ours, and our first of this spurt. Absent between spurts. */
  #spurt?: { sequence: number; timestamp: number; count: number };

  constructor(readonly ssrc: number) {}

  endSpurt(): void {
    this.#spurt = undefined;
  }

  /** Within a spurt, gaps and reordering stay as they are. Nothing for a frame from before it. */
  write(frame: VoiceFrame, now: number): Buffer | undefined {
    const last = this.#last;
    const isFirst = !this.#spurt;
    const pause = last.at > -Infinity ? Math.round((now - last.at) * SAMPLES_IN_A_MS) : 0;
    const spurt = (this.#spurt ??= {
      sequence: last.sequence + 1 - frame.sequence,
      timestamp: last.timestamp + Math.max(FRAME_SAMPLES, pause) - frame.timestamp,
      count: 0,
    });
    const sequence = (frame.sequence + spurt.sequence) & 0xffff;
    const timestamp = (frame.timestamp + spurt.timestamp) >>> 0;
    const ahead = ((sequence - last.sequence) << 16) >> 16;
    if (ahead <= -spurt.count) return undefined;
    if (ahead > 0) {
      spurt.count += ahead;
      this.#last = { sequence, timestamp, at: now };
    }

    const rtp = Buffer.allocUnsafe(RTP_HEADER_BYTES + frame.payload.length);
    rtp[0] = 0x80;
    rtp[1] = VOICE_PAYLOAD_TYPE | (isFirst ? MARKER : 0);
    rtp.writeUInt16BE(sequence, 2);
    rtp.writeUInt32BE(timestamp, 4);
    rtp.writeUInt32BE(this.ssrc, 8);
    frame.payload.copy(rtp, RTP_HEADER_BYTES);
    return rtp;
  }
}
