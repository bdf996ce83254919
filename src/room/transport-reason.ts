import type { Transport } from '../replication/index.js';

/**
 * Why a player's packets do not take RTP.
 *
 * - `connecting`: a direct path has been looked for, for less than 5 s.
 * - `udp-blocked`: none has been found. The search goes on.
 * - `udp-lost`: there was one, and it has fallen silent. The search goes on.
 * - `udp-off`: the server runs with `udp: false`.
 * - `no-webrtc`: a browser has no WebRTC.
 * - `no-rtp`: WebRTC works, but only its data channel.
 */
export type TransportReason =
  'connecting' | 'udp-blocked' | 'udp-lost' | 'udp-off' | 'no-webrtc' | 'no-rtp';

/** A direct path is nearly always found well within this. */
const CONNECTING_MS = 5000;

/** What one end knows of the direct path to the other. */
export interface DirectPath {
  /** Why none is looked for. */
  readonly obstacle?: 'udp-off' | 'no-webrtc';
  readonly soughtSince: number;
  hasWorked: boolean;
}

export function reasonOf(
  transport: Transport,
  { obstacle, hasWorked, soughtSince }: DirectPath,
  now: number,
): TransportReason | undefined {
  if (transport !== 'websocket') return transport === 'rtp' ? undefined : 'no-rtp';
  if (obstacle || hasWorked) return obstacle ?? 'udp-lost';
  return now - soughtSince < CONNECTING_MS ? 'connecting' : 'udp-blocked';
}
