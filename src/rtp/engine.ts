import type { AnyObject } from '../codec/layout.js';
import type { Emit, Messaging } from '../replication/index.js';
import type { PublishSettings } from '../common/publish-settings.js';

/** How many other SSRCs one endpoint keeps track of. */
export const MAX_SOURCES = 256;

export interface Origin {
  address: string;
  port: number;
}

/** `feedback` is RTCP that goes only to those who agreed to it. */
export type Channel = 'rtp' | 'rtcp' | 'feedback';

export interface Outputs {
  emit: Emit;
  send(channel: Channel, packet: Uint8Array): void;
}

/** The protocol behind an endpoint. Like replication, it does no I/O and has no clock. */
export interface Engine {
  publish(objects: readonly AnyObject[], settings: PublishSettings, now: number): void;
  remove(key: string, now: number): void;
  /** Absent where the payload has no messages. */
  readonly messages?: Messaging;
  /** There is a new destination, which has none of our state. */
  greet(now: number): void;
  /** Whatever is wrong with a datagram becomes an event. */
  receive(datagram: Uint8Array, from: Origin, now: number): void;
  /** To be called every `ADVANCE_MS`. */
  advance(now: number): void;
  /** Sends what is due, and returns when to call again. */
  pump(now: number): number;
  /** Says goodbye. */
  close(now: number): void;
}
