// What goes wrong between processes and Redis. Killing a whole process is in e2e/interop/cluster.spec.ts.

import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { beforeEach, expect, onTestFinished, test, vi } from 'vitest';
import { WebSocket } from 'ws';
import { listRooms } from '../../node/index.js';
import { thing } from '../../replication/testing/network.js';
import { codeOf, healthOf, join, range, serve, startServers, until } from '../testing/cluster.js';
import { RedisConnection } from './redis-connection.js';
import { Visitor } from '../testing/visitor.js';

const LISTED = { create: { isListed: true } };
let logged;
beforeEach(() => {
  logged = [];
  for (const method of ['error', 'warn'])
    vi.spyOn(console, method).mockImplementation((text) => logged.push(text));
  return () => vi.restoreAllMocks();
});

/** Its `game` counts ticks, and `games` has each that is running. */
function counting() {
  const games = new Set();
  const game = (each) => {
    games.add(each);
    each.on('close', () => games.delete(each));
    each.on('tick', ({ tick }) => each.publish(thing(1, tick)));
  };
  return { games, game };
}

async function expectPlaysOn(room) {
  const tickOf = () => room.game.peers.get('server')?.get('Object1', 1)?.position.x ?? 0;
  const before = tickOf();
  await until(tickOf).toBeGreaterThan(before + 5);
}

const namesAt = (url) =>
  listRooms(url).then(
    (rooms) => rooms.map(({ name }) => name),
    ({ code }) => code,
  );

test('a name has one room, whichever processes are asked at once, and rooms spread by load', async () => {
  const { games, game } = counting();
  const { next } = await startServers(3, { game });
  const rooms = await Promise.all(
    range(18).map((at) => join(`${next()}/room-${Math.floor(at / 3)}`)),
  );
  await Promise.all(rooms.map(expectPlaysOn));
  expect([...games].map(({ players }) => players.size)).toEqual(range(6).map(() => 3));

  const first = await startServers(3, { game });
  for (const at of range(9)) await join(first.servers[0].url, { match: { at } });
  for (const each of first.servers) expect((await healthOf(each)).rooms).toBeGreaterThanOrEqual(2);
  expect(logged).toEqual([]);
});

test('eight who ask two processes in the same instant make two rooms of four, every time', async () => {
  const { next } = await startServers(2, { maxPlayers: 4 });
  for (const round of range(100)) {
    const visitors = await Promise.all(
      range(8).map(() => Visitor.join(next(), { wish: { match: { round } } })),
    );
    expect(new Set(visitors.map(({ answer }) => answer.room.name)).size).toBe(2);
    for (const { socket } of visitors) socket.close(1000);
  }
});

test.each([
  ['stopped', (redis) => redis.stop(), (redis) => redis.start()],
  [
    'frozen',
    ({ program }) => process.kill(program.pid, 'SIGSTOP'),
    ({ program }) => process.kill(program.pid, 'SIGCONT'),
  ],
])(
  'while Redis is %s, games go on and joins fail with a code, and then it fills again',
  async (_, stop, start) => {
    const { games, game } = counting();
    const { redis, servers, next } = await startServers(2, { game });
    const rooms = [
      await join(`${next()}/a`, LISTED),
      await join(next(), { create: { isPrivate: true } }),
    ];
    await stop(redis);
    for (const { url } of servers) {
      await until(() => namesAt(url)).toBe('server-unavailable');
      for (const [path, options] of [['/a'], ['/b'], ['', { match: {} }]])
        await expect(join(url + path, options)).rejects.toMatchObject({
          code: 'server-unavailable',
          message: expect.not.stringContaining('127.0.0.1'),
        });
    }
    await Promise.all(rooms.map(expectPlaysOn));

    await start(redis);
    // A join needs both the process that takes it and the room's.
    for (const { url } of servers) await until(() => namesAt(url)).toEqual(['a']);
    for (const { url } of servers) {
      await expectPlaysOn(await join(`${url}/a`));
      await expectPlaysOn(await join(url, { code: rooms[1].code }));
    }
    expect([...games].map(({ players }) => players.size)).toEqual([3, 3]);
    expect(logged.filter((text) => text.includes('no one can join'))).toHaveLength(2);
    expect(rooms.flatMap(({ errors }) => errors)).toEqual([]);
  },
);

test('the instant that Redis is emptied, a name still leads to its one game', async () => {
  const { games, game } = counting();
  const { redis, next } = await startServers(3, { game });
  await Promise.all(range(6).map((at) => join(`${next()}/r${at}`, LISTED)));
  for (const round of [2, 3]) {
    await redis.send('FLUSHALL');
    next();
    await Promise.all(range(6).map(async (at) => expectPlaysOn(await join(`${next()}/r${at}`))));
    expect([...games].map(({ players }) => players.size)).toEqual(range(6).map(() => round));
  }
  await until(() => namesAt(next())).toHaveLength(6);
});

test('a process that is cut off from Redis takes no players, and gives up a name that another has taken', async () => {
  const { games, game } = counting();
  const { redis, servers, add } = await startServers(2, { game });
  const sockets = new Set();
  let isCut = false;
  const proxy = createServer((near) => {
    const far = connect(Number(new URL(redis.url).port), '127.0.0.1');
    for (const each of [near, far]) sockets.add(each.on('error', () => undefined));
    if (isCut) sockets.forEach((each) => each.destroy());
    else near.pipe(far).pipe(near);
  });
  await once(proxy.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void proxy.close());
  await Promise.all(servers.map((each) => each.close()));
  const lonely = await add({ redis: `redis://127.0.0.1:${proxy.address().port}` });
  const ada = await join(`${lonely.url}/a`, LISTED);
  await expectPlaysOn(ada);
  const [oldGame] = games;
  const other = await add();

  isCut = true;
  sockets.forEach((each) => each.destroy());
  await until(() => namesAt(other.url)).toEqual([]);
  expect(await codeOf(join(`${lonely.url}/a`))).toBe('server-unavailable');
  await expectPlaysOn(await join(`${other.url}/a`));
  await expectPlaysOn(ada);
  expect(oldGame.players.size).toBe(1);

  const plays = [];
  ada.on('play', (event) => plays.push(event));
  isCut = false;
  await until(() => plays.at(-1)).toMatchObject({ isPlaying: true, isNewGame: true });
  expect([oldGame.closed, [...games].map(({ players }) => players.size)]).toEqual([true, [2]]);
});

test('a player whose socket passes through a process that stops keeps its seat', async () => {
  const story = [];
  const game = (each) => ['join', 'leave'].forEach((type) => each.on(type, () => story.push(type)));
  const { servers, add } = await startServers(2, { game });
  const { name } = await servers[0].createRoom();
  const ada = await join(`${servers[0].url}/${name}`);
  const healths = await Promise.all(servers.map(healthOf));
  const front = servers[healths.findIndex(({ rooms }) => !rooms)];
  const bo = await join(`${front.url}/${name}`, { create: false });
  await until(() => story).toEqual(['join', 'join']);
  await servers[0].updateRoom(name, { isLocked: true });
  await front.drain();
  await front.close();
  await until(() => bo.status).toBe('reconnecting');
  await add({ port: Number(new URL(front.url).port) });
  await until(() => [bo.status, bo.isPlaying]).toEqual(['connected', true]);
  expect([story, bo.errors, ada.name]).toEqual([['join', 'join'], [], name]);
});

test("a process's port takes only those who have its secret, and games with other prefixes do not meet", async () => {
  const { redis, servers, add } = await startServers(2);
  const [key] = await redis.send('KEYS', 'gamestate-rtp:process:*');
  const [url, secret] = await redis.send('HMGET', key, 'url', 'secret');
  const open = (authorization) => {
    const socket = new WebSocket(url, { headers: authorization ? { authorization } : {} });
    return once(socket, 'open').then(
      () => (socket.close(), 'open'),
      ({ message }) => message,
    );
  };
  for (const wrong of [undefined, secret.slice(1), 'é'.repeat(48), '0'.repeat(48)])
    expect(await open(wrong)).toMatch(/401/);
  expect(await open(secret)).toBe('open');

  await join(servers[0].url, { match: {} });
  const stranger = await add({ redis: { url: redis.url, prefix: 'other:' } });
  expect(await stranger.listRooms()).toEqual([]);
  await until(() => servers[1].listRooms()).toHaveLength(1);
  await Promise.all([...servers, stranger].map((each) => each.close()));
  expect((await redis.send('KEYS', '*')).filter((each) => !each.endsWith('settlesAt'))).toEqual([]);
});

test('a Redis that cannot be reached at the start is an error, which keeps the password to itself', async () => {
  const { redis } = await startServers(2);
  await redis.stop();
  const error = await serve({ redis: redis.url.replace('//', '//:hunter2@') }).catch(
    (each) => each,
  );
  expect([error.code, error.message]).toEqual([
    'server-unavailable',
    expect.stringMatching(/^Redis at 127(?!.*hunter2).*ECONNREFUSED/),
  ]);
  await expect(serve({ redis: 'localhost:6379' })).rejects.toMatchObject({ path: 'redis' });
  for (const [name, value] of [
    ['processHost', '0.0.0.0'],
    ['processPort', -1],
  ])
    await expect(
      serve({ redis: { url: 'redis://127.0.0.1:1', [name]: value } }),
    ).rejects.toMatchObject({ path: `redis.${name}` });
});

test('a process whose connection to Redis breaks keeps its names while it enters them again', async () => {
  const { redis, next } = await startServers(2);
  const { name } = await join(next(), { match: {} });
  const held = [];
  const { send } = RedisConnection.prototype;
  vi.spyOn(RedisConnection.prototype, 'send').mockImplementation(async function (...words) {
    const reply = await send.apply(this, words);
    if (words.at(-1).includes('"isAfresh":true'))
      held.push(await redis.send('EXISTS', `gamestate-rtp:room:${name}`));
    return reply;
  });
  await redis.send('CLIENT', 'KILL', 'TYPE', 'normal');
  await until(() => held.length).toBeGreaterThanOrEqual(2);
  expect(held).not.toContain(0);
});
