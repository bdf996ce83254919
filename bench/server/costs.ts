// npm run bench:costs [-- scene ...]: what our server spends on a clean link, beside the last release.

import { setTimeout as sleep } from 'node:timers/promises';
import { cpuMsOf, round, withRatio } from '../support/measures.js';
import { buildPrograms, Processes } from './processes.js';
import { PORT, sharedTime } from './scene.js';

const SECONDS = Number(process.env.SECONDS_EACH ?? 15);
/** Until then V8 is still compiling, on the server's core. */
const WARM_UP_MS = 1000 * Number(process.env.WARM_UP_SECONDS ?? 15);
const SYSTEMS = process.env.SYSTEMS?.split(',') ?? ['rtp', 'last release'];

/** Each is measured at two sizes, to show how its cost grows. */
const SCENES = {
  'ships-5': { count: 5 },
  'ships-50': { count: 50 },
  'rooms-1': { count: 4, rate: 60 },
  'rooms-10': { count: 40, rate: 60, roomSize: 4 },
  'crowd-20': { game: 'crowd', objects: 20 },
  'crowd-200': { game: 'crowd', objects: 200 },
  idle: { game: 'crowd', objects: 0 },
  news: { game: 'news' },
  'news-beside-10000': { game: 'news', objects: 10_000 },
  'news-after-30000': { game: 'news', removals: 30_000 },
  'field-1000': { game: 'field', objects: 1000 },
  'field-10000': { game: 'field', objects: 10_000 },
  'field-10000-by-function': { game: 'field', objects: 10_000, interest: 'function' },
};

async function measure(scene, system, port) {
  const settings = { system, port, count: 12, first: 0, host: '127.0.0.1', ...SCENES[scene] };
  const processes = new Processes();
  try {
    const server = await processes.server(settings);
    const empty = await server.ask();
    const players = await processes.players(settings);
    await sleep(WARM_UP_MS);
    const heardByAll = async () => (await players.ask()).heard.reduce((sum, each) => sum + each, 0);
    const [heardBefore, since, cpuBefore] = [await heardByAll(), sharedTime(), cpuMsOf(server.pid)];
    await sleep(1000 * SECONDS);
    const [seconds, cpuMs] = [(sharedTime() - since) / 1000, cpuMsOf(server.pid) - cpuBefore];
    const heard = (await heardByAll()) - heardBefore;
    const { tickTimes, heap } = await server.ask();
    const rooms = settings.count / (settings.roomSize ?? settings.count);
    const ticks = tickTimes.filter((time) => time >= since && time < since + 1000 * seconds);
    return {
      scene,
      system,
      cpuMs: round(cpuMs / seconds),
      cpuMsPerPlayer: round(cpuMs / seconds / settings.count, 1),
      hertz: round(ticks.length / seconds / rooms, 1),
      heardPerPlayer: round(heard / seconds / settings.count),
      heapKB: round((heap - empty.heap) / 1000),
    };
  } finally {
    await processes.stop();
  }
}

const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(SCENES);
const unknown = names.find((name) => !(name in SCENES));
if (unknown) throw new Error(`No scene ${unknown}. There are: ${Object.keys(SCENES).join(', ')}`);

await buildPrograms();
const rows = [];
try {
  for (const scene of names) {
    // A shared machine's speed changes within a minute, so the systems run at the same time.
    const measuring = SYSTEMS.map((system, index) => measure(scene, system, PORT + index));
    rows.push(...withRatio(await Promise.all(measuring), 'cpuMs'));
  }
} finally {
  console.table(rows);
}
