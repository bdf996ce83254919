import type { IncomingMessage } from 'node:http';
import type { WebSocket } from 'ws';
import { GameStateError } from '../codec/error.js';
import { Close, type Join } from '../room/protocol.js';
import { admit, keyOf, type AdmitHook } from './admission.js';
import { Client } from './client.js';
import type { IceServerLease, IceServers } from './ice-servers.js';
import { malformed, readRoomName } from './reader.js';
import type { Member, RoomSettings, ServerRoom } from './room.js';

export interface LobbySettings extends RoomSettings {
  maxRooms: number;
  admit: AdmitHook;
  iceServers: IceServers;
  runsGames: boolean;
  isAllowedOrigin(headers: IncomingMessage['headers']): boolean;
  createRoom(name: string, settings: RoomSettings, onEmpty: () => void): ServerRoom;
}

/** Takes each new socket to its room, or tells it why not. */
export class Lobby {
  /** By name. A room exists while someone is in it. */
  readonly rooms = new Map<string, ServerRoom>();
  /** Those not in a room yet, oldest first, each with its time-out. */
  readonly #waiting = new Map<Client, ReturnType<typeof setTimeout>>();
  readonly #leases = new WeakMap<Client, IceServerLease>();

  constructor(readonly settings: LobbySettings) {}

  /** A refusal is sent on the open socket, since a page cannot read an HTTP status. */
  accept(socket: WebSocket, request: IncomingMessage, roomPath: string): void {
    let name: string;
    let hasAsked = false;
    const client: Client = new Client(socket, this.settings.limits, {
      message: (message) => {
        if (message.type !== 'join' || hasAsked) throw malformed('one join, and then a wait');
        hasAsked = true;
        this.#join(client, name, message, request).catch((error: GameStateError) =>
          client.refuse(error),
        );
      },
      ended: () => {
        this.#stopWaiting(client);
        this.#leases.get(client)?.end();
      },
    });
    try {
      this.#checkOrigin(request);
      name = readRoomName(roomPath);
      this.#wait(client);
    } catch (error) {
      client.refuse(error as GameStateError);
    }
  }

  /** No one is told that anyone has left, since their games go on. */
  close(): void {
    const members = [...this.rooms.values()].flatMap((room) => [...room.members.values()]);
    for (const client of [...this.#waiting.keys(), ...members.map((member) => member.client)])
      client.close(Close.restart);
    for (const room of this.rooms.values()) room.close();
  }

  #checkOrigin({ headers }: IncomingMessage): void {
    if (this.settings.isAllowedOrigin(headers)) return;
    const origin = JSON.stringify(headers.origin!.slice(0, 200));
    const message = `The server takes no pages from ${origin}. Add it to origins, or pass --origin`;
    throw new GameStateError('join-refused', message);
  }

  #wait(client: Client): void {
    const { joinMs, waitingSockets } = this.settings.limits;
    // The oldest goes, or sockets that never speak could keep everyone else out.
    const [oldest] = this.#waiting.keys();
    if (oldest && this.#waiting.size >= waitingSockets) {
      this.#stopWaiting(oldest);
      oldest.refuse(new GameStateError('limit-exceeded', 'Too many are joining. Try again soon'));
    }
    const expire = (): void =>
      client.refuse(new GameStateError('timeout', `The join was not done within ${joinMs} ms`));
    this.#waiting.set(client, setTimeout(expire, joinMs));
  }

  #stopWaiting(client: Client): void {
    clearTimeout(this.#waiting.get(client));
    this.#waiting.delete(client);
  }

  async #join(client: Client, name: string, join: Join, request: IncomingMessage): Promise<void> {
    const joinedAt = Date.now();
    const key = keyOf(name, join);
    const joining = { room: name, id: key, data: join.data, token: join.token, request };
    const presence = await admit(this.settings.admit, joining, join.visit);
    if (join.isSocketOnly) presence.isSocketOnly = true;
    if (!client.isOpen) return;
    const iceServers = this.settings.iceServers.lease(key, { room: name, id: presence.id });
    this.#leases.set(client, iceServers);
    const member: Member = {
      client,
      presence,
      key,
      joinedAt,
      takesPackets: !!join.takesPackets,
      iceServers,
      readmit: (claims) =>
        admit(
          this.settings.admit,
          { ...joining, ...claims, previousData: presence.data },
          join.visit,
        ),
    };
    const holderOf = (): Member | undefined => this.rooms.get(name)?.members.get(presence.id);

    // A page that plays on the socket meanwhile, or has calls already, can be told of TURN later.
    const isBack = holderOf()?.presence.visit === presence.visit;
    if (!isBack && !(this.settings.runsGames && member.takesPackets))
      await iceServers.ready(this.settings.limits.iceServersMs);

    // The holder of an id keeps it for as long as it answers, unless this is its own new socket.
    for (let holder = holderOf(); holder && !holder.client.hasEnded; holder = holderOf()) {
      if (!client.isOpen) return;
      if (holder.key === key && holder.presence.visit === presence.visit) break;
      if (await holder.client.isThere()) return turnAway(member, holder);
      if (holderOf() === holder) break;
    }
    if (!client.isOpen) return;
    this.#roomNamed(name).add(member);
    this.#stopWaiting(client);
  }

  #roomNamed(name: string): ServerRoom {
    const { rooms, settings } = this;
    if (rooms.has(name)) return rooms.get(name)!;
    if (rooms.size >= settings.maxRooms) {
      const message = `The server is full: its limit is ${settings.maxRooms} rooms`;
      throw new GameStateError('limit-exceeded', message);
    }
    const room: ServerRoom = settings.createRoom(name, settings, () => {
      if (rooms.get(name) === room) rooms.delete(name);
    });
    rooms.set(name, room);
    return room;
  }
}

function turnAway({ client, key }: Member, holder: Member): void {
  if (key !== holder.key)
    throw new GameStateError('join-refused', 'A player with this id is in the room already');
  client.send({ type: 'duplicate' });
  client.close(Close.stale);
}
