import { serveRooms, type RoomServer, type ServeOptions } from '../server/index.js';

/** The parts of Vite's types that are used here, so that this package need not depend on Vite. */
interface ViteServer {
  httpServer: object | null;
}

interface RoomsPlugin {
  name: string;
  configureServer(server: ViteServer): Promise<void>;
  configurePreviewServer(server: ViteServer): Promise<void>;
}

/** Serves rooms from Vite's dev and preview servers, for `joinRoom('/rooms/lobby')`. */
export function rooms(options: Omit<ServeOptions, 'server' | 'port' | 'host'> = {}): RoomsPlugin {
  const serve = async ({ httpServer }: ViteServer): Promise<void> => {
    // In middleware mode, as under Vitest, there is no server. An app's own can call `serveRooms`.
    if (!httpServer) return;
    const server = httpServer as NonNullable<ServeOptions['server']>;
    const running: RoomServer = await serveRooms({ path: '/rooms', ...options, server });
    server.once('close', () => void running.close());
  };
  return { name: 'gamestate-rtp:rooms', configureServer: serve, configurePreviewServer: serve };
}
