// Serves the page, and runs the game. A deployed game would call `serveRooms` in place of Vite's plugin.

import { fileURLToPath } from 'node:url';
import { Simulation } from 'gamestate-rtp';
import type { ServerGame } from 'gamestate-rtp/server';
import { rooms } from 'gamestate-rtp/vite';
import { createServer } from 'vite';
import { rules, types } from './rules.js';

function game(game: ServerGame<(typeof types)[number]>): void {
  const { world } = new Simulation(game, rules);
  const handOver = (from: string, to: string): void => {
    const car = world.all('Car').find(({ player }) => player === from);
    if (car) car.player = to;
  };
  game.on('join', ({ peer }) => handOver('', peer.id));
  game.on('leave', ({ peer }) => handOver(peer.id, ''));
}

const { HOST: host = '127.0.0.1', PORT = '5173', UDP_HOST, PUBLIC_ADDRESS } = process.env;
const udp = { udpPort: Number(PORT), udpHost: UDP_HOST, publicAddress: PUBLIC_ADDRESS };
const vite = await createServer({
  configFile: false,
  root: fileURLToPath(new URL('.', import.meta.url)),
  optimizeDeps: { noDiscovery: true },
  server: { host, port: Number(PORT), strictPort: true },
  plugins: [rooms({ types, game, maxPlayers: 4, ...udp })],
});
(await vite.listen()).printUrls();
