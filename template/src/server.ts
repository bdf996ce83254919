// `npm start`: one process serves the built page and the rooms. The README lists its settings.

import { fileURLToPath } from 'node:url';
import { serveRooms } from 'gamestate-rtp/server';
import serveStatic from 'serve-static';
import { options } from './game.js';

const setting = (name: string): string | undefined => process.env[name]?.trim() || undefined;
const port = Number(setting('PORT') ?? 8080);
const drainMs = 1000 * Number(setting('DRAIN_SECONDS') ?? 20);

const server = await serveRooms({
  ...options,
  port,
  host: setting('HOST') ?? '0.0.0.0',
  path: '/rooms',
  onRequest: serveStatic(fileURLToPath(new URL('../page', import.meta.url))),
  // Any site's pages may join. List your own before you trust a cookie in `admit`.
  origins: setting('ORIGINS')?.split(/[\s,]+/) ?? ['*'],
  udp: setting('UDP_PORT') !== 'off',
  udpPort: Number(setting('UDP_PORT') ?? port),
  udpHost: setting('UDP_HOST'),
  publicAddress: setting('PUBLIC_ADDRESS'),
});

// A game ends with its process, so running ones get some time first.
process.on('SIGTERM', async () => {
  console.log('Draining: no new rooms are taken');
  await server.drain({ timeoutMs: drainMs });
  await server.close();
});

console.log(`Play at ${new URL('/', server.url.replace('ws', 'http'))}`);
