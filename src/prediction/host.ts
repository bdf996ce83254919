import { badValue } from '../codec/error.js';
import type { SessionCore } from '../session/core.js';

export interface HostOptions {
  /** The id of the peer that rules, or `'self'` in that peer's own page. By default, the room's server. */
  host?: string;
}

export function hostIdOf(session: SessionCore, { host = session.server }: HostOptions): string {
  if (typeof host === 'string') return host;
  throw badValue('host', "a peer's id or 'self', in a room that no server rules", host);
}

/** A player is given as a peer, its id, or `'self'`. */
export function nameOf(player: { id: string } | string): string {
  const name = typeof player === 'string' ? player : player?.id;
  if (typeof name !== 'string') throw badValue('player', "a peer, its id, or 'self'", player);
  return name;
}
