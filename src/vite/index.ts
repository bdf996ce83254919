import type { TypeDefinition } from '../codec/type-definition.js';
import { serveRooms, type RoomServer, type RoomServerOptions } from '../server/index.js';

/** The parts of Vite's types that are used here, so that this package need not depend on Vite. */
export interface ViteServer {
  /** The server that takes the rooms' WebSockets. It is null in middleware mode. */
  httpServer: object | null;
  /** Vite's resolved configuration. */
  config: {
    /** The project's folder. */
    root?: string;
  } & Record<
    'server' | 'preview',
    {
      /** The host names that Vite answers to. */
      allowedHosts?: readonly string[] | true;
    }
  >;
}

/** The Vite plug-in that `rooms` returns. Only Vite uses its members. */
export interface RoomsPlugin {
  /** Its name in Vite's messages. */
  name: string;
  /** Serves the rooms from the dev server. */
  configureServer(server: ViteServer): Promise<void>;
  /** Serves the rooms from the preview server. */
  configurePreviewServer(server: ViteServer): Promise<void>;
}

/** Vite may load this file anew with its config, so what outlasts a restart is kept on the global object. */
const shared = globalThis as Record<symbol, Map<string, RoomServer> | undefined>;
const UDP_HOLDERS = Symbol.for('gamestate-rtp.vite');

/** Serves rooms from Vite's dev and preview servers, for `joinRoom('/rooms/lobby')`. */
export function rooms<D extends TypeDefinition = never>(
  options: Omit<RoomServerOptions<D>, 'server' | 'port' | 'host' | 'onRequest'> = {},
): RoomsPlugin {
  const serve = async (
    { httpServer, config }: ViteServer,
    mode: 'server' | 'preview',
  ): Promise<void> => {
    // In middleware mode, as under Vitest, there is no server. An app's own can call `serveRooms`.
    if (!httpServer) return;
    const server = httpServer as NonNullable<RoomServerOptions['server']>;
    const { allowedHosts = [] } = config[mode];
    // Vite takes a name that starts with a dot for that domain and all under it.
    const isOwnName = (name: string): boolean =>
      allowedHosts !== true &&
      allowedHosts.some((host) =>
        host.startsWith('.') ? `.${name}`.endsWith(host) : name === host,
      );
    // At a restart, Vite sets up the new server before it closes the old one, which has our UDP port.
    const holders = (shared[UDP_HOLDERS] ??= new Map());
    const key = `${mode} ${options.udpPort} ${config.root}`;
    await holders.get(key)?.close();
    const running = await serveRooms({ path: '/rooms', udpPort: 0, ...options, server, isOwnName });
    if (options.udpPort && running.udpPort) holders.set(key, running);
    server.once('close', () => void running.close());
  };
  return {
    name: 'gamestate-rtp:rooms',
    configureServer: (server) => serve(server, 'server'),
    configurePreviewServer: (server) => serve(server, 'preview'),
  };
}
