// Serves the page, and runs the rooms. A deployed lounge would call `serveRooms` in place of Vite's plugin.

import { fileURLToPath } from 'node:url';
import react from '@vitejs/plugin-react';
import { SharedWorld } from 'gamestate-rtp';
import { folderStore, type AdmitHook, type ServerGame } from 'gamestate-rtp/server';
import { rooms } from 'gamestate-rtp/vite';
import { createServer } from 'vite';
import { REACH, types } from './types.js';

const { HOST: host = '127.0.0.1', PORT = '5173', SAVES, UDP_HOST, PUBLIC_ADDRESS } = process.env;
const store = folderStore(SAVES ?? '.cache/lounge');
const admit: AdmitHook = ({ data: { name } }) => typeof name === 'string' && name.length <= 20;

async function game(game: ServerGame<(typeof types)[number]>): Promise<void> {
  const world = new SharedWorld(game, {
    store,
    allowClaim: ({ objectType, isNew }) =>
      (isNew ? ['Avatar'] : ['Ball', 'Board']).includes(objectType),
  });
  await world.ready;
  if (!world.get('Chat', 0))
    world.publish([
      { type: 'Chat', id: 0, lines: [] },
      { type: 'Board', id: 0, cells: Array<boolean>(64).fill(false) },
      { type: 'Ball', id: 0, position: { x: 0, y: 0.45, z: 0 }, velocity: { x: 0, y: 0, z: 0 } },
    ]);
  game.on('Say', ({ peer, message }) => {
    const line = `${game.players.get(peer.id)?.data.name}: ${message.text.slice(0, 200)}`;
    return world.update('Chat', 0, (old) => ({ ...old, lines: [...old.lines.slice(-29), line] }));
  });
  game.setVoiceInterest((...pair) => {
    const all = world.all('Avatar');
    const [a, b] = pair.map((peer) => all.find(({ id }) => world.ownerOf('Avatar', id) === peer));
    return (
      !!a && !!b && Math.hypot(a.position.x - b.position.x, a.position.z - b.position.z) < REACH
    );
  });
}

const udp = { udpPort: Number(PORT), udpHost: UDP_HOST, publicAddress: PUBLIC_ADDRESS };
const vite = await createServer({
  configFile: false,
  root: fileURLToPath(new URL('.', import.meta.url)),
  server: { host, port: Number(PORT), strictPort: true },
  plugins: [react(), rooms({ types, game, admit, voice: true, ...udp })],
});
(await vite.listen()).printUrls();
