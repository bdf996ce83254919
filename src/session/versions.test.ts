// Peers whose game has been deployed again with other types.

import { describe, expect, test } from 'vitest';
import { defineMessage, defineType } from '../codec/catalog.js';
import { Authority } from '../prediction/authority.js';
import { Prediction } from '../prediction/prediction.js';
import { SimulatedServer } from '../server/testing/simulated-server.js';
import { SharedWorld } from '../world/shared-world.js';
import { WorldRoom } from '../world/testing/worlds.js';
import { SimulatedRoom, watch } from './testing/simulated-room.js';

const BAD = { loss: 0.2, delay: 40, jitter: 30 };
const Ping = defineMessage({ name: 'Ping', fields: {} });
const Dot = defineType({ name: 'Dot', fields: { x: 'u8' } });
const walletOf = (fields) => defineType({ name: 'Wallet', fields });
const wallet = (values) => ({ type: 'Wallet', id: 1, ...values });
const toldOf = ({ errors }) => errors.map(({ code, path }) => `${code} ${path}`);
const struct = (fields) => ({ type: 'struct', fields });
const choice = (values, more) => ({ type: 'enum', values, ...more });
const optional = (type) => ({ type, optional: true });

describe.each(['mesh', 'sfu'])('in a room by %s', (kind) => {
  async function meet(seed, ours, theirs, values, { isViewer } = {}) {
    const room = new SimulatedRoom(seed, { kind, conditions: BAD });
    const [a, b] = [ours, theirs].map((fields, at) =>
      room.create('ab'[at], { types: [Dot, Ping, walletOf(fields)] }),
    );
    const heard = [];
    for (const type of ['Wallet', 'Dot', 'Ping'])
      b.on(type, (event) => heard.push(event.object ?? event.message));
    a.publish([wallet(values), { type: 'Dot', id: 1, x: 1 }]);
    room.join(a);
    if (isViewer) await room.run(20_000);
    room.join(b, { isViewer });
    const sent = isViewer || watch(a.send({ type: 'Ping' }));
    await room.run(isViewer ? 12_000 : 4000);
    return { room, a, b, heard, sent };
  }

  test.each([
    ['swapped', { coins: 'u32', gems: 'u32' }, { gems: 'u32', coins: 'u32' }, 'coins', 'gems'],
    ['retyped', { coins: 'u32', gems: 'u32' }, { coins: 'u32', gems: 'f32' }, 'gems', 'gems'],
    ['removed', { coins: 'u32', gems: 'u32' }, { gems: 'u32' }, 'coins', 'gems'],
    ['made optional', { coins: 'u32' }, { coins: optional('u32') }, 'coins', 'coins'],
    [
      'reordered in an enum',
      { kind: choice(['a', 'b']) },
      { kind: choice(['b', 'a']) },
      'kind',
      'kind',
    ],
    [
      'retyped in a map',
      { bag: { type: 'map', of: struct({ n: 'u8' }) } },
      { bag: { type: 'map', of: struct({ n: 'i8' }) } },
      'bag[].n',
      'bag[].n',
    ],
    [
      'appended to a struct',
      { purse: struct({ n: 'u8' }) },
      { purse: struct({ n: 'u8', m: optional('u8') }) },
      'purse',
      'purse.m',
    ],
  ])(
    'a field that is %s is named to both, and all else still arrives',
    async (_name, ours, theirs, ourPath, theirPath) => {
      for (const seed of [1, 2, 3]) {
        const values = { coins: 5, gems: 100, kind: 'a', bag: { k: { n: 200 } }, purse: { n: 1 } };
        const { a, b, heard, sent } = await meet(seed, ours, theirs, values);
        expect([toldOf(a), toldOf(b)]).toEqual([
          [`type-mismatch Wallet.${ourPath}`],
          [`type-mismatch Wallet.${theirPath}`],
        ]);
        expect([heard.map(({ type }) => type), sent.outcome]).toEqual([
          ['Dot', 'Ping'],
          'delivered',
        ]);
      }
    },
  );

  test.each([
    ['an optional field', { coins: 'u8' }, { coins: 'u8', gems: optional('u8') }, { coins: 5 }],
    [
      'a field with a default',
      { coins: 'u8' },
      { coins: 'u8', gems: { type: 'u8', default: 7 } },
      { coins: 5, gems: 7 },
    ],
    ['an enum value', { kind: choice(['a']) }, { kind: choice(['a', 'b']) }, { kind: 'a' }],
    [
      'a precision',
      { coins: 'f32' },
      { coins: { type: 'f32', precision: 1, interpolate: true } },
      { coins: 5 },
    ],
  ])('adding %s is silent, both ways', async (_name, older, newer, expected) => {
    const values = { coins: 5, gems: 9, kind: 'a' };
    const [up, down] = [await meet(4, older, newer, values), await meet(5, newer, older, values)];
    expect(up.heard).toContainEqual(wallet(expected));
    expect(down.heard).toContainEqual(wallet({ ...expected, gems: undefined }));
    expect([up.a, up.b, down.a, down.b].flatMap(toldOf)).toEqual([]);
  });

  test('a required field that is appended is named by the side that cannot do without it', async () => {
    const { a, b, heard } = await meet(
      6,
      { coins: 'u8' },
      { coins: 'u8', gems: 'u8' },
      { coins: 5 },
    );
    expect([toldOf(a), toldOf(b), heard.length]).toEqual([[], ['type-mismatch Wallet.gems'], 2]);
  });

  if (kind === 'sfu')
    test('a viewer who comes late compares too', async () => {
      const outcomes = [];
      for (const theirs of [
        { coins: 'u8' },
        { coins: 'u8', gems: optional('u8') },
        { coins: 'i8' },
      ]) {
        const { b, heard } = await meet(
          7,
          { coins: 'u8' },
          theirs,
          { coins: 5 },
          { isViewer: true },
        );
        outcomes.push([heard.length, ...toldOf(b)]);
      }
      expect(outcomes).toEqual([[2], [2], [1, 'type-mismatch Wallet.coins']]);
    });
});

test('two messages whose tags are swapped are refused, and not taken for each other', async () => {
  const typesOf = (...names) =>
    names.map((name, at) => defineMessage({ name, tag: 20000 + at, fields: { item: 'u8' } }));
  const room = new SimulatedRoom(1, { conditions: BAD });
  const a = room.join(room.create('a', { types: typesOf('Buy', 'Sell') }));
  const b = room.join(room.create('b', { types: typesOf('Sell', 'Buy') }));
  const events = b.events();
  const sent = watch(a.send({ type: 'Buy', item: 1 }));
  await room.run(3000);
  expect([sent.outcome, toldOf(b)]).toEqual([
    'peer-refused',
    ['type-mismatch Sell', 'type-mismatch Buy'],
  ]);
  expect(events.drain().filter(({ message }) => message)).toEqual([]);
});

test('peers compare again after a timeout, and a reload that mends a page is believed', async () => {
  const types = [walletOf({ coins: 'u8' })];
  const room = new SimulatedServer(1, { types, conditions: BAD });
  room.options.types = [walletOf({ coins: 'i8' })];
  const stale = room.page('ada');
  await room.run(2000, 50, () => room.game.publish(wallet({ coins: 200 })));
  room.set({ loss: 1 });
  await room.run(6000);
  room.set(BAD);
  await room.run(4000);
  expect([stale.peers.get('server').get('Wallet', 1), stale.errors.length]).toEqual([undefined, 2]);

  room.leave(stale, { crash: true });
  room.options.types = types;
  const fresh = room.page('ada');
  fresh.publish(wallet({ coins: 201 }));
  await room.run(3000);
  expect([fresh.peers.get('server').get('Wallet', 1).coins, fresh.errors]).toEqual([200, []]);
  expect(room.game.peers.get('ada').get('Wallet', 1).coins).toBe(201);
});

describe('an older page keeps what it does not understand', () => {
  const base = { coins: 'u8', turn: 'quaternion', mood: choice(['calm'], { optional: true }) };
  const older = [walletOf(base)];
  const newer = [
    Dot,
    walletOf({
      ...base,
      mood: choice(['calm', 'wild'], { optional: true }),
      owner: optional('string'),
    }),
  ];
  const made = wallet({ coins: 1, turn: { x: 0, y: 0, z: 0, w: 1 }, mood: 'wild', owner: 'ada' });

  test.each([
    ['when its owner leaves', () => undefined, {}],
    [
      'when it publishes a new object in its place',
      (world) => world.publish(wallet({ coins: 2, turn: made.turn })),
      { coins: 2 },
    ],
    [
      'when it updates it',
      (world) => world.update('Wallet', 1, (each) => ({ ...each, coins: 3 })),
      { coins: 3 },
    ],
    [
      'but for an enum that it sets',
      (world) => world.update('Wallet', 1, (each) => ({ ...each, mood: 'calm' })),
      { mood: 'calm' },
    ],
  ])('%s', async (_name, act, change) => {
    const room = new WorldRoom(1, { conditions: { delay: 20, loss: 0.05 } });
    const join = async (name, types) => {
      const session = room.join(room.create(name, { types }));
      await room.run(2000);
      return session;
    };
    const [old, first] = [await join('old', older), await join('first', newer)];
    first.world.publish([made, { type: 'Dot', id: 1, x: 8 }]);
    await room.run(1000);
    expect(old.world.get('Wallet', 1)).toStrictEqual(wallet({ coins: 1, turn: made.turn }));
    room.leave(first);
    await room.run(15_000);
    void act(old.world);
    await room.run(0);
    const late = await join('late', newer);
    expect([late.world.get('Wallet', 1), late.world.all('Dot')]).toEqual([
      { ...made, ...change },
      [{ type: 'Dot', id: 1, x: 8 }],
    ]);

    const edit = watch(late.world.update('Dot', 1, (dot) => ({ ...dot, x: dot.x + 1 })));
    for (let step = 0; step < 20; step++) await room.run(50);
    expect([edit.outcome.x, old.errors, late.errors]).toEqual([9, [], []]);
  });

  test('and so does an older server, with a precision', async () => {
    const room = new SimulatedServer(1, { types: older, precision: { angle: 0.01 } });
    new SharedWorld(room.game);
    room.options.types = newer;
    const [a, b] = ['a', 'b'].map((name) => new SharedWorld(room.page(name)));
    for (const owner of ['ada', 'bob']) {
      a.publish({ ...made, owner });
      await room.run(1500);
      expect(b.get('Wallet', 1)).toEqual({ ...made, owner });
    }
  });
});

describe('prediction', () => {
  async function play(hostFields, pageFields) {
    const rulesOf = (fields) => ({
      state: defineType({ name: 'Runner', fields }),
      input: defineMessage({
        name: 'Push',
        fields: { by: 'u8', ...('dust' in fields && { dash: optional('boolean') }) },
      }),
      step: (state, { by }) => ({
        ...state,
        x: state.x + by,
        ...('dust' in fields && { dust: state.x }),
      }),
    });
    const [hostRules, pageRules] = [hostFields, pageFields].map(rulesOf);
    const room = new SimulatedServer(1, {
      types: [hostRules.state, hostRules.input],
      conditions: { delay: 50, loss: 0.05 },
    });
    const authority = new Authority(room.game, hostRules);
    room.game.on('join', ({ peer }) => authority.set(peer, { type: 'Runner', id: 1, x: 0, y: 0 }));
    room.options.types = [pageRules.state, pageRules.input];
    const page = room.page('ada');
    const prediction = new Prediction(page, pageRules);
    await room.run(4000, 16, () => prediction.update(() => ({ type: 'Push', by: 1, dash: true })));
    await room.run(1000);
    return { prediction, x: authority.get('ada').x, told: [...toldOf(page), ...toldOf(room)] };
  }

  test.each([
    ['host', { x: 'u32', dust: optional('u32') }, { x: 'u32' }],
    ['page', { x: 'u32' }, { x: 'u32', dust: { type: 'u32', default: 0 } }],
  ])(
    'needs no correction when the %s has appended fields',
    async (_name, hostFields, pageFields) => {
      const { prediction, x, told } = await play(hostFields, pageFields);
      expect(x).toBeGreaterThan(150);
      expect([prediction.state.x, prediction.corrections, told]).toEqual([x, 0, []]);
    },
  );

  test('stops, and says why, when they are swapped', async () => {
    const { prediction, x, told } = await play({ x: 'u32', y: 'u32' }, { y: 'u32', x: 'u32' });
    expect([prediction.state, x, told]).toEqual([
      undefined,
      0,
      ['type-mismatch Runner.y', 'type-mismatch Runner.x'],
    ]);
  });
});
