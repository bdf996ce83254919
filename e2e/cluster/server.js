import { serveRooms } from 'gamestate-rtp/server';
import { types } from './match.js';

const { REDIS, PORT, MATCH_MS } = process.env;

function game(game) {
  let state = 'waiting';
  const finish = async () => {
    state = 'finished';
    await game.send({ type: 'Over' });
    game.close();
  };
  game.on('tick', ({ tick }) => game.publish({ type: 'Clock', id: 0, tick }));
  game.on('join', () => {
    if (game.players.size < game.maxPlayers) return;
    state = 'playing';
    game.updateRoom({ isLocked: true });
    setTimeout(finish, Number(MATCH_MS));
  });
  game.on('leave', () => state === 'finished' || console.log('left early'));
  game.on('close', () => console.log(`match ${state}`));
}

const options = { port: Number(PORT), udpPort: 0, udpHost: '127.0.0.1', redis: REDIS };
const server = await serveRooms({ ...options, types, game, maxPlayers: 4, tickRate: 5 });
process.once('SIGTERM', async () => {
  await server.drain();
  await server.close();
});
console.log(`serving ${server.url}`);
