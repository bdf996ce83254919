import { RTP_HEADER_BYTES } from '../../embedding/opus-rtp.js';
import { packetIn } from '../../embedding/opus.js';
import { isPacket } from '../../replication/index.js';
import { OPUS_PAYLOAD_TYPE } from './sdp.js';

const EXTENDED = 0x10;

/** Nothing for RTCP, and for RTP that holds no packet of ours. */
export function readCarrier(rtp: Uint8Array): Uint8Array | undefined {
  if (rtp.length <= RTP_HEADER_BYTES || (rtp[1]! & 0x7f) !== OPUS_PAYLOAD_TYPE) return undefined;
  let at = RTP_HEADER_BYTES + 4 * (rtp[0]! & 0x0f);
  if (rtp[0]! & EXTENDED) at += 4 + 4 * ((rtp[at + 2]! << 8) | rtp[at + 3]!);
  // A Buffer's `slice` does not copy, and replication relies on a Uint8Array's, which does.
  const frame = new Uint8Array(rtp.buffer, rtp.byteOffset, rtp.length).subarray(at);
  const packet = packetIn(frame);
  return packet && isPacket(packet) ? packet : undefined;
}
