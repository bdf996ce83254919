// A game server as a process of its own. It publishes its tick, echoes hits, and prints what it is told.

import { defineMessage } from '../../dist/index.js';
import { serveRooms } from '../../dist/server.js';

const Hit = defineMessage({ name: 'Hit', tag: 20100, fields: { id: 'varuint' } });
const rotation = { x: 0, y: 0, z: 0, w: 1 };

await serveRooms({
  ...JSON.parse(process.argv[2]),
  types: [Hit],
  game(game) {
    game.on('tick', ({ tick }) =>
      game.publish({ type: 'Head1', id: 1, position: { x: tick, y: 0, z: 0 }, rotation }),
    );
    game.on('Hit', ({ message }) => void game.send(message));
    for (const type of ['join', 'drop', 'return', 'leave', 'error'])
      game.on(type, () => console.log(`event ${type}`));
    game.on('transport', ({ reason, transport }) => console.log(`by ${reason ?? transport}`));
  },
});
console.log('listening');
