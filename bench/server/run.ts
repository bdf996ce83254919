// npm run bench:server [-- part ...]: our server beside Colyseus, on one scene, in one run. A part is
// a number of players in one room on a bad link, or `capacity`.

import { setTimeout as sleep } from 'node:timers/promises';
import { resolve } from 'node:path';
import { bundleSize } from '../../scripts/bundle-size.js';
import { cpuMsOf, quantile, round } from '../support/measures.js';
import { LOADS, measureCapacity } from './capacity.js';
import { FAR, FarLink, NEAR } from './far-link.js';
import { buildPrograms, Processes } from './processes.js';
import { checkPlay, PORT, sharedTime } from './scene.js';

const SECONDS = Number(process.env.SECONDS_EACH ?? 45);
/** Until then V8 is still compiling, on the server's core. */
const WARM_UP_MS = 1000 * Number(process.env.WARM_UP_SECONDS ?? 20);
/** These are behind the bad link, and measure. Any others only make load. */
const FAR_PLAYERS = 5;
/** Ours on each transport, our last release, and the rival. On the data channel are only those behind the link. */
const SYSTEMS = ['rtp', 'data-channel', 'websocket', 'last release', 'colyseus'];
/** Timed one after another, on the bad link, once all else is measured. */
const JOINS = Number(process.env.JOINS ?? 21);
const LINK = { delayMs: 50, loss: 0.05 };

/** How old a state is when it arrives, and how old the newest one is at any moment. */
function agesOf(arrivals, tickTimes, since, until) {
  const [onArrival, held] = [[], []];
  for (const list of arrivals) {
    for (const [tick, at] of list)
      if (at >= since && at < until) onArrival.push(at - tickTimes[tick]);
    for (let time = since, index = 0; time < until; time++) {
      while (list[index + 1]?.[1] <= time) index++;
      held.push(time - tickTimes[list[index][0]]);
    }
  }
  return { onArrival, held };
}

async function measure(link, system, count) {
  const processes = new Processes();
  const players = (options) => processes.players({ system, ...options });
  const conditions = { ...LINK, dropsRtp: system === 'data-channel' };
  try {
    link.set({ ...conditions, loss: 0 });
    const server = await processes.server({ system });
    const empty = await server.ask();
    const far = await players({
      first: 0,
      count: FAR_PLAYERS,
      host: FAR,
      from: NEAR,
      measures: true,
    });
    if (count > FAR_PLAYERS)
      await players({ first: FAR_PLAYERS, count: count - FAR_PLAYERS, host: '127.0.0.1' });
    link.set(conditions);
    await sleep(WARM_UP_MS);

    link.set(conditions);
    const [since, cpuBefore] = [sharedTime(), cpuMsOf(server.pid)];
    await sleep(1000 * SECONDS);
    const [until, cpuMs, { up, down }] = [
      sharedTime(),
      cpuMsOf(server.pid) - cpuBefore,
      link.bytes,
    ];
    const { arrivals, positions, transports } = await far.ask();
    const { tickTimes, rss, heap } = await server.ask();
    checkPlay(system, count, { positions, transports });
    const joins = [];
    while (joins.length < JOINS) joins.push(await far.ask('join'));
    const medianOf = (name) =>
      round(
        quantile(
          joins.map((each) => each[name]),
          0.5,
        ),
      );

    const { onArrival, held } = agesOf(arrivals, tickTimes, since, until);
    const ticks = tickTimes.filter((time) => time >= since && time < until);
    const kilobits = (bytes) => round((8 * bytes) / (until - since) / FAR_PLAYERS, 1);
    return {
      system,
      players: count,
      ...(JOINS && { joinP50: medianOf('firstStateMs'), onTransportP50: medianOf('settledMs') }),
      hertz: round((1000 * ticks.length) / (until - since), 1),
      tickGapP99: round(
        quantile(
          ticks.slice(1).map((time, at) => time - ticks[at]),
          0.99,
        ),
      ),
      arrivalP50: round(quantile(onArrival, 0.5)),
      arrivalP99: round(quantile(onArrival, 0.99)),
      heldP99: round(quantile(held, 0.99)),
      downKbps: kilobits(down),
      upKbps: kilobits(up),
      cpuMsPerPlayer: round((1000 * cpuMs) / (until - since) / count, 2),
      rssKBPerPlayer: round((rss - empty.rss) / 1000 / count),
      heapKBPerPlayer: round((heap - empty.heap) / 1000 / count),
    };
  } finally {
    await processes.stop();
  }
}

await buildPrograms();
console.table({
  'Client, ours': await bundleSize(`export { joinRoom } from '${resolve('dist/room.js')}'`),
  'Client, Colyseus': await bundleSize("export { Client } from '@colyseus/sdk'", {
    root: 'bench/server',
  }),
});
const parts = process.argv.length > 2 ? process.argv.slice(2) : ['10', '50', '100', 'capacity'];
const unknown = parts.find((part) => !/^(\d+|capacity)$/.test(part));
if (unknown) throw new Error(`No part ${unknown}. Give numbers of players, or capacity`);
const systems = process.env.SYSTEMS?.split(',') ?? SYSTEMS;
const link = await FarLink.open(PORT, LINK.delayMs);
const [rows, capacities] = [[], []];
try {
  for (const count of parts.filter((part) => part !== 'capacity'))
    for (const system of systems) rows.push(await measure(link, system, Number(count)));
  if (parts.includes('capacity'))
    for (const load of LOADS.filter(({ system }) => systems.includes(system)))
      capacities.push(await measureCapacity(load, { warmUpMs: WARM_UP_MS, seconds: SECONDS }));
} finally {
  link.close();
  for (const table of [rows, capacities]) if (table.length) console.table(table);
}
