// npm run bench:joins: matchmaking on two processes and Redis, beside Colyseus with its Redis driver.

import { fork } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { startRedis } from '../../src/server/testing/redis.js';
import { quantile, round } from '../support/measures.js';

const [PORTS, ROUNDS, AT_ONCE] = [[8101, 8102], 3, 40];

async function start(core, settings) {
  const child = fork('bench/server/joins-process.js', [JSON.stringify(settings)], {
    execPath: 'taskset',
    execArgv: ['-c', String(core), process.execPath],
  });
  const next = async () => (await once(child, 'message'))[0];
  await next();
  return { child, pid: child.pid, ask: (question) => (child.send(question), next()) };
}

const cpuMsOf = ({ pid }) =>
  10 *
  readFileSync(`/proc/${pid}/stat`, 'utf8')
    .split(' ')
    .slice(13, 15)
    .reduce((sum, each) => sum + Number(each), 0);

/** The servers share one core, and the players and Redis the other. */
async function measure(system, roomCount) {
  const redis = await startRedis();
  const servers = [];
  for (const port of PORTS) servers.push(await start(0, { system, port, redis: redis.url }));
  const players = await start(1, { system, ports: PORTS });
  await sleep(1000);
  const cpuMs = () => [
    servers.reduce((sum, each) => sum + cpuMsOf(each), 0),
    cpuMsOf(redis.program),
  ];
  const filled = await players.ask({ count: 4 * roomCount, atOnce: AT_ONCE });
  const before = cpuMs();
  const rush = await players.ask({ count: 400, atOnce: AT_ONCE });
  const [serverMs, redisMs] = cpuMs().map((each, at) => (each - before[at]) / 400);
  const calm = await players.ask({ count: 100, atOnce: 4 });
  for (const { child } of [players, ...servers]) child.kill('SIGKILL');
  await redis.stop();
  return {
    joinsASecond: (1000 * rush.times.length) / rush.ms,
    matchMedianMs: quantile(calm.matchTimes, 0.5),
    rushMatchP99Ms: quantile(rush.matchTimes, 0.99),
    serverMsEach: serverMs,
    redisMsEach: redisMs,
    failed: filled.failed + rush.failed + calm.failed,
    roomsNotFull: calm.roomsNotFull,
  };
}

const rows = [];
for (const roomCount of [100, 1000]) {
  const runs = { ours: [], colyseus: [] };
  for (let count = 0; count < ROUNDS; count++)
    for (const system in runs) runs[system].push(await measure(system, roomCount));
  for (const [system, all] of Object.entries(runs)) {
    const medians = Object.keys(all[0]).map((name) => [
      name,
      round(
        quantile(
          all.map((each) => each[name]),
          0.5,
        ),
        2,
      ),
    ]);
    rows.push({ rooms: roomCount, system, ...Object.fromEntries(medians) });
  }
}
console.table(rows);
