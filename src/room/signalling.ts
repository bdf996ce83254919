import { GameStateError, textOf } from '../codec/error.js';
import { isFirefox } from '../facade/browser.js';
import { Identity } from './identity.js';
import type { RoomWish } from './listing.js';
import {
  Close,
  parseRecord,
  readAddressed,
  SIGNALLING_VERSION,
  writeAddressed,
  type FromServer,
  type PlayerData,
  type ToServer,
  type Welcome,
} from './protocol.js';
import { Reachability } from './reachability.js';

/** From opening a socket to the server's welcome. The server gives its `admit` hook 10 s. */
const JOIN_TIMEOUT_MS = 15_000;
/** The wait before each attempt doubles. Up to half is taken off at random, so that players do not all come at once. */
const RETRY = { firstMs: 250, mostMs: 5000 };
/** A socket can die without closing, so a quiet one is asked for a sign of life. */
const PING = { afterMs: 15_000, withinMs: 3000 };
/** When a new socket is opened to race an urgent ping, and how often it is opened afresh. */
const SPARE = { afterMs: 150, everyMs: 1000 };
/** After this many failures in a row, it is an outage. */
const FAILURES_BEFORE_PROBES = 2;
/** How often a first join is tried again at once, if it meets a process that is stopping. */
const RESTARTS = 3;

export interface Credentials {
  visit: string;
  data: PlayerData;
  token?: string | (() => string | Promise<string>);
  wish?: RoomWish;
}

export interface SocketOpener {
  openSocket(url: URL): WebSocket;
  /** With whom WebRTC can be used. */
  callsWith(): 'anyone' | 'a server' | 'no one';
}

export function canCall(opener: SocketOpener, isServer: boolean | undefined): boolean {
  return opener.callsWith() === 'anyone' || (opener.callsWith() === 'a server' && !!isServer);
}

/** The query is left out, since it may hold a secret. */
export function unreachable({ origin, pathname }: URL, what: string): GameStateError {
  return new GameStateError('server-unreachable', `The server of ${origin}${pathname} ${what}`);
}

export interface SignallingListener {
  message(message: FromServer): void;
  frame(from: number, frame: Uint8Array<ArrayBuffer>): void;
  /** An attempt failed, or the socket was lost. Another attempt follows, unless `close` is called. */
  offline(error: GameStateError): void;
}

/** A socket to the room server that keeps coming back. */
export class Signalling {
  isOnline = false;
  /** When our last join left. */
  joinedAt = 0;
  /** As the server last described it. */
  room: Welcome['room'];
  readonly #identity: Identity;
  /** Aborted when the present attempt, or the wait for the next, is over. */
  #attempt = new AbortController();
  #socket?: WebSocket;
  /** One timer serves in turn for the join's time-out, the ping, its answer and the retry. */
  #timer?: ReturnType<typeof setTimeout>;
  /** Present from a ping until the next message. */
  #ping?: { cancelSpare?: (kept?: WebSocket) => void };
  #failures = 0;
  #hasJoined = false;
  /** Absent if the server answers no probes. */
  #reachability?: Reachability;

  constructor(
    readonly url: URL,
    readonly credentials: Credentials,
    readonly opener: SocketOpener,
    readonly listener: SignallingListener,
  ) {
    this.#identity = new Identity(url, credentials.wish);
    void this.#open();
  }

  /** While offline it is dropped. Calls send their signals again. */
  send(message: ToServer): void {
    if (this.isOnline) this.#socket!.send(JSON.stringify(message));
  }

  sendFrame(to: number, frame: Uint8Array): void {
    if (this.isOnline) this.#socket!.send(writeAddressed(to, frame));
  }

  /**
   * Finds out soon whether the socket still works, and replaces it if not. If that `isUrgent`, a new
   * socket races the answer. A handshake takes longer, so it wins only if the old one is dead.
   */
  ping({ isUrgent = false } = {}): void {
    if (!this.isOnline) return;
    if (!this.#ping) {
      this.#ping = {};
      this.send({ type: 'ping' });
      this.#after(PING.withinMs, () => this.#fail(this.#unreachable('stopped answering')));
    }
    if (isUrgent && !this.#ping.cancelSpare) this.#openSpare(SPARE.afterMs);
  }

  async readToken(): Promise<string | undefined> {
    const { token } = this.credentials;
    try {
      // A function is not called before the constructor has returned.
      return await (typeof token === 'function' ? Promise.resolve().then(token) : token);
    } catch (cause) {
      const message = `The token function threw: ${textOf(cause)}`;
      throw new GameStateError('listener-failed', message, { cause });
    }
  }

  /** With `mayReturn`, the server takes it for a drop, and not for leaving. */
  close({ mayReturn = false } = {}): void {
    if (this.#attempt.signal.aborted) return;
    this.#endAttempt(mayReturn ? Close.stale : Close.normal);
    this.#attempt.abort();
    this.#reachability?.stop();
    this.#identity.release();
  }

  /** The next join with the same wish is not to come back here. */
  forgetRoom(): void {
    this.#identity.noteRoom();
  }

  /** Stays open until `work` is done. A join that follows waits for that, and finds our place free. */
  closeAfter(work: Promise<void>): Promise<void> {
    return this.#identity.holdUntil(work.finally(() => this.close()));
  }

  async #open(spare?: WebSocket): Promise<void> {
    this.#endAttempt(Close.stale);
    this.#socket = spare;
    const { signal } = this.#attempt;
    const { visit, data, wish } = this.credentials;
    this.#after(JOIN_TIMEOUT_MS, () => this.#fail(this.#unreachable('did not answer in time')));
    let token: string | undefined;
    try {
      token = await this.readToken();
    } catch (error) {
      if (!signal.aborted) this.#fail(error as GameStateError);
    }
    if (signal.aborted) return;
    this.#connect({
      type: 'join',
      version: SIGNALLING_VERSION,
      secret: this.#identity.secret,
      visit,
      data,
      token,
      takesPackets: true,
      isSocketOnly: this.opener.callsWith() === 'no one' || undefined,
      isSocketOnlyInMesh: this.opener.callsWith() === 'a server' || undefined,
      takesVoice: this.opener.callsWith() === 'anyone' || undefined,
      wish,
      lastRoom: wish && (this.room?.name ?? this.#identity.lastRoom),
      isReconnect: wish && !!this.room,
    });
  }

  #connect(join: ToServer): void {
    const { signal } = this.#attempt;
    let socket: WebSocket;
    try {
      socket = this.#socket ??= this.opener.openSocket(this.url);
    } catch (cause) {
      return this.#fail(this.#unreachable(`may not be used from this page (${textOf(cause)})`));
    }
    const onClose = (code?: number): void => {
      // The process that we reached is stopping, and a balancer may have another.
      if (code === Close.restart && !this.#hasJoined && this.#failures++ < RESTARTS)
        return void this.#open();
      this.#fail(
        this.#unreachable('cannot be reached. Check that it is running, and at that address'),
      );
    };
    const onOpen = (): void => {
      this.joinedAt = performance.now();
      socket.send(JSON.stringify(join));
    };
    socket.binaryType = 'arraybuffer';
    socket.onopen = () => signal.aborted || onOpen();
    socket.onmessage = ({ data }) => signal.aborted || this.#receive(data);
    socket.onclose = ({ code }) => signal.aborted || onClose(code);
    if (socket.readyState === socket.OPEN) onOpen();
    else if (socket.readyState === socket.CLOSED) onClose();
  }

  /** Our address may have changed, and then the old socket is dead, though nothing has said so. */
  #openSpare(delayMs: number, earlier?: WebSocket): void {
    const ping = this.#ping!;
    const timer = setTimeout(() => {
      earlier?.close();
      const spare = this.opener.openSocket(this.url);
      this.#openSpare(SPARE.everyMs, spare);
      spare.onopen = () => {
        spare.onopen = null;
        this.#endPing(spare);
        void this.#open(spare);
        this.listener.offline(this.#unreachable('stopped answering'));
      };
    }, delayMs);
    ping.cancelSpare = (kept) => {
      clearTimeout(timer);
      if (earlier !== kept) earlier?.close();
    };
  }

  #endPing(kept?: WebSocket): void {
    this.#ping?.cancelSpare?.(kept);
    this.#ping = undefined;
  }

  #noteAlive(): void {
    this.#endPing();
    this.#after(PING.afterMs, () => this.ping());
  }

  #receive(data: unknown): void {
    if (data instanceof ArrayBuffer && this.isOnline) {
      if (this.#ping) this.#noteAlive();
      return this.listener.frame(...readAddressed(new Uint8Array(data)));
    }
    const message = parseRecord(String(data)) as FromServer | undefined;
    if (typeof message?.type !== 'string')
      return this.#fail(this.#unreachable('is not a gamestate-rtp server'));
    if (message.type === 'refused')
      return this.#fail(new GameStateError(message.code, message.message));
    if (message.type === 'duplicate') {
      this.#identity.renew();
      return void this.#open();
    }
    if (message.type === 'welcome') this.#goOnline(message);
    if (!this.isOnline && message.type !== 'dismissed') return;
    this.#noteAlive();
    this.listener.message(message);
  }

  #goOnline({ answersProbes, room }: Welcome): void {
    this.isOnline = this.#hasJoined = true;
    this.room = room;
    this.#identity.noteRoom(room?.name);
    this.#failures = 0;
    this.#reachability?.stop();
    if (!answersProbes) return void (this.#reachability = undefined);
    if (this.#reachability) return;
    this.#reachability = new Reachability(this.url);
    // Firefox must not try sockets that will fail, so it has to know beforehand that probes work.
    if (isFirefox()) void this.#reachability.probe();
  }

  #fail(error: GameStateError): void {
    const hasHung = !!this.#ping;
    this.#endAttempt(Close.stale);
    const reachability = this.#reachability;
    const waitMs = Math.min(RETRY.mostMs, RETRY.firstMs * 2 ** this.#failures++);
    const retry = (): void => {
      if (reachability?.isProven && reachability.isDown) this.#after(waitMs, retry);
      else void this.#open();
    };
    this.#after(waitMs * (1 - Math.random() / 2), retry);
    globalThis.addEventListener?.('online', () => void this.#open(), {
      signal: this.#attempt.signal,
    });
    if (error.code !== 'server-unreachable') reachability?.stop();
    else if (this.#failures >= FAILURES_BEFORE_PROBES || hasHung)
      reachability?.watch(() => {
        // Node 20 has no global WebSocket.
        if (!this.#socket || this.#socket.readyState !== this.#socket.OPEN) void this.#open();
      });
    this.listener.offline(error);
  }

  #endAttempt(closeCode: number): void {
    this.#attempt.abort();
    this.#attempt = new AbortController();
    clearTimeout(this.#timer);
    this.#endPing();
    this.#socket?.close(closeCode);
    this.#socket = undefined;
    this.isOnline = false;
  }

  #after(delayMs: number, action: () => void): void {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(action, delayMs);
  }

  #unreachable(what: string): GameStateError {
    return unreachable(this.url, what);
  }
}
