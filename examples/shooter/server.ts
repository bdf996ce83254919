// Serves the page, and runs the game. A deployed game would call `serveRooms` in place of Vite's plugin.

import { rooms } from 'gamestate-rtp/vite';
import { fileURLToPath } from 'node:url';
import { createServer } from 'vite';
import { playShooter } from './game.js';
import { types } from './rules.js';

const { HOST = '127.0.0.1', PORT = '5173', UDP_HOST, PUBLIC_ADDRESS } = process.env;

const vite = await createServer({
  configFile: false,
  root: fileURLToPath(new URL('.', import.meta.url)),
  optimizeDeps: { noDiscovery: true },
  server: { host: HOST, port: Number(PORT), strictPort: true },
  plugins: [
    rooms({
      types,
      game: playShooter,
      udpPort: Number(PORT),
      udpHost: UDP_HOST,
      publicAddress: PUBLIC_ADDRESS,
    }),
  ],
});
await vite.listen();
vite.printUrls();
