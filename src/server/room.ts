import { GameStateError } from '../codec/error.js';
import { Close, type FromServer, type Presence } from '../room/protocol.js';
import type { Client } from './client.js';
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

/** Tells the players of one room about each other, and passes their signals on. No game state comes this way. */
export class ServerRoom {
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
    const replaced = this.members.get(presence.id);
    this.#checkRoomFor(replaced ? 0 : 1);
    this.members.delete(presence.id);
    replaced?.client.close(Close.stale);

    const others = [...this.members.values()].map((other) => other.presence);
    this.#tellAll({ type: 'joined', player: presence });
    this.members.set(presence.id, member);
    client.listener = {
      message: (message) => {
        // The sender is named by us, and the recipient is looked for in this room alone.
        if (message.type !== 'signal') return;
        const { to, signal } = message;
        this.members.get(to)?.client.send({ type: 'signal', from: presence.id, signal });
      },
      ended: (how) => this.#remove(member, how),
    };
    client.send({ type: 'welcome', self: presence, others, iceServers: this.#issueFor(member) });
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

  #checkRoomFor(newcomers: number): void {
    const { maxPlayers, limits } = this.settings;
    if (this.members.size + newcomers > maxPlayers) {
      const message =
        `The room is full: its limit is ${maxPlayers} players. In a room each player sends to every ` +
        'other, which works up to about eight. For more, use an SFU such as LiveKit';
      throw new GameStateError('room-full', message);
    }
    if (!this.#joins.take(1)) {
      const message = `A room takes ${limits.joins.perSecond} joins a second. Try again in a moment`;
      throw new GameStateError('limit-exceeded', message);
    }
  }

  #issueFor(member: Member): ReturnType<IceServers['issueFor']> {
    this.#iceServersSentAt.set(member, performance.now());
    return this.settings.iceServers.issueFor(member.key);
  }

  #remove(member: Member, how: 'left' | 'dropped'): void {
    const { id } = member.presence;
    if (this.members.get(id) !== member) return;
    this.members.delete(id);
    this.#tellAll({ type: how, id });
    if (!this.members.size) this.onEmpty();
  }

  #tellAll(message: FromServer): void {
    for (const { client } of this.members.values()) client.send(message);
  }
}
