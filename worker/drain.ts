import type { SendStream } from '../src/replication/sending/send-stream.js';

/** Frames bound a burst of RTP, and this bounds any other path's. */
const MAX_BURST = 48;

/** Sends a stream's due packets on a path that needs no frames, and returns when to call again. */
export function drain(
  stream: SendStream,
  now: number,
  send: (packet: Uint8Array) => void,
  room?: number,
): number {
  for (let count = 0, packet; count < MAX_BURST && (packet = stream.nextPacket(now, room)); count++)
    send(packet);
  return stream.dueAt(now);
}
