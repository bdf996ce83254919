import { GameStateError } from '../codec/error.js';
import { Close, type Presence } from '../room/protocol.js';
import type { Client, Ending } from './client.js';
import type { IceServers } from './ice-servers.js';
import type { Limits } from './limits.js';
import { TokenBucket } from './token-bucket.js';

/** A client whom the hook has admitted. */
export interface Member {
  readonly client: Client;
  readonly presence: Presence;
  /** A hash of its secret and the room's name. */
  readonly key: string;
}

export interface RoomSettings {
  maxPlayers: number;
  iceServers: IceServers;
  limits: Limits;
}

/** The sockets of one room. What their signals lead to depends on the kind of room. */
export abstract class ServerRoom {
  /** By id. */
  readonly members = new Map<string, Member>();
  readonly #joins: TokenBucket;
  readonly #iceServersSentAt = new WeakMap<Member, number>();

  constructor(
    readonly settings: RoomSettings,
    readonly onEmpty: () => void,
  ) {
    this.#joins = new TokenBucket(settings.limits.joins);
  }

  /** Takes the place of whoever holds its id. Throws if the room cannot take it. */
  add(member: Member): void {
    const { client, presence } = member;
    this.checkRoomFor(presence);
    if (!this.#joins.take(1)) {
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
        if (this.members.get(presence.id) !== member) return;
        this.members.delete(presence.id);
        this.handleEnd(member, how);
      },
    };
    this.handleJoin(member);
  }

  /** To be called every `pingMs`. */
  keepAlive(): void {
    for (const member of this.members.values()) {
      member.client.keepAlive();
      const ageMs = performance.now() - this.#iceServersSentAt.get(member)!;
      if (ageMs > this.settings.iceServers.refreshMs)
        member.client.send({ type: 'iceServers', iceServers: this.#issueFor(member) });
    }
  }

  /** The server is stopping, and has closed the sockets. */
  abstract close(): void;

  /** Throws if this player cannot come in. */
  protected abstract checkRoomFor(presence: Presence): void;

  /** It must call `welcome`. */
  protected abstract handleJoin(member: Member): void;

  protected abstract handleSignal(from: Member, to: string, signal: string): void;

  protected abstract handleEnd(member: Member, how: Ending): void;

  protected welcome(member: Member, others: Presence[]): void {
    const iceServers = this.#issueFor(member);
    member.client.send({ type: 'welcome', self: member.presence, others, iceServers });
  }

  #issueFor(member: Member): ReturnType<IceServers['issueFor']> {
    this.#iceServersSentAt.set(member, performance.now());
    return this.settings.iceServers.issueFor(member.key);
  }
}
