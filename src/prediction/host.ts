import { badValue } from '../codec/error.js';
import type { SessionCore } from '../session/core.js';
import { checkRange } from '../session/publishing.js';

/** Says whose word counts, in a room that no server rules. */
export interface HostOptions {
  /** The id of the peer that rules, or `'self'` in that peer's own page. By default, the room's server. */
  host?: string;
}

export function hostIdOf(session: SessionCore, { host = session.server }: HostOptions): string {
  if (typeof host === 'string') return host;
  throw badValue('host', "a peer's id or 'self', in a room that no server rules", host);
}

/** How often a second a host publishes. */
export function tickRateOf({ ticker }: SessionCore, { tickRate }: { tickRate?: number }): number {
  if (ticker && tickRate !== undefined)
    throw badValue('tickRate', 'given to serveRooms on a server', tickRate);
  return ticker?.rate ?? checkRange('tickRate', tickRate ?? 20, 1, 240);
}

/** A player is given as a peer, its id, or `'self'`. */
export function nameOf(player: { id: string } | string): string {
  const name = typeof player === 'string' ? player : player?.id;
  if (typeof name !== 'string') throw badValue('player', "a peer, its id, or 'self'", player);
  return name;
}
