import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Server as NetServer } from 'node:net';
import { badValue } from '../codec/error.js';
import type { TypeDefinition } from '../codec/type-definition.js';
import { MIN_BITRATE } from '../common/limits.js';
import { checkFlag, type Labels } from '../room/listing.js';
import { isRecord, type IceServer } from '../room/protocol.js';
import { checkRange } from '../session/publishing.js';
import type { AdmitHook } from './admission.js';
import type { RedisOptions } from './cluster/join-cluster.js';
import type { ServerGame, ServerGameOptions } from './game/server-game.js';
import { IceServers, type IceServersHook, type TurnOptions } from './ice-servers.js';
import { LIMITS, type Limits } from './limits.js';
import type { LobbySettings } from './lobby.js';
import { MeshRoom } from './mesh-room.js';
import { Metrics } from './metrics.js';
import { originCheckOf } from './origins.js';
import type { UdpPortOptions } from './webrtc/udp-port.js';

/** The options of `serveRooms`. Those of a game and of its UDP port apply only with `game`. */
export interface RoomServerOptions<D extends TypeDefinition = never>
  extends ServerGameOptions<D>, UdpPortOptions {
  /**
   * Sets up the game of each new room, which the server then runs. If it returns a promise, no
   * player joins until that resolves. If it throws or rejects, the room closes. For UDP it needs
   * the package node-datachannel.
   */
  game?: (game: ServerGame<D>) => unknown;
  /** The TCP port. Default 8080. With 0, a free one is picked. */
  port?: number;
  /**
   * The address to listen on. Default `'127.0.0.1'`, which only this machine can reach. `'0.0.0.0'`
   * is every IPv4 address.
   */
  host?: string;
  /**
   * An HTTP or HTTPS server of the app's, in place of `port` and `host`. With Express, it is what
   * `app.listen()` returns. The app starts and stops it, and keeps its own routes and its
   * WebSockets outside `path`.
   */
  server?: NetServer;
  /**
   * Answers the HTTP requests that are not the room server's, such as those for the game's page. It
   * takes an Express app, or middleware such as `serveStatic('dist')`. `next()` answers 404, and
   * `next(error)` the error's `status`, or 500. Not for use with `server`.
   */
  onRequest?(
    request: IncomingMessage,
    response: ServerResponse,
    next: (error?: unknown) => void,
  ): unknown;
  /** What comes before a room's name in its URL, such as `'/rooms'`. Default `'/'`, which takes every WebSocket. */
  path?: string;
  /** Decides who may join, and under what id. It is asked again at each reconnect and `setData`. By default anyone may. */
  admit?: AdmitHook;
  /**
   * The pages that may connect: origins such as `'https://game.example'`, bare host names, or
   * `'*'`. The list replaces the default, which is pages from localhost and from the IP address at
   * which the server was reached.
   */
  origins?: readonly string[];
  /**
   * The most players in one room, or a function that gives that for a new room's labels. Default 8,
   * or with `game` 100.
   */
  maxPlayers?: number | ((labels: Labels) => number);
  /** The most rooms in this process. Default 10,000. */
  maxRooms?: number;
  /**
   * In a mesh, passes on the game's packets between players who have no direct path. Default true.
   */
  relay?:
    | boolean
    | {
        /** From one player to another, in bits per second. Default 256,000. */
        maxBitrate?: number;
      };
  /**
   * STUN and TURN servers for every player, or a function that gets them for one. A malformed URL
   * in the list is refused at start-up.
   */
  iceServers?: IceServer[] | IceServersHook;
  /** A TURN server for which each player gets short-lived credentials. */
  turn?: TurnOptions;
  /** Shares the rooms with every process that has the same Redis. It needs the package redis. */
  redis?: string | RedisOptions;
  /** Answers `GET /metrics`, under `path`, in Prometheus's format. Default false. */
  metrics?: boolean;
  /** @internal The server's own host names, whose pages may connect by default. */
  isOwnName?: (hostname: string) => boolean;
  /** @internal */
  limits?: Partial<Limits>;
}

export function portOf({ port = 8080 }: RoomServerOptions): number {
  return checkRange('port', port, 0, 65_535);
}

export function settingsOf(options: RoomServerOptions): LobbySettings {
  const { admit = () => true, maxRooms = 10_000, server, port, host, game } = options;
  const { maxPlayers = game ? 100 : 8 } = options;
  if (typeof admit !== 'function') throw badValue('admit', 'a function', admit);
  const counts = typeof maxPlayers === 'function' ? { maxRooms } : { maxPlayers, maxRooms };
  for (const [name, value] of Object.entries(counts))
    if (!Number.isInteger(value) || value < 1) throw badValue(name, 'a whole number over 0', value);
  // An Express app has `on` and `listen` too, and would never see a socket.
  if (server && typeof server.address !== 'function')
    throw badValue('server', 'an http.Server, such as app.listen() returns', typeof server);
  if (server && (port ?? host) !== undefined)
    throw badValue('port and host', 'left out when server is given', port ?? host);
  const { onRequest } = options;
  if (onRequest !== undefined && (server || typeof onRequest !== 'function'))
    throw badValue('onRequest', 'a function, and left out when server is given', onRequest);
  return {
    admit,
    maxPlayers,
    maxRooms,
    runsGames: !!game,
    relayBitrate: game ? undefined : relayBitrateOf(options),
    isAllowedOrigin: originCheckOf(options.origins, options.isOwnName),
    iceServers: new IceServers(options.iceServers, options.turn),
    metrics: checkFlag('metrics', options.metrics) ? new Metrics() : undefined,
    limits: { ...LIMITS, ...options.limits },
    createRoom: (entry, settings, onEnd) => new MeshRoom(entry, settings, onEnd),
  };
}

function relayBitrateOf({ relay = true }: RoomServerOptions): number | undefined {
  if (relay === false) return undefined;
  if (relay !== true && !isRecord(relay))
    throw badValue('relay', 'true, false or { maxBitrate }', relay);
  const { maxBitrate = 256_000 } = relay === true ? {} : relay;
  return checkRange('relay.maxBitrate', maxBitrate, MIN_BITRATE, 100_000_000);
}

export function prefixOf({ path = '/' }: RoomServerOptions): string {
  if (typeof path !== 'string' || !/^\/[\w\-./~]*$/.test(path))
    throw badValue('path', "like '/rooms'", path);
  return path.replace(/\/+$/, '');
}
