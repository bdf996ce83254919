// Some players, in a process of their own. Those who measure note when each tick's state arrives.

import { setTimeout as sleep } from 'node:timers/promises';
import { pilot, RATE, sharedTime, transportOf } from './scene.js';
import { loadSystem } from './systems.js';

const settings = JSON.parse(process.argv[2]);
const { system, first, count, measures, rate = RATE } = settings;
const { join } = await loadSystem(system);
const [players, arrivals] = [[], []];
async function play(index) {
  await sleep(57 * (index - first));
  const own = arrivals[arrivals.push([]) - 1];
  const onTick = measures ? (tick) => own.push([tick, sharedTime()]) : undefined;
  const player = await join({ ...settings, index, readTurn: pilot(index, rate), onTick });
  players.push(player);
  let due = performance.now();
  const step = () => {
    for (; due <= performance.now(); due += 1000 / rate) player.step();
    setTimeout(step, due - performance.now() + 1);
  };
  step();
}
await Promise.all(Array.from({ length: count }, (_, index) => play(first + index)));

/** One more player, timed to its first state, and to when it is on the transport that is measured. Then it leaves. */
async function timeJoin() {
  const startedAt = performance.now();
  const player = await join({ ...settings, readTurn: () => 0, onTick: () => undefined });
  const firstStateMs = performance.now() - startedAt;
  while (
    player.transport &&
    player.transport() !== transportOf(system) &&
    performance.now() - startedAt < 20_000
  )
    await sleep(5);
  const settledMs = performance.now() - startedAt;
  await player.leave();
  return { firstStateMs, settledMs };
}

process.on('message', async (question) => {
  if (question === 'join') return process.send(await timeJoin());
  const positions = measures ? players[0].positions().map(({ x, y }) => ({ x, y })) : [];
  const transports = players.map((each) => each.transport?.());
  process.send({ arrivals, positions, transports, heard: players.map((each) => each.heard?.()) });
});
process.on('disconnect', () => process.exit());
process.send('joined');
