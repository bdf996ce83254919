import { once } from 'node:events';
import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import type { AddressInfo, Server as NetServer } from 'node:net';
import { Server as TlsServer } from 'node:tls';
import { WebSocketServer } from 'ws';
import { badValue, GameStateError } from '../codec/error.js';
import type { TypeDefinition } from '../codec/type-definition.js';
import { MIN_BITRATE } from '../common/limits.js';
import { isRecord, PROBE, type IceServer } from '../room/protocol.js';
import { checkRange } from '../session/publishing.js';
import type { AdmitHook } from './admission.js';
import type { GameRooms } from './game/game-rooms.js';
import type { ServerGame, ServerGameOptions } from './game/server-game.js';
import { IceServers, type IceServersHook, type TurnOptions } from './ice-servers.js';
import { intercept } from './intercept.js';
import { LIMITS, type Limits } from './limits.js';
import { Lobby, type LobbySettings } from './lobby.js';
import { MeshRoom } from './mesh-room.js';
import { originCheckOf } from './origins.js';
import type { UdpOptions } from './webrtc/udp-port.js';

/** With `game`, it also takes the options of that game and of its UDP port. */
export interface RoomServerOptions<D extends TypeDefinition = never>
  extends ServerGameOptions<D>, UdpOptions {
  /** Sets up the game of each new room, which the server then runs. For UDP it needs the package node-datachannel. */
  game?: (game: ServerGame<D>) => unknown;
  /** Default 8080. With 0, a free one is picked. */
  port?: number;
  /** The address to listen on. Default `'127.0.0.1'`, which only this machine can reach. */
  host?: string;
  /** An HTTP or HTTPS server of the app's, in place of `port` and `host`. The app starts and stops it. */
  server?: NetServer;
  /** What comes before a room's name in its URL, such as `'/rooms'`. Default `'/'`, which takes every WebSocket. */
  path?: string;
  /** Decides who may join, and under what id. It is asked again at each reconnect and `setData`. By default anyone may. */
  admit?: AdmitHook;
  /**
   * The pages that may connect: origins such as `'https://game.example'`, bare host names, or `'*'`.
   * By default, pages from localhost and from the IP address at which the server was reached.
   */
  origins?: readonly string[];
  /** In one room. Default 8, or with `game` 100. */
  maxPlayers?: number;
  /** Default 10,000. */
  maxRooms?: number;
  /**
   * In a mesh, passes on the game's packets between players who have no direct path. `maxBitrate` is
   * from one player to another, in bits per second. By default it is on, at 256,000.
   */
  relay?: boolean | { maxBitrate?: number };
  /** STUN and TURN servers for every player, or a function that gets them for one. */
  iceServers?: IceServer[] | IceServersHook;
  /** A TURN server for which each player gets short-lived credentials. */
  turn?: TurnOptions;
  /** @internal The server's own host names, whose pages may connect by default. */
  isOwnName?: (hostname: string) => boolean;
  /** @internal */
  limits?: Partial<Limits>;
}

export interface RoomServer {
  /** Add a room's name to it, as in `` `${url}/lobby` ``. An app's own server must be listening first. */
  readonly url: string;
  /** With `game` and UDP, the port that must be open to the players besides that of `url`. */
  readonly udpPort: number | undefined;
  /**
   * Closes every socket, and ends the games that it runs. It waits up to 5 s for their `leave` and
   * `close` listeners. Players come back to the next server.
   */
  close(): Promise<void>;
}

/**
 * Serves rooms for `joinRoom`: only their signalling, or with `game` the whole game. Rejects with
 * `invalid-value` if it cannot listen, naming the cause.
 */
export async function serveRooms<D extends TypeDefinition = never>(
  options: RoomServerOptions<D> = {},
): Promise<RoomServer> {
  if (!isRecord(options)) throw badValue('options', 'an object, such as { port: 8080 }', options);
  return serve(options as unknown as RoomServerOptions);
}

async function serve(options: RoomServerOptions): Promise<RoomServer> {
  const lobby = new Lobby(settingsOf(options));
  const { limits } = lobby.settings;
  const prefix = prefixOf(options);
  const games = await openGames(options);
  if (games) lobby.settings.createRoom = games.createRoom;
  const own = options.server
    ? undefined
    : await listen(options, lobby).catch(async (error: unknown) => {
        await games?.close();
        throw error;
      });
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
    request(request, response) {
      if (!request.url?.endsWith(PROBE) || !isOurs(request)) return false;
      response.writeHead(204, { 'access-control-allow-origin': '*', 'cache-control': 'no-store' });
      response.end();
      return true;
    },
  });
  const keepAlive = setInterval(() => {
    for (const room of lobby.rooms.values()) room.keepAlive();
  }, limits.pingMs).unref();

  const close = async (): Promise<void> => {
    stopIntercepting();
    clearInterval(keepAlive);
    lobby.close();
    const closings = [sockets, own].map(
      (server) => server && new Promise((resolve) => server.close(resolve)),
    );
    own?.closeAllConnections();
    await Promise.all([...closings, games?.close()]);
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

function portOf({ port = 8080 }: RoomServerOptions): number {
  if (Number.isInteger(port) && port >= 0 && port <= 65_535) return port;
  throw badValue('port', 'a whole number from 0 to 65535', port);
}

function settingsOf(options: RoomServerOptions): LobbySettings {
  const { admit = () => true, maxRooms = 10_000, server, port, host, game } = options;
  const { maxPlayers = game ? 100 : 8 } = options;
  if (typeof admit !== 'function') throw badValue('admit', 'a function', admit);
  for (const [name, value] of Object.entries({ maxPlayers, maxRooms }))
    if (!Number.isInteger(value) || value < 1) throw badValue(name, 'a whole number over 0', value);
  // An Express app has `on` and `listen` too, and would never see a socket.
  if (server && typeof server.address !== 'function')
    throw badValue('server', 'an http.Server, such as app.listen() returns', typeof server);
  if (server && (port ?? host) !== undefined)
    throw badValue('port and host', 'left out when server is given', port ?? host);
  return {
    admit,
    maxPlayers,
    maxRooms,
    runsGames: !!game,
    relayBitrate: game ? undefined : relayBitrateOf(options),
    isAllowedOrigin: originCheckOf(options.origins, options.isOwnName),
    iceServers: new IceServers(options.iceServers, options.turn),
    limits: { ...LIMITS, ...options.limits },
    createRoom: (_name, settings, onEmpty) => new MeshRoom(settings, onEmpty),
  };
}

function relayBitrateOf({ relay = true }: RoomServerOptions): number | undefined {
  if (relay === false) return undefined;
  if (relay !== true && !isRecord(relay))
    throw badValue('relay', 'true, false or { maxBitrate }', relay);
  const { maxBitrate = 256_000 } = relay === true ? {} : relay;
  return checkRange('relay.maxBitrate', maxBitrate, MIN_BITRATE, 100_000_000);
}

function prefixOf({ path = '/' }: RoomServerOptions): string {
  if (typeof path !== 'string' || !/^\/[\w\-./~]*$/.test(path))
    throw badValue('path', "like '/rooms'", path);
  return path.replace(/\/+$/, '');
}

async function listen(options: RoomServerOptions, lobby: Lobby): Promise<Server> {
  const { host = '127.0.0.1' } = options;
  const port = portOf(options);
  // Node takes an empty one for every address.
  if (typeof host !== 'string' || !host) throw badValue('host', 'an address', host);
  const server = createServer((request, response) => answerHttp(request, response, lobby));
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

function answerHttp(request: IncomingMessage, response: ServerResponse, { rooms }: Lobby): void {
  if (pathOf(request) !== '/health') {
    response.writeHead(426, { 'content-type': 'text/plain', upgrade: 'websocket' });
    return void response.end('This is a gamestate-rtp room server. Pass its URL to joinRoom().\n');
  }
  let players = 0;
  for (const { members } of rooms.values()) players += members.size;
  response.writeHead(200, { 'content-type': 'application/json', 'cache-control': 'no-store' });
  response.end(`${JSON.stringify({ status: 'ok', rooms: rooms.size, players })}\n`);
}

function pathOf({ url = '' }: IncomingMessage): string {
  return url.split('?')[0]!;
}

function originOf(server: NetServer): string | undefined {
  const { address, family, port } = (server.address() ?? {}) as Partial<AddressInfo>;
  if (!address) return undefined;
  const isEverywhere = address === '0.0.0.0' || address === '::';
  const host = isEverywhere ? 'localhost' : family === 'IPv6' ? `[${address}]` : address;
  return `${server instanceof TlsServer ? 'wss' : 'ws'}://${host}:${port}`;
}
