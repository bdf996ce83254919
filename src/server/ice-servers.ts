import { createHmac } from 'node:crypto';
import { isIPv6 } from 'node:net';
import { badValue, textOf } from '../codec/error.js';
import { isRecord, type IceServer } from '../room/protocol.js';

/** A TURN server that shares a secret with us, as coturn does with `use-auth-secret`. */
export interface TurnOptions {
  /** Such as `'turn:turn.example:3478'`. Add one with `?transport=tcp` for networks that block UDP. */
  urls: string | string[];
  /** The same as the TURN server's `static-auth-secret`. Players never see it. */
  secret: string;
  /** How long a credential lasts. A player is sent a new one halfway. Default 3,600. */
  ttlSeconds?: number;
}

/**
 * What an `iceServers` function returns. With no `ttlSeconds`, the credentials are taken to last
 * 600 s, or less if a user name starts with an earlier Unix time.
 */
export type IssuedIceServers =
  | IceServer[]
  | {
      /** The servers, with this player's credentials. */
      iceServers: IceServer | IceServer[];
      /** How long the credentials last. */
      ttlSeconds?: number;
    };

/**
 * Gets one player's servers, as from a hosted TURN service. It is called at each join and
 * reconnect, and again halfway to their expiry. If it fails, or takes over 1.5 s, the player joins
 * without them and gets them when they come. The server logs a failure, and asks again after 15 s.
 */
export type IceServersHook = (player: {
  /** The room's name. */
  room: string;
  /** The player's id. */
  id: string;
}) => IssuedIceServers | Promise<IssuedIceServers>;

const DEFAULT_TTL_SECONDS = 600;
/** After a hook has failed, or has not answered for this long, it is asked again. */
const RETRY_MS = 15_000;
/** A timer cannot wait for ever, and no hook is asked more often than once a second. */
const RENEWAL_MS = { least: 1000, most: 86_400_000 };

/** RFC 7064, section 3.1, and RFC 7065, section 3.1. */
const ICE_URL =
  /^(stun|turn)s?:(?:[\p{L}\p{N}_.-]+|\[([^\]]+)\])(?::(\d{1,5}))?(\?transport=(?:udp|tcp))?$/u;

/** The STUN and TURN servers that players are told about. */
export class IceServers {
  readonly #fixed: IceServer[];
  readonly hook?: IceServersHook;
  readonly #turn?: Required<TurnOptions>;
  #loggedAt = -Infinity;

  /** A mistake would otherwise show only in the players' browsers. */
  constructor(given: IceServer[] | IceServersHook = [], turn?: TurnOptions) {
    if (typeof given === 'function') this.hook = given;
    else if (!Array.isArray(given)) throw badValue('iceServers', 'an array or a function', given);
    this.#fixed = Array.isArray(given) ? given.map(checkServer) : [];
    this.#turn = turn && checkTurn(turn);
  }

  /** How long those of `issueFor` last. */
  get ttlSeconds(): number {
    return this.#turn?.ttlSeconds ?? Infinity;
  }

  lease(user: string, player: Parameters<IceServersHook>[0]): IceServerLease {
    return new IceServerLease(this, user, player);
  }

  /** All but the hook's. Credentials are as in draft-uberti-behave-turn-rest, section 2.2. */
  issueFor(user: string): IceServer[] {
    if (!this.#turn) return this.#fixed;
    const { urls, secret, ttlSeconds } = this.#turn;
    const username = `${Math.floor(Date.now() / 1000) + ttlSeconds}:${user}`;
    const credential = createHmac('sha1', secret).update(username).digest('base64');
    return [...this.#fixed, { urls, username, credential }];
  }

  /** A service that is down fails for every player, and is worth one line now and then. */
  logFailure(cause: unknown): void {
    if (performance.now() - this.#loggedAt < RETRY_MS) return;
    this.#loggedAt = performance.now();
    const what = 'the iceServers function failed, so players join without its servers:';
    console.error(`gamestate-rtp: ${what}`, JSON.stringify(textOf(cause)));
  }
}

/** One player's servers, renewed until `end`. */
export class IceServerLease {
  onRenewal?: (iceServers: IceServer[]) => void;
  #fromHook: IceServer[] = [];
  #timer?: ReturnType<typeof setTimeout>;
  #hasEnded = false;
  readonly #first: Promise<void>;

  constructor(
    readonly source: IceServers,
    readonly user: string,
    readonly player: Parameters<IceServersHook>[0],
  ) {
    this.#first = this.#renew();
  }

  get current(): IceServer[] {
    return [...this.#fromHook, ...this.source.issueFor(this.user)];
  }

  /** Resolves when the hook has answered or failed, or after `timeoutMs`. */
  async ready(timeoutMs: number): Promise<void> {
    if (!this.source.hook) return;
    let timer: ReturnType<typeof setTimeout> | undefined;
    await Promise.race([this.#first, new Promise((end) => (timer = setTimeout(end, timeoutMs)))]);
    clearTimeout(timer);
  }

  end(): void {
    this.#hasEnded = true;
    clearTimeout(this.#timer);
  }

  async #renew(): Promise<void> {
    const { source } = this;
    let { ttlSeconds } = source;
    if (source.hook) {
      this.#after(RETRY_MS, () => source.logFailure(`it did not answer in ${RETRY_MS} ms`));
      try {
        const issued = readIssued(await source.hook(this.player));
        this.#fromHook = issued.iceServers;
        ttlSeconds = Math.min(ttlSeconds, issued.ttlSeconds);
      } catch (cause) {
        source.logFailure(cause);
        ttlSeconds = (2 * RETRY_MS) / 1000;
      }
    }
    if (ttlSeconds < Infinity) this.#after(500 * ttlSeconds);
    if (!this.#hasEnded) this.onRenewal?.(this.current);
  }

  #after(delayMs: number, beforeRenewal?: () => void): void {
    clearTimeout(this.#timer);
    if (this.#hasEnded) return;
    const onTime = (): void => {
      beforeRenewal?.();
      void this.#renew();
    };
    const { least, most } = RENEWAL_MS;
    this.#timer = setTimeout(onTime, Math.max(least, Math.min(most, delayMs))).unref();
  }
}

function readIssued(issued: unknown): { iceServers: IceServer[]; ttlSeconds: number } {
  const { iceServers, ttlSeconds } = isRecord(issued) ? issued : { iceServers: issued };
  if (typeof iceServers !== 'object' || !iceServers)
    throw badValue('its result', 'an array, or { iceServers, ttlSeconds }', typeof iceServers);
  if (ttlSeconds !== undefined && !(typeof ttlSeconds === 'number' && ttlSeconds > 0))
    throw badValue('ttlSeconds', 'a number over 0', ttlSeconds);
  const servers = ([iceServers].flat() as IceServer[]).map(checkServer);
  const stated = ttlSeconds ?? Math.min(DEFAULT_TTL_SECONDS, ...servers.map(secondsLeftOf));
  return { iceServers: servers, ttlSeconds: stated };
}

/** A name that is made from a shared secret starts with the time of its expiry. */
function secondsLeftOf({ username = '' }: IceServer): number {
  const left = Number(/^\d{10}(?=:|$)/.exec(username)?.[0]) - Date.now() / 1000;
  return left > 0 ? left : Infinity;
}

function kindOf(url: unknown): 'stun' | 'turn' | undefined {
  const [, kind, ipv6, port = 3478, query] = (typeof url === 'string' && ICE_URL.exec(url)) || [];
  const isSound = (!ipv6 || isIPv6(ipv6)) && +port > 0 && +port <= 65_535;
  return isSound && (kind === 'turn' || (kind === 'stun' && !query)) ? kind : undefined;
}

function badUrl(path: string, expected: string, url: unknown): Error {
  const isList = typeof url === 'string' && /[,;\s]\s*(stun|turn)s?:/.test(url);
  return badValue(
    path,
    isList ? 'one URL in each string: give several as an array' : expected,
    url,
  );
}

/** Returns only the fields that a browser reads. */
function checkServer(server: IceServer): IceServer {
  const { urls, username, credential } = server ?? {};
  const hasCredentials = [username, credential].every((each) => each && typeof each === 'string');
  const list = [urls].flat();
  for (const url of list.length ? list : ['']) {
    const kind = kindOf(url);
    if (kind === 'stun' || (kind === 'turn' && hasCredentials)) continue;
    const expected = "like 'stun:host:3478', or like 'turn:host:3478' with credentials";
    throw badUrl('iceServers.urls', expected, url);
  }
  return hasCredentials ? { urls, username, credential } : { urls };
}

function checkTurn({ urls, secret, ttlSeconds = 3600 }: TurnOptions): Required<TurnOptions> {
  const list = [urls].flat();
  for (const url of list.length ? list : [''])
    if (kindOf(url) !== 'turn') throw badUrl('turn.urls', "like 'turn:host:3478'", url);
  // The value is left out, since it may end up in a log.
  if (typeof secret !== 'string' || !secret)
    throw badValue('turn.secret', 'text', secret ? typeof secret : secret);
  if (!Number.isInteger(ttlSeconds) || ttlSeconds < 60)
    throw badValue('turn.ttlSeconds', 'a whole number of 60 or more', ttlSeconds);
  return { urls, secret, ttlSeconds };
}
