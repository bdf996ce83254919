import type { GameStateError } from '../codec/error.js';
import { NodeGame } from '../node/node-game.js';
import type { NetworkConditions } from '../protocol/messages.js';
import type { RoomEntry } from '../server/finding/room-entry.js';
import { ServerGame, type ServerGameOptions } from '../server/game/server-game.js';
import type { PeerState } from '../session/peer.js';
import type { SessionOptions } from '../session/session.js';
import { VirtualClock } from './virtual-clock.js';

/** The clock, the chance and the paths that the games of one test share. */
export class VirtualNetwork {
  readonly clock = new VirtualClock();
  /** The errors that no listener has heard. */
  readonly failures: unknown[] = [];
  #state: number;

  constructor(seed: number) {
    this.#state = seed;
  }

  /** A Weyl sequence, mixed as in MurmurHash3's finaliser. */
  random32(): number {
    let value = (this.#state = (this.#state + 0x9e3779b9) | 0);
    value = Math.imul(value ^ (value >>> 16), 0x85ebca6b);
    value = Math.imul(value ^ (value >>> 13), 0xc2b2ae35);
    return (value ^ (value >>> 16)) >>> 0;
  }

  /** Takes a packet over each of these links in turn. */
  carry(
    packet: Uint8Array,
    links: NetworkConditions[],
    arrive: (packet: Uint8Array) => void,
  ): void {
    let waitMs = 0;
    for (const { loss = 0, delayMs = 0, jitterMs = 0 } of links) {
      if (this.random32() < loss * 2 ** 32) return;
      waitMs += delayMs + (this.random32() / 2 ** 32) * jitterMs;
    }
    const copy = packet.slice();
    this.clock.schedule(() => arrive(copy), waitMs);
  }

  createPlayerGame(options: SessionOptions): NodeGame {
    return new (this.#onNetwork(NodeGame))(options);
  }

  createServerGame(entry: RoomEntry, options: ServerGameOptions): ServerGame {
    return new (this.#onNetwork(ServerGame<never>))(entry, options);
  }

  #onNetwork<Class extends typeof NodeGame | typeof ServerGame<never>>(Base: Class): Class {
    const { clock, failures } = this;
    const random32 = (): number => this.random32();
    return class extends (Base as typeof NodeGame) {
      override now(): number {
        return clock.now();
      }

      override random32(): number {
        return random32();
      }

      override schedule(action: () => void, delayMs: number): () => void {
        return clock.schedule(action, delayMs);
      }

      override report(error: GameStateError, peer?: PeerState, more?: object): void {
        if (this.isHeard('error') && !this.closed) super.report(error, peer, more);
        else failures.push(error);
      }
    } as Class;
  }
}
