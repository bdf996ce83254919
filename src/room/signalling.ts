import { GameStateError } from '../codec/error.js';
import { Identity } from './identity.js';
import {
  Close,
  parseRecord,
  SIGNALLING_VERSION,
  type FromServer,
  type PlayerData,
  type ToServer,
} from './protocol.js';

/** From opening a socket to the server's welcome. The server gives its `admit` hook 10 s. */
const JOIN_TIMEOUT_MS = 15_000;
/** The wait before each attempt doubles. Up to half is taken off at random, so that players do not all come at once. */
const RETRY = { firstMs: 250, mostMs: 5000 };
/** A socket can die without closing, so a quiet one is asked for a sign of life. */
const PING = { afterMs: 15_000, withinMs: 3000 };

export interface Credentials {
  visit: string;
  data: PlayerData;
  token?: string | (() => string | Promise<string>);
}

export interface SignallingListener {
  message(message: FromServer): void;
  /** An attempt failed, or the socket was lost. Another attempt follows, unless `close` is called. */
  offline(error: GameStateError): void;
}

/** A socket to the room server that keeps coming back. */
export class Signalling {
  isOnline = false;
  readonly #identity: Identity;
  /** Aborted when the present attempt, or the wait for the next, is over. */
  #attempt = new AbortController();
  #socket?: WebSocket;
  /** One timer serves in turn for the join's time-out, the ping, its answer and the retry. */
  #timer?: ReturnType<typeof setTimeout>;
  #isPinging = false;
  #failures = 0;

  constructor(
    readonly url: URL,
    readonly credentials: Credentials,
    readonly listener: SignallingListener,
  ) {
    this.#identity = new Identity(url);
    void this.#open();
  }

  /** While offline it is dropped. Calls send their signals again. */
  send(message: ToServer): void {
    if (this.isOnline) this.#socket!.send(JSON.stringify(message));
  }

  /** Finds out soon whether the socket still works, and replaces it if not. */
  ping(): void {
    if (!this.isOnline || this.#isPinging) return;
    this.#isPinging = true;
    this.send({ type: 'ping' });
    this.#after(PING.withinMs, () => this.#fail(this.#unreachable('stopped answering')));
  }

  /** With `mayReturn`, the server takes it for a drop, and not for leaving. */
  close({ mayReturn = false } = {}): void {
    if (this.#attempt.signal.aborted) return;
    this.#endAttempt(mayReturn ? Close.stale : Close.normal);
    this.#attempt.abort();
    this.#identity.release();
  }

  async #open(): Promise<void> {
    this.#endAttempt(Close.stale);
    const { signal } = this.#attempt;
    const { visit, data, token: source } = this.credentials;
    this.#after(JOIN_TIMEOUT_MS, () => this.#fail(this.#unreachable('did not answer in time')));
    let token: string | undefined;
    try {
      // A function that throws must not fail the attempt before the constructor has returned.
      token = await (typeof source === 'function' ? Promise.resolve().then(source) : source);
    } catch (cause) {
      const message = `The token function threw: ${String(cause)}`;
      if (!signal.aborted) this.#fail(new GameStateError('listener-failed', message, { cause }));
    }
    if (signal.aborted) return;
    const { secret } = this.#identity;
    this.#connect({ type: 'join', version: SIGNALLING_VERSION, secret, visit, data, token });
  }

  #connect(join: ToServer): void {
    const { signal } = this.#attempt;
    let socket: WebSocket;
    try {
      socket = this.#socket = new WebSocket(this.url);
    } catch (cause) {
      return this.#fail(this.#unreachable(`may not be used from this page (${String(cause)})`));
    }
    const onClose = (): void =>
      this.#fail(
        this.#unreachable('cannot be reached. Check that it is running, and at that address'),
      );
    socket.addEventListener('open', () => socket.send(JSON.stringify(join)), { signal });
    socket.addEventListener('message', ({ data }) => this.#receive(data), { signal });
    socket.addEventListener('close', onClose, { signal });
  }

  #receive(data: unknown): void {
    const message = parseRecord(String(data)) as FromServer | undefined;
    if (typeof message?.type !== 'string')
      return this.#fail(this.#unreachable('is not a gamestate-rtp server'));
    if (message.type === 'refused')
      return this.#fail(new GameStateError(message.code, message.message));
    if (message.type === 'duplicate') {
      this.#identity.renew();
      return void this.#open();
    }
    if (message.type === 'welcome') {
      this.isOnline = true;
      this.#failures = 0;
    }
    if (!this.isOnline && message.type !== 'dismissed') return;
    this.#isPinging = false;
    this.#after(PING.afterMs, () => this.ping());
    this.listener.message(message);
  }

  #fail(error: GameStateError): void {
    this.#endAttempt(Close.stale);
    const waitMs = Math.min(RETRY.mostMs, RETRY.firstMs * 2 ** this.#failures++);
    const retry = (): void => void this.#open();
    this.#after(waitMs * (1 - Math.random() / 2), retry);
    addEventListener('online', retry, { signal: this.#attempt.signal });
    this.listener.offline(error);
  }

  #endAttempt(closeCode: number): void {
    this.#attempt.abort();
    this.#attempt = new AbortController();
    clearTimeout(this.#timer);
    this.#socket?.close(closeCode);
    this.#socket = undefined;
    this.isOnline = false;
  }

  #after(delayMs: number, action: () => void): void {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(action, delayMs);
  }

  /** The query is left out, since it may hold a secret. */
  #unreachable(what: string): GameStateError {
    const { origin, pathname } = this.url;
    return new GameStateError('server-unreachable', `The server of ${origin}${pathname} ${what}`);
  }
}
