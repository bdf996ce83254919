import { once } from 'node:events';
import { createServer, type IncomingMessage, type Server } from 'node:http';
import type { AddressInfo, Server as NetServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { Server as TlsServer } from 'node:tls';
import { WebSocketServer } from 'ws';
import { badValue, GameStateError } from '../codec/error.js';
import type { TypeDefinition } from '../codec/type-definition.js';
import { checkQuery, type NewRoom, type RoomInfo, type RoomQuery } from '../room/listing.js';
import { Close, isRecord } from '../room/protocol.js';
import { checkRange } from '../session/publishing.js';
import { joinCluster } from './cluster/join-cluster.js';
import type { ProcessPort } from './cluster/process-link.js';
import { checkRoomName, RoomAdmin } from './finding/room-admin.js';
import type { RoomChanges } from './finding/room-entry.js';
import type { GameRooms } from './game/game-rooms.js';
import { answerOther, answerUnderPath, pathOf } from './http-routes.js';
import { intercept } from './intercept.js';
import { Lobby } from './lobby.js';
import { portOf, prefixOf, settingsOf, type RoomServerOptions } from './options.js';

const DRAIN_MS = { usual: 600_000, most: 86_400_000 };
/** After a drain, how long `close` waits for the joins that are under way. */
const LAST_JOINS_MS = 2000;
const MEASURE_MS = 1000;

/**
 * A running server, as `serveRooms` gives it. With `redis`, its methods find the rooms of every
 * process.
 */
export interface RoomServer {
  /** Add a room's name to it, as in `` `${url}/lobby` ``. An app's own server must be listening first. */
  readonly url: string;
  /** With `game` and UDP, the port that must be open to the players besides that of `url`. */
  readonly udpPort: number | undefined;
  /** The listed rooms, of every process. */
  listRooms(query?: RoomQuery): Promise<RoomInfo[]>;
  /** One room, listed or not, with its `code` if it has one. */
  getRoom(name: string): Promise<RoomInfo | undefined>;
  /**
   * Makes a room, which waits a minute for its first player. Its game starts when that comes. With
   * no `name` it gets a random one, as a private room must. It rejects with `invalid-value` if the
   * name is taken.
   */
  createRoom(
    room?: NewRoom & {
      /** Up to 128 characters, with no control characters. */
      name?: string;
    },
  ): Promise<RoomInfo>;
  /**
   * Changes a room's labels, or locks or lists it. It rejects with `room-not-found` if there is
   * none.
   */
  updateRoom(name: string, changes: RoomChanges): Promise<RoomInfo>;
  /**
   * Takes no new rooms from now on, and lets the running ones finish. It resolves when they have
   * ended and saved, or after `timeoutMs`. Then call `close`.
   */
  drain(options?: {
    /** How long to wait, up to a day. Default 600,000, which is ten minutes. */
    timeoutMs?: number;
  }): Promise<void>;
  /**
   * Closes every socket, and ends the games that it runs, with all that they have not saved. It
   * waits up to 5 s for their `leave` and `close` listeners. Players come back to the next server.
   */
  close(): Promise<void>;
}

/**
 * Serves rooms for `joinRoom`: only their signalling, or with `game` the whole game. It rejects
 * with `invalid-value` for a bad option or if it cannot listen, with `missing-dependency` if it
 * needs a package that is not installed, and with `server-unavailable` if it cannot reach Redis.
 */
export async function serveRooms<D extends TypeDefinition = never>(
  options: RoomServerOptions<D> = {},
): Promise<RoomServer> {
  if (!isRecord(options)) throw badValue('options', 'an object, such as { port: 8080 }', options);
  return serve(options as unknown as RoomServerOptions);
}

async function serve(options: RoomServerOptions): Promise<RoomServer> {
  const lobby = new Lobby(settingsOf(options));
  const { rooms, settings } = lobby;
  const { limits } = settings;
  const admin = new RoomAdmin(rooms);
  const prefix = prefixOf(options);
  const games = await openGames(options);
  if (games) settings.createRoom = games.createRoom;
  let processPort: ProcessPort | undefined;
  let own: Server | undefined;
  const closeRooms = async (): Promise<void> => {
    lobby.close();
    await Promise.all([processPort?.close(), games?.close()]);
    // Only now that they have saved may another process open them.
    await rooms.directory.close();
  };
  try {
    if (options.redis !== undefined)
      processPort = await joinCluster(options.redis, rooms, {
        join: (...forwarded) => lobby.acceptForwarded(...forwarded),
        call: (call) => admin.answer(call),
      });
    if (!options.server) own = await listen(options, lobby);
  } catch (error) {
    await closeRooms();
    throw error;
  }
  const http = options.server ?? own!;
  const socketOptions = { maxPayload: limits.messageBytes, closeTimeout: limits.closeMs };
  const sockets = new WebSocketServer({ noServer: true, autoPong: false, ...socketOptions });

  const isOurs = (request: IncomingMessage): boolean =>
    `${pathOf(request)}/`.startsWith(`${prefix}/`);
  const stopIntercepting = intercept(http, {
    webSocket(request, stream, head) {
      if (!isOurs(request)) return false;
      const roomPath = `${pathOf(request)}/`.slice(prefix.length + 1);
      sockets.handleUpgrade(request, stream, head, (each) => lobby.accept(each, request, roomPath));
      return true;
    },
    request: (request, response) =>
      isOurs(request) && answerUnderPath(request, response, prefix, rooms),
  });
  const repeat = (ms: number, method: 'keepAlive' | 'measure'): ReturnType<typeof setInterval> =>
    setInterval(() => rooms.running.forEach((room) => room[method]()), ms).unref();
  const timers = [
    repeat(limits.pingMs, 'keepAlive'),
    settings.metrics && repeat(MEASURE_MS, 'measure'),
  ];

  const close = async (): Promise<void> => {
    stopIntercepting();
    timers.forEach(clearInterval);
    const stopped = own && new Promise((resolve) => own.close(resolve));
    own?.closeAllConnections();
    const until = performance.now() + (rooms.isDraining ? LAST_JOINS_MS : 0);
    while (lobby.waitingCount && performance.now() < until) await sleep(20);
    const ended = closeRooms();
    // The rest lead to rooms of other processes.
    for (const socket of sockets.clients) socket.close(Close.restart);
    await Promise.all([stopped, ended, new Promise((resolve) => sockets.close(resolve))]);
  };
  const drain: RoomServer['drain'] = async ({ timeoutMs = DRAIN_MS.usual } = {}) => {
    const waitMs = checkRange('timeoutMs', timeoutMs, 0, DRAIN_MS.most);
    let timer: ReturnType<typeof setTimeout> | undefined;
    await Promise.race([rooms.drain(), new Promise((end) => (timer = setTimeout(end, waitMs)))]);
    clearTimeout(timer);
  };
  let closing: Promise<void> | undefined;
  let origin = originOf(http);
  return {
    get url() {
      origin ??= originOf(http);
      if (!origin) throw badValue('server', 'listening on a port before url is read', http);
      return origin + prefix;
    },
    udpPort: games?.udpPort,
    listRooms: async (query = {}) => rooms.directory.list(checkQuery(query)),
    getRoom: async (name) => rooms.directory.get(checkRoomName(name)),
    createRoom: (room) => admin.create(room),
    updateRoom: (name, changes) => admin.update(name, changes),
    drain,
    close: () => (closing ??= close()),
  };
}

/** A server that only signals loads none of this. */
async function openGames(options: RoomServerOptions): Promise<GameRooms | undefined> {
  const { game, server } = options;
  if (game === undefined) return undefined;
  const { openGameRooms } = await import('./game/game-rooms.js');
  const port = server ? ((server.address() as AddressInfo | null)?.port ?? 0) : portOf(options);
  const games = await openGameRooms(game, options, port);
  if (server && !port && games.udpPort && options.udpPort === undefined)
    console.warn(
      `gamestate-rtp: the server is not listening yet, so games take UDP port ${games.udpPort}. Set udpPort for one that a firewall can open`,
    );
  return games;
}

async function listen(options: RoomServerOptions, lobby: Lobby): Promise<Server> {
  const { host = '127.0.0.1' } = options;
  const port = portOf(options);
  // Node takes an empty one for every address.
  if (typeof host !== 'string' || !host) throw badValue('host', 'an address', host);
  const server = createServer((request, response) =>
    answerOther(request, response, lobby.rooms, options.onRequest),
  );
  try {
    await once(server.listen({ port, host, backlog: 4096 }), 'listening');
  } catch (cause) {
    const { code, message } = cause as NodeJS.ErrnoException;
    const text =
      code === 'EADDRINUSE'
        ? `Port ${port} on ${host} is taken. Stop what is using it, or choose another port`
        : `Cannot listen on port ${port} of ${host}: ${message}`;
    throw new GameStateError('invalid-value', text, { path: 'port', cause });
  }
  return server;
}

function originOf(server: NetServer): string | undefined {
  const { address, family, port } = (server.address() ?? {}) as Partial<AddressInfo>;
  if (!address) return undefined;
  const isEverywhere = address === '0.0.0.0' || address === '::';
  const host = isEverywhere ? 'localhost' : family === 'IPv6' ? `[${address}]` : address;
  return `${server instanceof TlsServer ? 'wss' : 'ws'}://${host}:${port}`;
}
