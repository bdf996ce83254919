import { mkdtemp, readdir, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join as joinPath } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { startProgram } from '../../../e2e/support/programs.js';
import { thing } from '../../replication/testing/network.js';
import { SharedWorld } from '../../world/shared-world.js';
import { join, range, serve, startServers, until } from '../testing/cluster.js';
import { folderStore, redisStore } from './stores.js';

async function makeFolder() {
  const folder = await mkdtemp(joinPath(tmpdir(), 'gamestate-rtp-'));
  onTestFinished(() => rm(folder, { recursive: true }));
  return folder;
}

test("no room's name escapes the folder, or meets another", async () => {
  const parent = await makeFolder();
  const store = folderStore(joinPath(parent, 'rooms'));
  const names = [
    '../x',
    '..',
    '/etc/x',
    'a/b',
    'a\\b',
    'a_b',
    'A_b',
    'CON',
    '.',
    'é',
    'e\u0301',
    '\ud800',
    '\ud801',
    '😀'.repeat(64),
  ];
  expect(await store.get('a')).toBeUndefined();
  await Promise.all(names.map((name, at) => store.set(name, `${at}`)));
  expect(await Promise.all(names.map((name) => store.get(name)))).toEqual(
    names.map((_, at) => `${at}`),
  );
  expect(await readdir(parent)).toEqual(['rooms']);
  const files = await readdir(joinPath(parent, 'rooms'));
  expect(new Set(files.map((file) => /^[\w-]+\.json$/.exec(file.toLowerCase())[0])).size).toBe(
    names.length,
  );
});

test('kill -9 in the middle of a save leaves the old one or the new', async () => {
  const folder = await makeFolder();
  const saveForEver = `
    const { folderStore } = await import(${JSON.stringify(new URL('stores.ts', import.meta.url).href)});
    const store = folderStore(process.argv[1]);
    for (let count = 0; count < 10_000; count++) {
      await store.set('room', String(count % 10).repeat(3_000_000));
      console.log('saved');
    }`;
  for (const round of range(5)) {
    const command = [
      process.execPath,
      '--import',
      'tsx',
      '--input-type=module',
      '-e',
      saveForEver,
      folder,
    ];
    const program = await startProgram(command, /saved/);
    await new Promise((resolve) => setTimeout(resolve, 3 * round));
    await program.stop('SIGKILL');
    const text = await folderStore(folder).get('room');
    expect(text === text[0].repeat(3_000_000)).toBe(true);
  }
});

/** Each player who joins adds one. */
const countJoins = (store) => (game) => {
  const world = new SharedWorld(game, { store });
  game.on('join', () => world.publish(thing(1, (world.get('Object1', 1)?.position.x ?? 0) + 1)));
};

async function visit(url) {
  const room = await join(url);
  const world = new SharedWorld(room.game);
  await world.ready;
  await until(() => world.get('Object1', 1)).toBeDefined();
  const { x } = world.get('Object1', 1).position;
  await room.leave();
  return x;
}

test('a room in a folder outlasts its server', async () => {
  const folder = await makeFolder();
  for (const count of [1, 2]) {
    const server = await serve({ game: countJoins(folderStore(folder)) });
    expect(await visit(`${server.url}/..%2Fa`)).toBe(count);
    await server.close();
  }
});

test('a room in Redis moves between processes, and opens only once it is saved', async () => {
  const { redis, servers, add } = await startServers(2);
  await Promise.all(servers.map((each) => each.close()));
  const store = redisStore(redis.url);
  onTestFinished(() => store.close());
  const slow = () => ({
    get: store.get,
    set: (...entry) =>
      new Promise((resolve) => setTimeout(resolve, 700)).then(() => store.set(...entry)),
  });
  const first = await add({ game: countJoins(slow()) });
  expect(await visit(`${first.url}/a`)).toBe(1);
  const second = await add({ game: countJoins(slow()) });
  void first.drain();
  await until(() => second.getRoom('a')).toBeUndefined();
  expect(await visit(`${second.url}/a`)).toBe(2);
});

test("a page learns that its room's save is bad, but not what the store has said", async () => {
  const logged = vi.spyOn(console, 'error').mockImplementation(() => undefined);
  const get = (name) => (name === 'bad' ? '{' : Promise.reject(new Error('password hunter2')));
  const server = await serve({
    game: (game) => new SharedWorld(game, { store: { get, set() {} } }).ready,
  });
  for (const [name, message] of [
    ['bad', /cut short/],
    ['down', /could not be loaded$/],
  ]) {
    const room = await join(`${server.url}/${name}`);
    expect((await room.game.waitFor('error')).error).toMatchObject({
      code: 'store-failed',
      message: expect.stringMatching(message),
    });
  }
  expect(logged.mock.calls.flat()).toEqual([
    expect.stringMatching(/cut short/),
    expect.stringMatching(/hunter2/),
  ]);
  logged.mockRestore();
});

test('a join that is refused does not free the name of a room that is still saving', async () => {
  const { redis, servers, add } = await startServers(2, { limits: { leaseMs: 1000 } });
  await Promise.all(servers.map((each) => each.close()));
  let finishWrite;
  const written = new Promise((resolve) => (finishWrite = resolve));
  const store = { get: () => undefined, set: () => written };
  const server = await add({ game: countJoins(store), admit: ({ token }) => !token });
  const isHeld = () => redis.send('EXISTS', 'gamestate-rtp:room:a');
  await visit(`${server.url}/a`);
  await until(() => server.getRoom('a')).toBeUndefined();
  await expect(join(`${server.url}/a`, { token: 'bad' })).rejects.toThrow(/does not admit/);
  expect([await server.getRoom('a'), await isHeld()]).toEqual([undefined, 1]);
  finishWrite();
  await until(isHeld).toBe(0);
});
