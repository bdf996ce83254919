// The server in its own process, with real sockets and real WebRTC. Its players are bots.

import { execFile, fork, spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { createSocket } from 'node:dgram';
import dns from 'node:dns/promises';
import { once } from 'node:events';
import { syncBuiltinESMExports } from 'node:module';
import { promisify } from 'node:util';
import { afterEach, expect, test, vi } from 'vitest';
import { thing } from '../../replication/testing/network.js';
import { serveRooms } from '../serve-rooms.js';
import { Bot } from '../testing/bot.js';
import { Visitor } from '../testing/visitor.js';

const running = [];
afterEach(async () => {
  for (const each of running.splice(0).reverse()) await each.close();
  vi.restoreAllMocks();
  syncBuiltinESMExports();
});

const until = (ask) => expect.poll(ask, { timeout: 10_000, interval: 20 });
const tickSeenBy = (bot) => bot.peers.get('server')?.get('Object1', 1)?.position.x ?? -1;

async function serve(setUp = () => undefined, options = {}) {
  const [games, errors] = [new Map(), []];
  const server = await serveRooms({
    port: 0,
    udpHost: '127.0.0.1',
    ...options,
    game(game) {
      games.set(game.name, game);
      game.on('tick', ({ tick }) => game.publish(thing(1, tick)));
      game.on('error', ({ error, peer }) => errors.push({ code: error.code, peer: peer?.id }));
      return setUp(game);
    },
  });
  running.push(server);
  const join = async (room, options) => {
    const bot = await Bot.join(`${server.url}/${room}`, options);
    running.push(bot);
    return bot;
  };
  return { ...server, games, errors, join };
}

/** Waits for the server's offer first. */
async function sendAnswer(visitor, sdp) {
  const { call } = JSON.parse((await visitor.next()).signal);
  const { visit } = visitor.answer.others[0];
  const signal = JSON.stringify({
    visit,
    call,
    sent: 0,
    received: 1,
    steps: [{ type: 'answer', sdp }],
  });
  visitor.send({ type: 'signal', to: 'server', signal });
}

/** Every name then has this address. */
function resolveNamesTo(address) {
  vi.spyOn(dns, 'lookup').mockResolvedValue({ address, family: 4 });
  syncBuiltinESMExports();
}

async function expectPlays(...bots) {
  for (const bot of bots) await until(() => bot.transport).toBe(bot.library ? 'rtp' : 'websocket');
  for (const bot of bots) await until(() => tickSeenBy(bot)).toBeGreaterThan(tickSeenBy(bot) + 2);
}

test('the players of all rooms share one UDP port, and each room has a game of its own', async () => {
  const server = await serve();
  const bots = await Promise.all(['a', 'a', 'b'].map((room) => server.join(room)));
  await expectPlays(...bots);
  expect(bots.map((bot) => bot.connection.pc.getSelectedCandidatePair().remote.port)).toEqual(
    Array(3).fill(server.udpPort),
  );
  expect(['a', 'b'].map((name) => server.games.get(name).peers.size)).toEqual([2, 1]);

  const ended = server.games.get('b');
  bots[2].close();
  await until(() => ended.closed).toBe(true);
  await expectPlays(await server.join('b'));
  expect(server.games.get('b')).not.toBe(ended);
});

test("a room's next game, and the server's end, wait until the last game has saved", async () => {
  const story = [];
  const save = (what) => new Promise((done) => setTimeout(() => done(story.push(what)), 300));
  const server = await serve((game) => {
    story.push('load');
    game.on('leave', () => save('left'));
    game.on('close', () => save('closed'));
  });
  const first = await server.join('a');
  await expectPlays(first);
  const ended = server.games.get('a');
  first.close();
  await until(() => ended.closed).toBe(true);
  await expectPlays(await server.join('a'));
  await server.close();
  expect(story).toEqual(['load', 'left', 'closed', 'load', 'left', 'closed']);
});

test('a player who comes straight back joins when its leave has been saved', async () => {
  const story = [];
  const server = await serve((game) => {
    game.on('join', () => story.push('join'));
    game.on('leave', () => new Promise((done) => setTimeout(() => done(story.push('left')), 300)));
  });
  const [stayer, first] = [await server.join('a'), await server.join('a')];
  await expectPlays(stayer, first);
  first.close();
  await first.visitor.closed;
  await expectPlays(await server.join('a', { join: { secret: first.visitor.join.secret } }));
  expect(story).toEqual(['join', 'join', 'left', 'join']);
});

test('a listener that never finishes is waited for 5 s, and reported', async () => {
  const log = vi.spyOn(console, 'error').mockImplementation(() => undefined);
  const server = await serve((game) => game.on('close', () => new Promise(() => undefined)));
  await expectPlays(await server.join('a'));
  await server.close();
  expect(log.mock.calls.join()).toContain("'close' listener has not finished in 5000 ms");
});

test('a seat that is held counts against maxPlayers, and is only for its own player', async () => {
  const server = await serve(undefined, { maxPlayers: 1 });
  const first = await server.join('a');
  await expectPlays(first);
  first.close({ crash: true });
  await expect(server.join('a')).rejects.toMatchObject({ code: 'room-full' });
  const peer = server.games.get('a').peers.get(first.id);
  await expectPlays(await server.join('a', { join: { secret: first.visitor.join.secret } }));
  expect([...server.games.get('a').peers.values()]).toEqual([peer]);
});

test('a page that was kicked while it had no socket is told when it is back', async () => {
  const server = await serve();
  const bot = await server.join('a');
  await expectPlays(bot);
  bot.close({ crash: true });
  server.games.get('a').kick(bot.id, 'Idle');
  await until(() => server.games.get('a').closed).toBe(true);
  const { answer } = await Visitor.join(`${server.url}/a`, bot.visitor.join);
  expect(answer).toEqual({ type: 'dismissed', code: 'kicked', message: 'Idle' });
  expect(await (await fetch(`${server.url.replace('ws', 'http')}/health`)).json()).toMatchObject({
    rooms: 0,
  });
});

test('a game that is set up slowly misses no join, and one that fails to start harms no other', async () => {
  const joins = [];
  const server = await serve(async (game) => {
    await new Promise((resolve) => setTimeout(resolve, 300));
    if (game.name === 'broken') throw new Error('no map');
    game.on('join', ({ peer }) => joins.push(peer.id));
  });
  const [bot, unlucky] = await Promise.all(['a', 'broken'].map((room) => server.join(room)));
  await expectPlays(bot);
  expect([joins, unlucky.told]).toMatchObject([[bot.id], [{ type: 'dismissed', code: 'closed' }]]);
});

test('garbage in signals, in RTP, on the channel and on the port harms no one else', async () => {
  const server = await serve();
  const [bot, bad] = await Promise.all(['a', 'a'].map((room) => server.join(room)));
  await expectPlays(bot, bad);
  const send = bad.connection.send.bind(bad.connection);
  bad.connection.send = (packet, now) => {
    send(packet, now);
    for (let count = 0; count < 20; count++)
      send(Buffer.concat([packet.subarray(0, 16), randomBytes(5 * count)]), now);
  };
  const udp = createSocket('udp4');
  for (let count = 0; count < 200; count++)
    udp.send(randomBytes(count), server.udpPort, '127.0.0.1');
  bad.publish(thing(1, 1));
  await until(() => server.errors.length).toBeGreaterThan(0);
  udp.close();

  for (const sdp of [undefined, 'v=0', bot.offer]) {
    const visitor = await Visitor.join(`${server.url}/a`);
    await sendAnswer(visitor, sdp);
    expect(await visitor.next()).toMatchObject({ type: 'refused', code: 'malformed' });
  }
  await expectPlays(bot);
  expect(server.errors.filter(({ peer }) => peer === bot.id)).toEqual([]);
});

test('a player who floods is removed, and the others play on', async () => {
  const server = await serve(undefined, {
    limits: { packets: { burst: 50, perSecond: 50 }, excess: { burst: 200, perSecond: 10 } },
  });
  const [bot, bad] = await Promise.all(['a', 'a'].map((room) => server.join(room)));
  await expectPlays(bot, bad);
  for (let turn = 0; turn < 200 && !bad.told.length; turn++) {
    for (let count = 0; count < 50; count++) bad.connection.send(randomBytes(200), 0);
    await new Promise((resolve) => setTimeout(resolve, 10));
  }
  expect(bad.told).toMatchObject([{ type: 'dismissed', code: 'limit-exceeded' }]);
  await expectPlays(bot);
  expect([...server.games.get('a').peers.keys()]).toEqual([bot.id]);
});

test('a player who floods the socket is removed too', async () => {
  const server = await serve(undefined, { udp: false });
  const bad = await server.join('a', { join: { isSocketOnly: true } });
  await expectPlays(bad);
  for (let count = 0; count < 5000; count++) bad.visitor.socket.send(new Uint8Array(7));
  await until(() => bad.told).toMatchObject([{ type: 'dismissed', code: 'limit-exceeded' }]);
});

test('a server with no UDP tells a page of an earlier release to reload', async () => {
  const server = await serve(undefined, { udp: false });
  expect((await Visitor.join(`${server.url}/a`)).answer).toMatchObject({
    code: 'unsupported-version',
    message: expect.stringMatching(/no UDP.*Reload/),
  });
});

test('udpHost takes a name, and a name that leads to loopback by accident is refused', async () => {
  resolveNamesTo('127.0.0.1');
  for (const path of ['udpHost', 'publicAddress'])
    await expect(serve(undefined, { [path]: 'my-machine' })).rejects.toMatchObject({
      path,
      message: expect.stringMatching(/resolves to 127\.0\.0\.1, a loopback address that no player/),
    });
  await expect(serve(undefined, { publicAddress: '0.0.0.0' })).rejects.toThrow(/no player/);
  for (const options of [
    { udpHost: 'fly-global-services', publicAddress: '127.0.0.1' },
    { udpHost: 'localhost', publicAddress: 'localhost' },
  ])
    await expectPlays(await (await serve(undefined, options)).join('a'));
});

test('child processes do not keep the UDP port taken, and get the pipes that they asked for', async () => {
  const server = await serve();
  const program = 'process.send?.(1); process.stdin.pipe(process.stdout)';
  const children = [
    spawn(process.execPath, ['--eval', program]),
    fork('--eval', [program], { silent: true, execArgv: [] }),
    execFile(process.execPath, ['--eval', program]),
  ];
  running.push({ close: () => children.forEach((child) => child.kill()) });
  await Promise.all([
    once(children[1], 'message'),
    ...children.map((child) => (child.stdin.write('echo'), once(child.stdout, 'data'))),
  ]);
  expect(children.map(({ stdio }) => stdio.length)).toEqual([3, 4, 3]);
  await server.close();
  await expectPlays(await (await serve(undefined, { udpPort: server.udpPort })).join('a'));
});

test('a page that asks for new connections without end gets a few', async () => {
  const server = await serve();
  const visitor = await Visitor.join(`${server.url}/a`);
  const { visit } = visitor.answer.others[0];
  for (let call = 1; call < 100; call++) {
    const signal = JSON.stringify({ visit, call, sent: 0, received: 0, steps: [], redial: true });
    visitor.send({ type: 'signal', to: 'server', signal });
  }
  expect((await visitor.drain()).length).toBeLessThan(10);
});

test.each([
  ['203.0.113.7', (port) => [`203.0.113.7 ${port}`]],
  [
    ['203.0.113.7:3000', '[2001:db8::1]:3001', '2001:db8::2'],
    (port) => ['203.0.113.7 3000', '2001:db8::1 3001', `2001:db8::2 ${port}`],
  ],
])('the public address %j is all that a player is told', async (publicAddress, expected) => {
  const server = await serve(undefined, { publicAddress });
  const other = await Visitor.join(`${server.url}/a`);
  const offer = JSON.parse((await other.next()).signal).steps[0].sdp;
  const visitor = await Visitor.join(`${server.url}/a`);
  await sendAnswer(visitor, offer.replace(/actpass/g, 'active'));
  const steps = (await visitor.drain()).flatMap(({ signal }) => JSON.parse(signal).steps);
  expect(offer).not.toContain('candidate');
  expect(
    steps.map(({ candidate }) => candidate.candidate.split(' ').slice(4, 6).join(' ')),
  ).toEqual(expected(server.udpPort));
});

test('wrong options are refused at the start, and leave no port bound', async () => {
  const taken = createSocket('udp4');
  await once(taken.bind(0, '127.0.0.1'), 'listening');
  const { port } = taken.address();
  await expect(serve(undefined, { udpPort: port })).rejects.toThrow(`UDP port ${port} is taken`);
  await once(taken.close(), 'close');
  const wrong = {
    tickRate: 0,
    seatMs: -1,
    udp: 'no',
    udpHost: 'ws://x',
    publicAddress: 'ws://x',
    types: [{}],
    host: '',
  };
  for (const [name, value] of Object.entries(wrong))
    await expect(serve(undefined, { udpPort: port, [name]: value })).rejects.toMatchObject({
      code: expect.stringMatching(/^invalid-/),
    });
  await expectPlays(await (await serve(undefined, { udpPort: port })).join('a'));
});

test("a room's timers and promises may throw, and the process ends by itself, or by its own bug", async () => {
  const program = new URL('../testing/careless-game.ts', import.meta.url).pathname;
  const run = (...args) =>
    promisify(execFile)(process.execPath, ['--import', 'tsx', program, ...args], {
      timeout: 50_000,
    });
  const [{ stdout, stderr }, crash] = await Promise.all([
    run(),
    run('crash').catch((error) => error),
  ]);
  expect(stdout.trim().split('\n').sort()).toEqual([
    'closed',
    'listener',
    'promise',
    'still playing',
    'timer',
  ]);
  expect(stderr).toContain(`in room "careless": listener-failed: "An 'error' listener threw`);
  expect(stderr.match(/The game has been closed/g).length).toBe(1);
  expect([crash.code, crash.stderr]).toEqual([1, expect.stringContaining("not a room's")]);
}, 60_000);
