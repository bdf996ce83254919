import { GameStateError } from '../codec/error.js';
import { Close, type Presence } from '../room/protocol.js';
import type { Client, Ending } from './client.js';
import type { IceServerLease } from './ice-servers.js';
import type { Limits } from './limits.js';
import { TokenBucket } from '../common/token-bucket.js';

/** A client whom the hook has admitted. */
export interface Member {
  readonly client: Client;
  readonly presence: Presence;
  /** A hash of its secret and the room's name. */
  readonly key: string;
  /** Its page reads binary messages. */
  readonly takesPackets: boolean;
  readonly iceServers: IceServerLease;
}

export interface RoomSettings {
  maxPlayers: number;
  /** From one player to another in a mesh, in bits per second. Absent if relaying is off. */
  relayBitrate?: number;
  limits: Limits;
}

/** The sockets of one room. What their signals lead to depends on the kind of room. */
export abstract class ServerRoom {
  /** By id. */
  readonly members = new Map<string, Member>();
  readonly #joins: TokenBucket;

  constructor(
    readonly settings: RoomSettings,
    readonly onEmpty: () => void,
  ) {
    this.#joins = new TokenBucket(settings.limits.joins);
  }

  /** Takes the place of whoever holds its id. Throws if the room cannot take it. */
  add(member: Member): void {
    const { client, presence } = member;
    this.checkRoomFor(member);
    if (!this.#joins.take(1, performance.now())) {
      const message = `A room takes ${this.settings.limits.joins.perSecond} joins a second. Try again in a moment`;
      throw new GameStateError('limit-exceeded', message);
    }
    const replaced = this.members.get(presence.id);
    this.members.delete(presence.id);
    replaced?.client.close(Close.stale);

    this.members.set(presence.id, member);
    client.listener = {
      message: (message) => {
        if (message.type === 'signal') this.handleSignal(member, message.to, message.signal);
      },
      ended: (how) => {
        member.iceServers.end();
        if (this.members.get(presence.id) !== member) return;
        this.members.delete(presence.id);
        this.handleEnd(member, how);
      },
    };
    this.handleJoin(member);
    if (presence.address !== undefined)
      client.listener.frame = (to, frame) => this.handleFrame(member, to, frame);
  }

  /** To be called every `pingMs`. */
  keepAlive(): void {
    for (const { client } of this.members.values()) client.keepAlive();
  }

  /** The server is stopping, and has closed the sockets. */
  abstract close(): void;

  /** Throws if this player cannot come in. */
  protected abstract checkRoomFor(member: Member): void;

  /** It must call `welcome`, having given the member an address if that may send frames. */
  protected abstract handleJoin(member: Member): void;

  protected abstract handleSignal(from: Member, to: string, signal: string): void;

  /** See `ClientListener.frame`. */
  protected abstract handleFrame(from: Member, to: number, frame: Uint8Array): boolean;

  protected abstract handleEnd(member: Member, how: Ending): void;

  protected welcome({ client, presence, iceServers }: Member, others: Presence[]): void {
    client.send({
      type: 'welcome',
      self: presence,
      others,
      iceServers: iceServers.current,
      relayBitrate: this.settings.relayBitrate,
      answersProbes: true,
    });
    iceServers.onRenewal = (list) => client.send({ type: 'iceServers', iceServers: list });
  }
}
