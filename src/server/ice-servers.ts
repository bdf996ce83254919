import { createHmac } from 'node:crypto';
import { badValue } from '../codec/error.js';
import type { IceServer } from '../room/protocol.js';

/** A TURN server that shares a secret with us, as coturn does with `use-auth-secret`. */
export interface TurnOptions {
  /** Such as `'turn:turn.example:3478'`. Add one with `?transport=tcp` for networks that block UDP. */
  urls: string | string[];
  secret: string;
  /** How long a credential lasts. A player is sent a new one halfway. Default 3,600. */
  ttlSeconds?: number;
}

const STUN_URL = /^stuns?:[^\s/?]+$/;
const TURN_URL = /^turns?:[^\s/?]+(\?transport=(udp|tcp))?$/;

/** The STUN and TURN servers that players are told about. */
export class IceServers {
  /** How often a player needs them anew. */
  readonly refreshMs: number;
  readonly #fixed: IceServer[];
  readonly #turn?: Required<TurnOptions>;

  /** A mistake would otherwise show only in the players' browsers. */
  constructor(fixed: IceServer[] = [], turn?: TurnOptions) {
    if (!Array.isArray(fixed)) throw badValue('iceServers', 'an array', fixed);
    for (const server of fixed) checkFixed(server);
    this.#fixed = fixed;
    this.#turn = turn && checkTurn(turn);
    this.refreshMs = 500 * (this.#turn?.ttlSeconds ?? Infinity);
  }

  /** Credentials as in draft-uberti-behave-turn-rest, section 2.2. */
  issueFor(user: string): IceServer[] {
    if (!this.#turn) return this.#fixed;
    const { urls, secret, ttlSeconds } = this.#turn;
    const username = `${Math.floor(Date.now() / 1000) + ttlSeconds}:${user}`;
    const credential = createHmac('sha1', secret).update(username).digest('base64');
    return [...this.#fixed, { urls, username, credential }];
  }
}

function checkFixed(server: IceServer): void {
  for (const url of [server?.urls].flat()) {
    if (STUN_URL.test(url) || (TURN_URL.test(url) && server.username && server.credential))
      continue;
    const expected = "like 'stun:host:3478', or like 'turn:host:3478' with credentials";
    throw badValue('iceServers.urls', expected, url);
  }
}

function checkTurn({ urls, secret, ttlSeconds = 3600 }: TurnOptions): Required<TurnOptions> {
  const list = [urls].flat();
  for (const url of list.length ? list : [''])
    if (!TURN_URL.test(url)) throw badValue('turn.urls', "like 'turn:host:3478'", url);
  // The value is left out, since it may end up in a log.
  if (typeof secret !== 'string' || !secret)
    throw badValue('turn.secret', 'text', secret ? typeof secret : secret);
  if (!Number.isInteger(ttlSeconds) || ttlSeconds < 60)
    throw badValue('turn.ttlSeconds', 'a whole number of 60 or more', ttlSeconds);
  return { urls, secret, ttlSeconds };
}
