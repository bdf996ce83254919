import type { RawData, WebSocket } from 'ws';
import { GameStateError } from '../codec/error.js';
import { FRAME_HEADER_BYTES, MAX_FRAME_BYTES } from '../replication/index.js';
import {
  ADDRESS_BYTES,
  Close,
  readAddressed,
  writeAddressed,
  type FromServer,
  type ToServer,
} from '../room/protocol.js';
import type { Limits } from './limits.js';
import type { Metrics } from './metrics.js';
import { malformed, readMessage } from './reader.js';
import { TokenBucket } from '../common/token-bucket.js';

/** The client closed its socket on purpose, its page closed or reloaded, or the socket broke. */
export type Ending = 'left' | 'unloaded' | 'dropped';

export interface ClientListener {
  /** It may throw a `GameStateError`, with which the client is then refused. */
  message(message: Exclude<ToServer, { type: 'ping' }>): void;
  /**
   * Absent unless the client may send frames. Returns false for one that it has no allowance for,
   * which then counts as a message.
   */
  frame?(to: number, frame: Uint8Array): boolean;
  /** Called once. */
  ended(how: Ending): void;
}

/** One client's socket, held to the limits. Nothing is read from it once it has ended. */
export class Client {
  hasEnded = false;
  readonly limits: Limits;
  readonly #metrics?: Metrics;
  readonly #messages: TokenBucket;
  readonly #bytes: TokenBucket;
  #owesPong = false;
  #isReleased = false;
  /** While `isThere` waits for an answer. */
  #challenge?: { outcome: Promise<boolean>; settle(isThere: boolean): void };

  constructor(
    readonly socket: WebSocket,
    { limits, metrics }: { limits: Limits; metrics?: Metrics },
    public listener: ClientListener,
  ) {
    this.limits = limits;
    this.#metrics = metrics;
    this.#messages = new TokenBucket(limits.messages);
    this.#bytes = new TokenBucket(limits.bytes);
    socket.on('message', (data, isBinary) => this.#receive(data, isBinary));
    socket.on('ping', (data) => this.#charge(data.length) && this.#hasRoom() && socket.pong(data));
    socket.on('pong', (data) => {
      if (!this.#charge(data.length)) return;
      this.#owesPong = false;
      this.#challenge?.settle(true);
    });
    // ws has by then sent the close code that says why, such as 1009 for a message that is too large.
    socket.on('error', () => this.#end('dropped'));
    socket.on('close', (code) =>
      this.#end(code === Close.normal ? 'left' : code === Close.goingAway ? 'unloaded' : 'dropped'),
    );
  }

  /** False from the moment that either side begins to close. */
  get isOpen(): boolean {
    return !this.hasEnded && this.socket.readyState === this.socket.OPEN;
  }

  send(message: FromServer): void {
    if (this.#hasRoom()) this.socket.send(JSON.stringify(message));
  }

  /** A frame is dropped, like any packet that meets a full queue. */
  sendFrame(from: number, frame: Uint8Array): void {
    if (this.isOpen && this.socket.bufferedAmount < this.limits.unsentFrameBytes)
      this.socket.send(writeAddressed(from, frame));
  }

  refuse({ code, message }: GameStateError): void {
    if (!this.hasEnded) this.#metrics?.noteRefusal(code);
    this.send({ type: 'refused', code, message });
    this.close(Close.refused);
  }

  /** Ends it here, and leaves its socket open for another process to serve. */
  release(): void {
    this.#isReleased = true;
    this.#end('dropped');
  }

  close(code: number): void {
    if (!this.#isReleased) this.socket.close(code);
    this.#end('dropped');
  }

  /** To be called every `pingMs`. A machine that went to sleep would otherwise keep its seat. */
  keepAlive(): void {
    if (this.#owesPong) return this.#terminate();
    this.#owesPong = true;
    this.socket.ping();
  }

  /** Whether the other end of the socket answers a ping now. Browsers do so even for a frozen page. */
  isThere(): Promise<boolean> {
    if (this.#challenge) return this.#challenge.outcome;
    let resolve: (isThere: boolean) => void;
    const outcome = new Promise<boolean>((settle) => (resolve = settle));
    const timer = setTimeout(() => settle(false), this.limits.challengeMs);
    const settle = (isThere: boolean): void => {
      clearTimeout(timer);
      this.#challenge = undefined;
      resolve(isThere);
    };
    this.#challenge = { outcome, settle };
    this.socket.ping();
    return outcome;
  }

  #receive(data: RawData, isBinary: boolean): void {
    try {
      if (isBinary) return this.#receiveFrame(data as Buffer);
      if (!this.#charge((data as Buffer).length)) return;
      const message = readMessage(String(data));
      if (message?.type !== 'ping') return message && this.listener.message(message);
      const { sentAt } = message;
      this.send({ type: 'pong', sentAt, time: sentAt === undefined ? undefined : Date.now() });
    } catch (error) {
      if (!(error instanceof GameStateError)) throw error;
      this.refuse(error);
    }
  }

  #receiveFrame({ buffer, byteOffset, length }: Buffer): void {
    if (this.hasEnded) return;
    if (!this.listener.frame) throw malformed('text, not bytes');
    if (length < ADDRESS_BYTES + FRAME_HEADER_BYTES || length > ADDRESS_BYTES + MAX_FRAME_BYTES)
      throw malformed(`an address, and ${FRAME_HEADER_BYTES} to ${MAX_FRAME_BYTES} bytes`);
    // A Buffer's `slice` does not copy, and replication relies on a Uint8Array's, which does.
    const [to, frame] = readAddressed(new Uint8Array(buffer, byteOffset, length));
    if (!this.listener.frame(to, frame)) this.#charge(length);
  }

  /** Counts one message against the client's allowance. Returns whether to act on it. */
  #charge(byteCount: number): boolean {
    if (this.hasEnded) return false;
    const now = performance.now();
    if (this.#messages.take(1, now) && this.#bytes.take(byteCount, now)) return true;
    const { messages, bytes } = this.limits;
    const message = `A client may send ${messages.perSecond} messages and ${bytes.perSecond} bytes a second`;
    this.refuse(new GameStateError('limit-exceeded', message));
    return false;
  }

  /** A client that does not read is dropped, since it would not read a refusal either. */
  #hasRoom(): boolean {
    if (this.socket.bufferedAmount > this.limits.unsentBytes) this.#terminate();
    return !this.hasEnded;
  }

  #terminate(): void {
    this.socket.terminate();
    this.#end('dropped');
  }

  #end(how: Ending): void {
    if (this.hasEnded) return;
    this.hasEnded = true;
    this.#challenge?.settle(false);
    // Later, since this may be in the middle of telling a whole room about something else.
    queueMicrotask(() => this.listener.ended(how));
  }
}
