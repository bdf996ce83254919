import type { IncomingMessage } from 'node:http';
import type { WebSocket } from 'ws';
import { GameStateError, textOf } from '../codec/error.js';
import { Close, type Join, type ToServer } from '../room/protocol.js';
import { Client } from './client.js';
import { forwardJoin, sendRedirect } from './cluster/process-link.js';
import { Door, type DoorSettings } from './door.js';
import { Guesses } from './finding/guesses.js';
import { OwnRooms, type OwnRoomsSettings } from './finding/own-rooms.js';
import { route, routesOf, type Delivery, type Order } from './finding/router.js';
import { malformed, readRoomName, readRoomOf } from './reader.js';

export interface LobbySettings extends OwnRoomsSettings, DoorSettings {
  isAllowedOrigin(headers: IncomingMessage['headers']): boolean;
}

/** Takes each new socket to its room, in this process or another, or tells it why not. */
export class Lobby {
  readonly rooms: OwnRooms;
  readonly #door: Door;
  readonly #guesses: Guesses;
  /** Those not in a room yet, oldest first, each with its time-out. */
  readonly #waiting = new Map<Client, ReturnType<typeof setTimeout>>();

  constructor(readonly settings: LobbySettings) {
    this.rooms = new OwnRooms(settings);
    this.#door = new Door(this.rooms, settings);
    this.#guesses = new Guesses(settings.limits);
  }

  get waitingCount(): number {
    return this.#waiting.size;
  }

  /** A refusal is sent on the open socket, since a page cannot read an HTTP status. */
  accept(socket: WebSocket, request: IncomingMessage, roomPath: string): void {
    let name: string | undefined;
    let hasAsked = false;
    const client = this.#wait(socket, (message) => {
      if (hasAsked || (message.type !== 'join' && message.type !== 'list'))
        throw malformed('one join, and then a wait');
      hasAsked = true;
      this.#serve(client, async () => {
        if (message.type === 'join') return this.#route(client, name, message, request);
        client.send({ type: 'rooms', rooms: await this.rooms.directory.list(message.query) });
        client.close(Close.normal);
      });
    });
    try {
      this.#checkOrigin(request);
      name = readRoomName(roomPath);
    } catch (error) {
      client.refuse(error as GameStateError);
    }
  }

  /** Another process has taken a page's socket, and found that its room is here. */
  acceptForwarded(socket: WebSocket, request: IncomingMessage, join: Join, order: Order): void {
    const client = this.#wait(socket, () => undefined);
    this.#serve(client, async () => {
      const redirect = await this.#door.enter(client, request, join, order);
      if (!redirect) return;
      sendRedirect(socket, redirect);
      client.close(Close.normal);
    });
  }

  /** No one is told that anyone has left, since their games go on. */
  close(): void {
    for (const client of [...this.#waiting.keys()]) client.close(Close.restart);
    for (const entry of [...this.rooms.entries.values()]) this.rooms.evict(entry);
  }

  #checkOrigin({ headers }: IncomingMessage): void {
    if (this.settings.isAllowedOrigin(headers)) return;
    const origin = JSON.stringify(headers.origin!.slice(0, 200));
    const message = `The server takes no pages from ${origin}. Add it to origins, or pass --origin`;
    throw new GameStateError('join-refused', message);
  }

  #wait(socket: WebSocket, onMessage: (message: ToServer) => void): Client {
    const { joinMs, waitingSockets } = this.settings.limits;
    const client: Client = new Client(socket, this.settings, {
      message: onMessage,
      ended: () => {
        this.#stopWaiting(client);
        this.#door.forget(client);
      },
    });
    // The oldest goes, or sockets that never speak could keep everyone else out.
    const [oldest] = this.#waiting.keys();
    if (oldest && this.#waiting.size >= waitingSockets) {
      this.#stopWaiting(oldest);
      oldest.refuse(new GameStateError('limit-exceeded', 'Too many are joining. Try again soon'));
    }
    const expire = (): void =>
      client.refuse(new GameStateError('timeout', `The join was not done within ${joinMs} ms`));
    this.#waiting.set(client, setTimeout(expire, joinMs));
    return client;
  }

  #stopWaiting(client: Client): void {
    clearTimeout(this.#waiting.get(client));
    this.#waiting.delete(client);
  }

  #serve(client: Client, work: () => Promise<void>): void {
    work().then(
      () => this.#stopWaiting(client),
      (error: unknown) => {
        if (error instanceof GameStateError) return client.refuse(error);
        console.error('gamestate-rtp: a join failed:', JSON.stringify(textOf(error)));
        client.refuse(new GameStateError('server-unavailable', 'The server has failed'));
      },
    );
  }

  async #route(
    client: Client,
    nameInUrl: string | undefined,
    join: Join,
    request: IncomingMessage,
  ): Promise<void> {
    const routes = routesOf(readRoomOf(nameInUrl, join), join, this.settings.runsGames);
    const isGuess = routes.some(({ search }) => search.code !== undefined);
    const refund = isGuess ? this.#guesses.charge(request) : undefined;
    const deliver: Delivery = async (order, process) => {
      if (!order.isReturn) refund?.();
      const redirect = await (process
        ? forwardJoin(process, client, request, join, order)
        : this.#door.enter(client, request, join, order));
      if (!redirect) refund?.();
      return redirect;
    };
    await route(this.rooms, routes, deliver, () => client.isOpen).catch((error: GameStateError) => {
      if (error.code === 'server-unavailable') refund?.();
      throw error;
    });
  }
}
