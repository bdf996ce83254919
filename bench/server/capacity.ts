// Players for each core: rooms of ten ships on a clean link. More rooms cost more in proportion, as
// one larger room would not, so the share of the core that they take is scaled up to all of it.

import { setTimeout as sleep } from 'node:timers/promises';
import { cpuMsOf, round } from '../support/measures.js';
import { Processes } from './processes.js';
import { checkPlay, sharedTime } from './scene.js';

const ROOM_SIZE = 10;
/** Colyseus gets more rooms, so that both are about as busy: an idle server spends more on each player. */
export const LOADS = [
  { system: 'rtp', rate: 20, rooms: 8 },
  { system: 'colyseus', rate: 20, rooms: 32 },
  { system: 'rtp', rate: 60, rooms: 3 },
  { system: 'colyseus', rate: 60, rooms: 12 },
];

export async function measureCapacity({ system, rate, rooms }, { warmUpMs, seconds }) {
  const settings = { system, rate, roomSize: ROOM_SIZE, host: '127.0.0.1' };
  const count = rooms * ROOM_SIZE;
  const processes = new Processes();
  try {
    const server = await processes.server(settings);
    const watched = await processes.players({
      ...settings,
      first: 0,
      count: ROOM_SIZE,
      measures: true,
    });
    const others = await processes.players({
      ...settings,
      first: ROOM_SIZE,
      count: count - ROOM_SIZE,
    });
    await sleep(warmUpMs);

    const [since, cpuBefore] = [sharedTime(), cpuMsOf(server.pid)];
    await sleep(1000 * seconds);
    const [until, cpuMs] = [sharedTime(), cpuMsOf(server.pid) - cpuBefore];
    const { arrivals, positions, transports } = await watched.ask();
    transports.push(...(await others.ask()).transports);
    checkPlay(system, ROOM_SIZE, { positions, transports });

    const hertzOf = (times, among) =>
      (1000 * times.filter((time) => time >= since && time < until).length) /
      (until - since) /
      among;
    const hertz = hertzOf((await server.ask()).tickTimes, rooms);
    const arrivedHz = hertzOf(
      arrivals.flat().map(([, at]) => at),
      ROOM_SIZE,
    );
    const busy = cpuMs / (until - since);
    return {
      system,
      tickRate: rate,
      players: count,
      hertz: round(hertz, 1),
      arrivedHz: round(arrivedHz, 1),
      busyPercent: round(100 * busy),
      playersPerCore:
        Math.min(hertz, arrivedHz) < 0.95 * rate ? 'fell behind' : round(count / busy),
    };
  } finally {
    await processes.stop();
  }
}
