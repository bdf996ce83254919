import type { IncomingMessage } from 'node:http';
import { GameStateError } from '../codec/error.js';
import type { Labels } from '../room/listing.js';
import { Close, type Join } from '../room/protocol.js';
import { admit, keyOf, type AdmitHook } from './admission.js';
import type { Client } from './client.js';
import type { OwnEntry, OwnRooms, Redirect } from './finding/own-rooms.js';
import { isSameSpec, type RoomSpec } from './finding/room-entry.js';
import type { Order } from './finding/router.js';
import type { IceServerLease, IceServers } from './ice-servers.js';
import type { Member, RoomSettings } from './room.js';

export interface DoorSettings extends RoomSettings {
  admit: AdmitHook;
  iceServers: IceServers;
  runsGames: boolean;
}

/** Lets a client into a room of this process. */
export class Door {
  readonly #leases = new WeakMap<Client, IceServerLease>();
  /** Each ends the wait for `admit`, which may never answer. */
  readonly #giveUps = new WeakMap<Client, (nothing: undefined) => void>();

  constructor(
    readonly rooms: OwnRooms,
    readonly settings: DoorSettings,
  ) {}

  /** Resolves to nothing once it is in, or has gone. Rejects with a refusal. */
  async enter(
    client: Client,
    request: IncomingMessage,
    join: Join,
    order: Order,
  ): Promise<Redirect | undefined> {
    const { rooms } = this;
    if (!rooms.directory.holdsNames()) return {};
    if (!rooms.entries.has(order.name) && rooms.refusal) return {};
    return rooms.visit(order, async (entry) => {
      // Until someone is let in, the entry is only the wish of one who may yet be refused.
      const own = entry.exists ? undefined : order.spec;
      const spec = own ?? entry.spec;
      const labels = own && !isSameSpec(own, entry.spec) ? Object.freeze(own.labels) : entry.labels;
      const member = await this.#admit(client, request, join, entry, labels);
      const redirect = member && (await this.#seat(member, entry, order, spec));
      if (redirect) this.forget(client);
      return redirect;
    });
  }

  /** A client that had not got in has gone. */
  forget(client: Client): void {
    this.#giveUps.get(client)?.(undefined);
    this.#leases.get(client)?.end();
  }

  async #admit(
    client: Client,
    request: IncomingMessage,
    join: Join,
    entry: OwnEntry,
    labels: Labels,
  ): Promise<Member | undefined> {
    const { admit: hook, runsGames } = this.settings;
    const joinedAt = Date.now();
    const { name } = entry;
    const key = keyOf(name, join);
    const joining = { room: name, labels, id: key, data: join.data, token: join.token, request };
    const gone = new Promise<undefined>((giveUp) => this.#giveUps.set(client, giveUp));
    if (client.hasEnded) this.forget(client);
    const presence = await Promise.race([admit(hook, joining, join.visit), gone]);
    if (!presence || !client.isOpen) return undefined;
    if (join.isSocketOnly || (join.isSocketOnlyInMesh && !runsGames)) presence.isSocketOnly = true;
    const iceServers = this.settings.iceServers.lease(key, { room: name, id: presence.id });
    this.#leases.set(client, iceServers);
    return {
      client,
      presence,
      key,
      joinedAt,
      takesPackets: !!join.takesPackets,
      takesVoice: !!join.takesVoice,
      iceServers,
      readmit: (claims) => {
        const again = { ...joining, ...claims, labels: entry.labels, previousData: presence.data };
        return admit(hook, again, join.visit);
      },
    };
  }

  /** `spec` is that of the room to which it has been admitted. */
  async #seat(
    member: Member,
    entry: OwnEntry,
    order: Order,
    spec: RoomSpec,
  ): Promise<Redirect | undefined> {
    const { client, presence, key, iceServers } = member;
    const holderOf = (): Member | undefined => entry.room?.members.get(presence.id);

    // A page that plays on the socket meanwhile, or has calls already, can be told of TURN later.
    const isBack = holderOf()?.presence.visit === presence.visit;
    if (!isBack && !(this.settings.runsGames && member.takesPackets))
      await iceServers.ready(this.settings.limits.iceServersMs);

    // The holder of an id keeps it for as long as it answers, unless this is its own new socket.
    for (let holder = holderOf(); holder && !holder.client.hasEnded; holder = holderOf()) {
      if (!client.isOpen) return undefined;
      if (holder.key === key && holder.presence.visit === presence.visit) break;
      if (await holder.client.isThere()) return turnAway(member, holder);
      if (holderOf() === holder) break;
    }
    if (!client.isOpen) return undefined;
    if (entry.hasEnded || !this.rooms.directory.holdsNames()) return {};
    if (!isSameSpec(spec, entry.spec)) {
      if (entry.exists || spec !== order.spec) return {};
      this.rooms.remake(entry, spec);
    }
    const isFull = (entry.room?.placeCount ?? 0) >= entry.maxPlayers;
    if (order.isReturn && isFull && !entry.room!.hasPlaceOf(presence.id))
      return { isStranger: true };
    if (!entry.room?.knows(presence.id)) {
      if (order.isReturn) return { isStranger: true };
      if (order.isMatched && (isFull || entry.isLocked)) return {};
      if (entry.isLocked && !entry.room?.hasDismissed(presence.visit))
        throw new GameStateError('room-locked', 'The room takes no new players');
    }
    this.rooms.open(entry).add(member);
    return undefined;
  }
}

function turnAway({ client, key }: Member, holder: Member): undefined {
  if (key !== holder.key)
    throw new GameStateError('join-refused', 'A player with this id is in the room already');
  client.send({ type: 'duplicate' });
  client.close(Close.stale);
  return undefined;
}
