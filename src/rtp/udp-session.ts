import { randomInt } from 'node:crypto';
import type { AnyObject } from '../codec/layout.js';
import type { TypeDefinition } from '../codec/type-definition.js';
import { ErrorGate } from '../common/error-gate.js';
import { Loop, type OutgoingMessage, type ReplicaEvent } from '../replication/index.js';
import type { PublishSettings } from '../common/publish-settings.js';
import { closedError } from '../session/event-hub.js';
import { checkMaxBitrate } from '../session/publishing.js';
import { Session, type SessionOptions } from '../session/session.js';
import type { Engine, Outputs } from './engine.js';
import type { Destination } from './sdp.js';
import { Transport } from './transport.js';

/** The options that both kinds of endpoint take. */
export interface UdpOptions<D extends TypeDefinition = never> extends SessionOptions<D> {
  /** The IPv4 or IPv6 address to bind. Default 127.0.0.1: plain RTP is neither encrypted nor authenticated. */
  address?: string;
  /** The UDP port for RTP. By default, any that is free. */
  port?: number;
  /** The most to send to each destination from each SSRC, in bits per second. Default 1,000,000. */
  maxBitrate?: number;
}

export function random32(): number {
  return randomInt(2 ** 32);
}

/** A session on a UDP port. It keeps the process alive until it is closed. */
export abstract class UdpSession<D extends TypeDefinition = never> extends Session<D> {
  /** @internal */
  abstract readonly engine: Engine;
  /** @internal */
  readonly transport: Transport;
  /** @internal */
  readonly maxBitrate: number;
  /** @internal */
  readonly outputs: Outputs = {
    emit: (event) => this.#events.push(event),
    send: (channel, packet) => this.transport.send(channel, packet),
  };
  readonly #events: ReplicaEvent[] = [];
  readonly #loop = new Loop(this, {
    advance: (now) => this.engine.advance(now),
    pump: (now) => {
      const due = this.engine.pump(now);
      this.receive(this.#events.splice(0));
      return due;
    },
  });
  #isWaking = false;
  #closing?: Promise<void>;

  protected constructor(options: UdpOptions<D>) {
    super(options);
    const { address = '127.0.0.1' } = options;
    this.maxBitrate = checkMaxBitrate(options.maxBitrate);
    const errors = new ErrorGate();
    this.transport = new Transport(address, {
      datagram: (bytes, from) => {
        if (this.closed) return;
        this.engine.receive(bytes, from, this.now());
        this.#loop.turn();
      },
      error: (error) => errors.admits(error, this.now()) && this.report(error),
    });
  }

  /** The IP address that it is bound to. */
  get address(): string {
    return this.transport.address;
  }

  /** The UDP port that it is bound to. */
  get port(): number {
    return this.transport.port;
  }

  /** Ends all events and waits at once, says goodbye, and frees the port. */
  close(): Promise<void> {
    if (this.closed) return this.#closing ?? Promise.resolve();
    this.#loop.stop();
    this.end(closedError('endpoint'));
    this.engine.close(this.now());
    return (this.#closing = this.transport.close());
  }

  /** @internal */
  sendState(objects: AnyObject[], _handles: unknown, settings: PublishSettings): void {
    this.engine.publish(objects, settings, this.now());
    this.wake();
  }

  /** @internal */
  sendRemoval(key: string): void {
    this.engine.remove(key, this.now());
    this.wake();
  }

  /** @internal */
  sendMessage(outgoing: OutgoingMessage): void {
    this.engine.messages!.send(outgoing, this.now());
    this.wake();
  }

  /** @internal */
  cancelMessage(ticket: number): void {
    this.engine.messages!.cancel(ticket, this.now());
  }

  /** @internal */
  pauseMessages(isPaused: boolean): void {
    this.engine.messages!.isReady = () => !isPaused;
  }

  /** @internal */
  addDestination(destination: Destination): () => void {
    if (this.closed) throw closedError('endpoint');
    const stop = this.transport.add(destination);
    this.engine.greet(this.now());
    this.messenger.noteLinkOpened({ id: 0, twoWay: false, receives: true });
    this.wake();
    return stop;
  }

  /** @internal Sends at the end of this turn, so that all that it publishes can share a packet. */
  wake(): void {
    if (this.#isWaking) return;
    this.#isWaking = true;
    queueMicrotask(() => {
      this.#isWaking = false;
      if (!this.closed) this.#loop.turn();
    });
  }
}
