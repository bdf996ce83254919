import { setTimeout as sleep } from 'node:timers/promises';
import { GameStateError } from '../codec/error.js';
import { Close, type Join, type Listed, type Presence } from '../room/protocol.js';
import type { Client, Ending } from './client.js';
import type { RoomEntry } from './finding/room-entry.js';
import type { IceServerLease } from './ice-servers.js';
import { malformed } from './reader.js';
import type { Limits } from './limits.js';
import type { Metrics, PlayerTransport } from './metrics.js';
import { TokenBucket } from '../common/token-bucket.js';

/** A client whom the hook has admitted. */
export interface Member {
  readonly client: Client;
  readonly presence: Presence;
  /** A hash of its secret and the room's name. */
  readonly key: string;
  /** Its page reads binary messages. */
  readonly takesPackets: boolean;
  readonly takesVoice: boolean;
  readonly iceServers: IceServerLease;
  /** By `Date.now()`, when its join came. */
  readonly joinedAt: number;
  /** Asks the hook about other data. */
  readmit(claims: Pick<Join, 'data' | 'token'>): Promise<Presence>;
}

export interface RoomSettings {
  /** From one player to another in a mesh, in bits per second. Absent if relaying is off. */
  relayBitrate?: number;
  limits: Limits;
  /** Absent unless they were asked for. */
  metrics?: Metrics;
}

/** The sockets of one room. What their signals lead to depends on the kind of room. */
export abstract class ServerRoom {
  /** By id. */
  readonly members = new Map<string, Member>();
  readonly #joins: TokenBucket;

  constructor(
    readonly entry: RoomEntry,
    readonly settings: RoomSettings,
  ) {
    this.#joins = new TokenBucket(settings.limits.joins);
  }

  abstract get playerCount(): number;

  /** The players, and the places that are kept for those who are reloading. */
  abstract get placeCount(): number;

  /** One for each player. */
  abstract get transports(): PlayerTransport[];

  protected abstract get keepsPlaces(): boolean;

  /** Whether a player with this id would be coming back. */
  abstract knows(id: string): boolean;

  /** Whether one of its places is this player's. */
  hasPlaceOf(id: string): boolean {
    return this.knows(id);
  }

  /** Whether `add` would only tell this page why it was removed. */
  abstract hasDismissed(visit: string): boolean;

  /** The server takes no new rooms from now on. */
  drain(): void {}

  /** Tells the metrics how each player's link is doing. */
  measure(): void {}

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
    let isChanging = false;
    let changedAt = -Infinity;
    client.listener = {
      message: (message) => {
        if (message.type === 'signal') this.handleSignal(member, message.to, message.signal);
        if (message.type !== 'setData') return;
        if (isChanging) throw malformed('one change of data at a time');
        isChanging = true;
        void this.#changeData(member, message, changedAt).then(() => {
          [isChanging, changedAt] = [false, performance.now()];
        });
      },
      ended: (how) => {
        member.iceServers.end();
        if (this.members.get(presence.id) !== member) return;
        this.members.delete(presence.id);
        this.handleEnd(member, how);
      },
    };
    if (this.settings.metrics) this.settings.metrics.joins++;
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

  /** Its `presence` has the new data. */
  protected abstract handleData(member: Member): void;

  /** Tells all the others of a player. */
  protected announce({ id, data }: Listed): void {
    for (const { client, presence } of this.members.values())
      if (presence.id !== id) client.send({ type: 'player', id, data });
  }

  protected welcome(
    { client, presence, iceServers, joinedAt }: Member,
    others: Presence[],
    listed?: Listed[],
  ): void {
    const { name, labels, spec } = this.entry;
    client.send({
      type: 'welcome',
      room: { name, labels, code: spec.code, keepsPlaces: this.keepsPlaces },
      self: presence,
      others,
      iceServers: iceServers.current,
      relayBitrate: this.settings.relayBitrate,
      answersProbes: true,
      times: [joinedAt, Date.now()],
      listed,
    });
    iceServers.onRenewal = (list) => client.send({ type: 'iceServers', iceServers: list });
  }

  async #changeData(
    member: Member,
    { data, token }: Pick<Join, 'data' | 'token'>,
    lastAt: number,
  ): Promise<void> {
    const { client, presence } = member;
    const { dataGapMs, joinMs } = this.settings.limits;
    const waitMs = lastAt + dataGapMs - performance.now();
    if (waitMs > 0) await sleep(waitMs, undefined, { ref: false });
    const answered = new AbortController();
    const outcome = await Promise.race([
      member.readmit({ data, token }).catch(({ message }: GameStateError) => message),
      sleep(joinMs, `The server did not decide within ${joinMs} ms`, {
        ref: false,
        signal: answered.signal,
      }),
    ]);
    answered.abort();
    if (!client.isOpen) return;
    if (typeof outcome === 'string')
      return client.send({ type: 'dataSet', data: presence.data, refusal: outcome });
    presence.data = outcome.data;
    client.send({ type: 'dataSet', data: presence.data });
    this.handleData(member);
  }
}
