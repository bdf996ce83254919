// Whole processes of the built package, behind nginx, and the command's own tools.

import { execFile } from 'node:child_process';
import { mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { expect, onTestFinished, test } from 'vitest';
import { freePort } from '../../examples/servers.js';
import { listRooms } from '../../src/node/index.js';
import { healthOf, join, range, serve, until } from '../../src/server/testing/cluster.js';
import { startRedis } from '../../src/server/testing/redis.js';
import { SERVING, startProgram } from '../support/programs.js';
import { types } from './match.js';

const COMMAND = [process.execPath, 'dist/cli.js'];
const countIn = (text, word) => text.split(word).length - 1;

async function start(command, ready, env) {
  const PATH = `${process.env.PATH}:/usr/sbin`;
  const program = await startProgram(command, ready, { env: { ...process.env, PATH, ...env } });
  onTestFinished(() => program.stop(command[0] === 'nginx' ? 'SIGTERM' : 'SIGKILL'));
  return program;
}

const runCommand = (...args) =>
  new Promise((resolve) =>
    execFile(COMMAND[0], [COMMAND[1], ...args], (error, stdout, stderr) =>
      resolve({ code: error?.code ?? 0, text: stdout + stderr }),
    ),
  );

/** Three game servers and Redis, behind the manual's configuration of nginx, less its TLS. */
async function startCluster(matchMs) {
  const redis = await startRedis();
  onTestFinished(() => redis.stop());
  const startServer = (PORT = 0) =>
    start([process.execPath, 'e2e/cluster/server.js'], /serving (\S+:(\d+))/, {
      REDIS: redis.url,
      PORT,
      MATCH_MS: matchMs,
    });
  const servers = await Promise.all(range(3).map(() => startServer()));

  const [folder, port] = [await mkdtemp(`${tmpdir()}/nginx-`), await freePort('127.0.0.1')];
  onTestFinished(() => rm(folder, { recursive: true }));
  const [, manual] = /```nginx\n([^]+?)```/.exec(
    await readFile('docs/reference/scaling.md', 'utf8'),
  );
  const config = manual
    .replace(/:808(\d)/g, (_, number) => `:${servers[number - 1].match[2]}`)
    .replace('listen 443 ssl', `listen 127.0.0.1:${port}`)
    .replace(/^ *ssl_.*\n/gm, '');
  const paths = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map(
    (each) => `${each}_temp_path ${folder};`,
  );
  const main = `daemon off; pid ${folder}/pid; error_log stderr notice; events { worker_connections 4096; }`;
  await writeFile(
    `${folder}/conf`,
    `${main} http { access_log off; ${paths.join(' ')} ${config} }`,
  );
  await start(['nginx', '-e', 'stderr', '-c', `${folder}/conf`], /start worker process \d/);
  return { servers, startServer, url: `ws://127.0.0.1:${port}` };
}

test(
  'with 200 bots in matches of four, every process is replaced, and no match or join is lost',
  { timeout: 300_000 },
  async () => {
    const { servers, startServer, url } = await startCluster(12_000);
    const flags = ['--url', url, '--players', '200', '--seconds', '280'];
    const bots = await start(
      [...COMMAND, 'loadtest', 'e2e/cluster/bot.js', ...flags],
      /\b(19\d|200) of 200 playing/,
    );
    const logs = [];
    for (const [at, old] of servers.entries()) {
      expect(await old.stop('SIGTERM')).toBe(0);
      logs.push(old.output());
      servers[at] = await startServer(old.match[2]);
    }
    await until(async () => (await healthOf({ url: servers[2].match[1] })).players).toBeGreaterThan(
      0,
    );
    const told = [...logs, ...servers.map(({ output }) => output()), bots.output()].join('');
    expect(told).not.toMatch(
      /match playing|left early|cut short|join failed|gamestate-rtp:(?!.*tick-overrun)|Warning/,
    );
    for (const log of logs) expect(countIn(log, 'match finished')).toBeGreaterThan(5);

    expect(await bots.stop('SIGINT')).toBe(0);
    await until(bots.output).toMatch(
      /Joins: +\d{3,}, median.*\nFailures: +none\nTransports: .*rtp.*\nAge of state: median/,
    );
    if (process.env.FIGURES) console.log(bots.output(), countIn(told, 'match finished'));
  },
);

test('the rooms of a process that is killed leave the list, and their players are told', async () => {
  const { servers, url } = await startCluster(100_000);
  const rooms = [];
  for (const at of range(6)) rooms.push(await join(url, { types, match: { at } }));
  await until(() => rooms.every(({ isPlaying }) => isPlaying)).toBe(true);
  const lost = (await healthOf({ url: servers[0].match[1] })).rooms;
  expect(lost).toBeGreaterThan(0);
  await servers[0].stop('SIGKILL');

  await until(() => listRooms(url)).toHaveLength(6 - lost);
  const alive = (await listRooms(url)).map(({ name }) => name);
  await until(() =>
    rooms.map(({ status, isPlaying, errors }) => [status, isPlaying, errors]),
  ).toEqual(
    rooms.map(({ name }) =>
      alive.includes(name) ? ['connected', true, []] : ['closed', false, ['room-not-found']],
    ),
  );
  for (const at of range(6))
    expect((await join(url, { types, match: { at } })).labels).toEqual({ at });
});

test('the command drains on SIGTERM when asked to, and shares its rooms', async () => {
  const redis = await startRedis();
  onTestFinished(() => redis.stop());
  const flags = ['serve', '--port', '0', '--drain', '100', '--metrics', '--redis', redis.url];
  const server = await start([...COMMAND, ...flags], SERVING);
  const url = server.match[1].replace('/lobby', '');
  const room = await join(url, { match: {} });
  const other = await serve({ redis: redis.url });
  const exited = server.stop('SIGTERM');
  await until(() => healthOf({ url })).toMatchObject({ status: 'draining', players: 1 });
  expect(await (await fetch(`${url.replace('ws', 'http')}/metrics`)).text()).toContain(
    'gamestate_rtp_draining 1',
  );
  expect(await other.listRooms()).toMatchObject([{ name: room.name }]);
  await room.leave();
  expect(await exited).toBe(0);
});

test('check says which step fails, and what to change', async () => {
  const game = () => undefined;
  const udp = { game, udp: true, udpHost: '127.0.0.1' };
  const [turnPort, closedPort] = [await freePort('127.0.0.1'), await freePort('127.0.0.1')];
  const turnFlags = `-n -v --log-file=stdout --no-cli --no-tls --no-dtls --pidfile= --listening-ip=127.0.0.1 --relay-ip=127.0.0.1 --listening-port=${turnPort} --realm=test --use-auth-secret --static-auth-secret=right`;
  await start(['turnserver', ...turnFlags.split(' ')], /UDP listener opened/);
  const turnWith = (secret, ...ports) => ({
    urls: [
      `turn:127.0.0.1:${turnPort}`,
      ...ports.map((port) => `turn:127.0.0.1:${port}?transport=tcp`),
    ],
    secret,
  });
  const site = createServer((_, response) => response.end('a page'));
  await new Promise((resolve) => site.listen(0, '127.0.0.1', resolve));
  onTestFinished(() => void site.close());
  const origins = ['https://game.example'];
  const cases = [
    [
      await serve({ ...udp, origins, path: '/rooms', turn: turnWith('right', turnPort) }),
      0,
      /^ok +WebSocket.*\nok +Origin.*\nok +Join.*\nok +UDP.*\nok +TURN .*gives a relay\nok +TURN .*takes connections.*\n$/,
    ],
    [
      await serve({ turn: turnWith('wrong', closedPort) }),
      1,
      /FAIL +Origin.*Add it[^]*FAIL +TURN .*secret.*\nFAIL +TURN .*ECONNREFUSED/,
    ],
    [
      await serve({ ...udp, origins, publicAddress: `127.0.0.1:${closedPort}` }),
      1,
      /FAIL +UDP.*publicAddress.*\nnote +TURN/,
    ],
    [await serve({ game, origins }), 0, /note +UDP.*udp: false/],
    [
      await serve({ origins, admit: () => ({ ok: false, reason: 'no\n\x1b[2J' }) }),
      1,
      /FAIL +Join +join-refused: no {2}\[2J.*--token/,
    ],
    [{ url: `ws://127.0.0.1:${closedPort}` }, 1, /^FAIL +WebSocket.*Nothing listens/],
    [{ url: `ws://127.0.0.1:${site.address().port}` }, 1, /^FAIL +WebSocket.*Upgrade/],
  ];
  const outcomes = await Promise.all(
    cases.map(([{ url }]) => runCommand('check', url, '--origin', origins[0])),
  );
  expect(outcomes).toEqual(
    cases.map(([, code, text]) => ({ code, text: expect.stringMatching(text) })),
  );
});

test('loadtest counts failed joins by their code, and then fails', async () => {
  const { url } = await serve({ admit: () => false });
  const { code, text } = await runCommand(
    'loadtest',
    'e2e/cluster/bot.js',
    '--url',
    url,
    '--players',
    '3',
    '--seconds',
    '2',
  );
  expect([code, text]).toEqual([
    1,
    expect.stringMatching(/2 s: 0 of 3 playing[^]*Failures: +\d+ join-refused/),
  ]);
  expect((await runCommand('loadtest', 'e2e/cluster/match.js')).text).toMatch(/default export/);
});
