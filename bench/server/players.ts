// Some players, in a process of their own. Those who measure note when each tick's state arrives.

import { setTimeout as sleep } from 'node:timers/promises';
import { pilot, RATE, sharedTime } from './scene.js';

const { system, first, count, host, from, measures } = JSON.parse(process.argv[2]);
const { join } = await (system === 'ours' ? import('./ours.js') : import('./colyseus.js'));
const [players, arrivals] = [[], []];
async function play(index) {
  await sleep(57 * (index - first));
  const own = arrivals[arrivals.push([]) - 1];
  const onTick = measures ? (tick) => own.push([tick, sharedTime()]) : undefined;
  const player = await join({ host, from, readTurn: pilot(index), onTick });
  players.push(player);
  let due = performance.now();
  const step = () => {
    for (; due <= performance.now(); due += 1000 / RATE) player.step();
    setTimeout(step, due - performance.now() + 1);
  };
  step();
}
await Promise.all(Array.from({ length: count }, (_, index) => play(first + index)));
process.on('message', () => {
  const positions = measures ? players[0].positions().map(({ x, y }) => ({ x, y })) : [];
  process.send({ arrivals, positions });
});
process.on('disconnect', () => process.exit());
process.send('joined');
