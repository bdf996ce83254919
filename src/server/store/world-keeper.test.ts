import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { defineType } from '../../codec/catalog.js';
import { thing } from '../../replication/testing/network.js';
import { createTestRoom } from '../../test-room/index.js';
import { SharedWorld } from '../../world/shared-world.js';

const FIELDS = {
  text: 'string',
  scores: { type: 'map', of: 'i32' },
  colour: { type: 'enum', values: ['red', 'blue'], optional: true },
};
const boardWith = (fields) => defineType({ name: 'Board', fields: { ...FIELDS, ...fields } });
const Pin = defineType({ name: 'Pin', fields: { at: 'vector2' } });
const TYPES = [boardWith(), Pin];
const board = { type: 'Board', id: 2 ** 40, text: 'é😀\0"', scores: { ada: -3 }, colour: 'blue' };
const pin = (id, x = 0) => ({ type: 'Pin', id, at: { x, y: 0 } });
const FIXTURE = readFileSync(new URL('fixtures/version-1.json', import.meta.url), 'utf8');

/** `errors` are the server's, and `world` is its world. */
async function open(store, { types = TYPES, setUp } = {}) {
  const errors = [];
  let world;
  const game = (each) => {
    each.on('error', ({ error }) => errors.push(error));
    world = new SharedWorld(each, { store });
    return setUp?.(world, each);
  };
  const room = await createTestRoom({ types, game, network: { delayMs: 20 } });
  return Object.assign(room, { world, errors });
}

/** A store that takes `ms` for each call, and counts its writes. */
function slowStore(ms, entries) {
  const map = new Map(entries);
  const wait = () => new Promise((resolve) => setTimeout(resolve, ms));
  const store = {
    map,
    writes: 0,
    get: (key) => wait().then(() => map.get(key)),
    set: (key, value) => wait().then(() => (store.writes++, map.set(key, value))),
  };
  return store;
}

test('a room is saved soon after a change, only then, and at its end', async () => {
  const store = slowStore(300);
  const room = await open(store);
  const ada = room.join();
  const theirs = new SharedWorld(ada.game);
  await room.run(theirs.ready);
  room.world.publish(board, { hold: true });
  theirs.publish([pin(1, 5), pin(2)]);
  theirs.publish(pin(3), { leavesWithOwner: true });
  await room.run(3000);
  const afterCrash = await open(new Map(store.map));
  expect([afterCrash.world.all('Board'), afterCrash.world.all('Pin')]).toEqual([
    [board],
    [pin(1, 5), pin(2)],
  ]);
  const { writes } = store;
  await room.run(20_000);
  expect(store.writes).toBe(writes);

  theirs.remove('Pin', 2);
  theirs.publish(pin(1, 6));
  room.game.on('close', () => room.world.publish(pin(9)));
  await room.close();
  const next = await open(store);
  expect(next.world.all('Pin')).toEqual([pin(1, 6), pin(9)]);
  const bo = new SharedWorld(next.join().game);
  await next.run(bo.ready);
  expect(await next.run(Promise.all([bo.claim('Board', board.id), bo.claim('Pin', 1)]))).toEqual([
    false,
    true,
  ]);
  expect([room.errors, next.errors]).toEqual([[], []]);
});

test('it is loaded before anyone joins, over what the game began with', async () => {
  const seen = [];
  const room = await open(slowStore(3000, [['test', FIXTURE]]), {
    setUp(world, game) {
      world.publish([{ ...board, text: 'new' }, pin(77)]);
      game.on('join', () => seen.push(world.get('Board', board.id), world.get('Pin', 77)));
    },
  });
  room.join();
  await room.run(1000);
  expect(seen).toEqual([board, pin(77)]);
});

test('a save of version 1 opens whole', async () => {
  const { world, errors } = await open(new Map([['test', FIXTURE]]));
  expect([world.all('Board'), world.all('Pin'), errors]).toEqual([[board], [pin(1, 1.5)], []]);
  expect(world.all('Object1')).toMatchObject([thing(4, 2)]);
});

test('a save survives appended fields, values and types, and a step back to the older game', async () => {
  const store = new Map([['test', FIXTURE]]);
  const Hat = defineType({ name: 'Hat', fields: {} });
  const colour = { ...FIELDS.colour, values: ['red', 'blue', 'green'] };
  const types = [boardWith({ colour, level: { type: 'u8', default: 1 } }), Pin, Hat];
  const newer = await open(store, { types });
  expect(newer.world.all('Board')).toEqual([{ ...board, level: 1 }]);
  newer.world.publish([
    { ...board, level: 9, colour: 'green' },
    { type: 'Hat', id: 1 },
  ]);
  await newer.close();

  const older = await open(store);
  await older.run(older.world.update('Board', board.id, (each) => ({ ...each, text: 'older' })));
  await older.close();
  expect(older.errors).toMatchObject([{ code: 'type-mismatch', path: 'Hat' }]);

  const again = await open(store, { types });
  expect(again.world.all('Board')).toEqual([
    { ...board, text: 'older', level: 9, colour: 'green' },
  ]);
  expect([again.world.all('Hat'), again.errors]).toEqual([[{ type: 'Hat', id: 1 }], []]);
});

test.each([
  ['is cut short', FIXTURE.slice(0, -30), TYPES, /cut short/],
  ['is empty', '', TYPES, /cut short/],
  ['is no text', { a: 1 }, TYPES, /no saved room/],
  ['has a wrong byte', FIXTURE.replace(/("objects": ?\[\s*")./, '$1A'), TYPES, /checksum/],
  [
    'is of a later version',
    FIXTURE.replace(/"version": ?1/, '"version":2'),
    TYPES,
    /later release/,
  ],
  ['has another type of field', FIXTURE, [boardWith({ text: 'blob' }), Pin], /Board\.text was/],
  ['lacks a field', FIXTURE, [boardWith({ level: 'u8' }), Pin], /Board\.level is new/],
])('a save that %s stops the room, and is never overwritten', async (_, text, types, cause) => {
  const store = new Map([['test', text]]);
  const room = await open(store, { types, setUp: (world) => world.publish(pin(5)) });
  await room.run(10_000);
  await room.close();
  expect(room.errors).toMatchObject([
    { code: 'store-failed', message: expect.stringMatching(cause) },
  ]);
  expect([room.game.closed, store.get('test')]).toEqual([true, text]);
});

test.each([
  ['fails', () => Promise.reject(new Error('disk'))],
  ['hangs', () => new Promise(() => undefined)],
])('a store whose get %s stops the room', async (_, get) => {
  const writes = [];
  const room = await open(
    { get, set: (key) => writes.push(key) },
    { setUp: (world) => world.publish(pin(5)) },
  );
  await room.close();
  expect([room.errors, writes]).toMatchObject([[{ code: 'store-failed' }], []]);
  await expect(room.world.ready).rejects.toMatchObject({ code: 'store-failed' });
});

test('a write that fails is reported, and tried again', async () => {
  const map = new Map();
  let failures = 2;
  const set = (key, value) =>
    failures-- > 0 ? Promise.reject(new Error('full')) : map.set(key, value);
  const room = await open({ get: (key) => map.get(key), set });
  room.world.publish(pin(1));
  await room.run(7000);
  expect(room.errors.map(({ message }) => message)).toEqual(
    [0, 1].map(() => 'The room could not be saved: Error: full'),
  );
  expect((await open(map)).world.all('Pin')).toEqual([pin(1)]);
});

test('a write that hangs is reported', async () => {
  const room = await open({ get: () => undefined, set: () => new Promise(() => undefined) });
  room.world.publish(pin(1));
  await room.run(30_000);
  expect(room.errors).toMatchObject([
    { code: 'store-failed', message: expect.stringMatching(/not saved/) },
  ]);
});

test('only a server takes a store', async () => {
  const room = await createTestRoom({ game: () => undefined });
  for (const [game, store] of [
    [room.join().game, new Map()],
    [room.game, { get() {} }],
  ])
    expect(() => new SharedWorld(game, { store })).toThrow(
      expect.objectContaining({ path: 'store' }),
    );
});
