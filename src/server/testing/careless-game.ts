// A server with one room whose code throws in every way. It runs as a process of its own.

import { setTimeout as sleep } from 'node:timers/promises';
import { thing } from '../../replication/testing/network.js';
import { serveRooms } from '../serve-rooms.js';
import { Bot } from './bot.js';

const fail = (message) => {
  throw new Error(message);
};

let forgotten;
const server = await serveRooms({
  port: 0,
  udpHost: '127.0.0.1',
  game(game) {
    game.on('tick', ({ tick }) => game.publish(thing(1, tick)));
    if (game.name !== 'careless') return;
    game.on('error', async ({ error }) => {
      console.log(error.cause.message);
      void Promise.reject(new Error('in the error listener'));
      fail('in the error listener');
    });
    game.on('join', async () => fail('listener'));
    setTimeout(() => fail('timer'));
    void sleep(1).then(() => fail('promise'));
    forgotten = setInterval(() => game.publish(thing(2, 0)), 5);
  },
});
const [careless, other] = await Promise.all(
  ['careless', 'other'].map((room) => Bot.join(`${server.url}/${room}`)),
);
await careless.waitFor('Object1');
if (process.argv[2] === 'crash') setTimeout(() => fail("not a room's"));

careless.close();
const health = async () => (await fetch(`${server.url.replace('ws', 'http')}/health`)).json();
while ((await health()).rooms > 1) await sleep(20);
for (let count = 0; count < 3; count++) await other.waitFor('Object1');
console.log('still playing');
clearInterval(forgotten);
other.close();
await server.close();
console.log('closed');
