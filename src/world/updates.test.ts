import { describe, expect, test } from 'vitest';
import { defineType } from '../codec/catalog.js';
import { SimulatedServer } from '../server/testing/simulated-server.js';
import { SimulatedRoom, watch } from '../session/testing/simulated-room.js';
import { SharedWorld } from './shared-world.js';

const Table = defineType({
  name: 'Table',
  fields: { round: { type: 'u32', default: 0 }, log: { type: 'array', of: 'string', default: [] } },
});
const range = (count) => Array.from({ length: count }, (_, index) => index);
const table = (id = 1, round = 0) => ({ type: 'Table', id, round });
const next = (each) => ({ ...each, round: each.round + 1 });
const increment = ({ world }) => world.update('Table', 1, next);
const BAD = { loss: 0.2, delay: 40, jitter: 40 };
const SEEDS = range(Number(process.env.WORLD_HISTORIES ?? 4));

async function start(
  kind,
  { seed = 1, conditions = { delay: 50 }, names = ['a', 'b'], types = [Table], allowClaim } = {},
) {
  const room = new (kind === 'server' ? SimulatedServer : SimulatedRoom)(seed, {
    kind,
    types,
    conditions,
  });
  const join = (name) => {
    const session = room.game ? room.page(name) : room.add(name)[0];
    return Object.assign(session, { world: new SharedWorld(session) });
  };
  const host = room.game
    ? Object.assign(room.game, { world: new SharedWorld(room.game, { allowClaim }) })
    : join('host');
  host.world.publish(table());
  await room.run(6000);
  const players = names.map(join);
  await room.runSteps(4000, 50);
  const rounds = () => [
    ...new Set(
      [host, ...room.sessions]
        .filter(({ closed }) => !closed)
        .map(({ world }) => world.get('Table', 1).round),
    ),
  ];
  /** How long a promise takes, on the network's clock. */
  const timeOf = async (promise) => {
    const [state, startedAt] = [watch(promise), room.network.now];
    await room.run(0);
    while (state.outcome === 'pending' && room.network.now - startedAt < 60_000) await room.run(5);
    if (state.error) throw state.error;
    return room.network.now - startedAt;
  };
  return { room, host, players, join, rounds, timeOf };
}

describe.each(['mesh', 'sfu', 'server'])('by %s', (kind) => {
  test.each(SEEDS)('thirty contested increments under loss make thirty (seed %i)', async (seed) => {
    const { room, host, players, rounds, timeOf } = await start(kind, { seed, conditions: BAD });
    const results = [];
    const play = async (session) => {
      for (let count = 0; count < 10; count++) {
        results.push((await increment(session)).round);
        await new Promise((resolve) =>
          session.schedule(resolve, seed % 2 ? 600 * room.network.random() : 150),
        );
      }
    };
    await timeOf(Promise.all([host, ...players].map(play)));
    await room.runSteps(3000, 50);
    expect([results.sort((a, b) => a - b), rounds()]).toEqual([range(31).slice(1), [30]]);
    expect(room.sessions.flatMap(({ errors }) => errors)).toEqual([]);
  });

  test('an edit with no rival takes one round trip, which those in a row share', async () => {
    const {
      room,
      players: [a, b],
      rounds,
      timeOf,
    } = await start(kind);
    const inTurn = async () => {
      for (let count = 0; count < 10; count++) await increment(b);
    };
    for (const run of [
      () => increment(a),
      inTurn,
      () => Promise.all(range(10).map(() => increment(a))),
    ]) {
      const ms = await timeOf(run());
      expect(ms).toBeGreaterThanOrEqual(100);
      expect(ms).toBeLessThan(125);
      await room.runSteps(2000, 20);
    }
    expect(rounds()).toEqual([21]);
  });

  test.each(SEEDS)('a newcomer is ready only when it has every object (seed %i)', async (seed) => {
    const {
      room,
      host,
      players: [a],
      join,
      timeOf,
    } = await start(kind, { seed, conditions: BAD, names: ['a'] });
    host.world.publish(range(300).map((id) => table(id + 10, id)));
    a.world.publish(range(50).map((id) => table(id + 1000, id)));
    await room.runSteps(4000, 50);
    const counts = [];
    const newcomers = ['c', 'd'].map(join);
    const ms = await timeOf(
      Promise.all(
        newcomers.map(({ world }) =>
          world.ready.then(() => counts.push([world.all('Table').length, world.isHost])),
        ),
      ),
    );
    expect(counts).toEqual([
      [351, false],
      [351, false],
    ]);
    expect(ms).toBeLessThan(5000);
  });

  test('change tells of each new state once, ours too, and not of a hand-over', async () => {
    const {
      room,
      host,
      players: [a, b],
      timeOf,
    } = await start(kind);
    const told = [a, b].map(({ world }) => {
      const list = [];
      world.on('change', ({ objectType, id, object }) =>
        list.push(`${objectType} ${id} ${object.round}`),
      );
      return list;
    });
    for (const act of [
      () => host.world.publish(table(1, 5)),
      () => timeOf(increment(a)),
      () => a.world.release('Table', 1),
      () => host.world.publish(table(0, 9)),
      () => host.world.publish(table(0, 9)),
    ]) {
      await act();
      await room.runSteps(1000, 20);
    }
    expect(told).toEqual(Array(2).fill(['Table 1 5', 'Table 1 6', 'Table 0 9']));
    expect(b.world.all('Table').map(({ id }) => id)).toEqual([0, 1]);
    expect([b.world.sampleAll('Table').length, b.world.sampleAll('Object1')]).toEqual([2, []]);
  });

  test('a hold can end while its owner keeps the object, even before the hold has been granted', async () => {
    const {
      room,
      players: [a, b],
      timeOf,
    } = await start(kind);
    for (const waitMs of [1000, 0]) {
      await timeOf(a.world.claim('Table', 1));
      a.world.hold('Table', 1);
      await room.run(waitMs);
      const kept = watch(a.world.claim('Table', 1, { hold: false }));
      await room.run(1000);
      expect([kept.outcome, a.world.ownerOf('Table', 1)]).toEqual([true, 'self']);
      const caught = watch(b.world.claim('Table', 1));
      await room.run(1000);
      expect(caught.outcome).toBe(true);
    }
  });

  test("an update waits for another's hold, keeps our own, and gives up in the end", async () => {
    const {
      room,
      players: [a, b],
      rounds,
      timeOf,
    } = await start(kind, { conditions: BAD });
    await timeOf(a.world.claim('Table', 1, { hold: true }));
    await timeOf(increment(a));
    await expect(timeOf(increment(b))).rejects.toMatchObject({ code: 'timeout' });
    const waiting = increment(b);
    await room.runSteps(1000, 50);
    await timeOf(increment(a));
    a.world.release('Table', 1);
    await timeOf(waiting);
    await room.runSteps(2000, 50);
    expect(rounds()).toEqual([3]);
  });

  test('a player who never stops editing starves no one', async () => {
    const { room, host, players, rounds, timeOf } = await start(kind);
    const made = [0, 0, 0];
    const all = [];
    for (let step = 0; step < 400; step++) {
      [host, ...players].forEach((each, at) => all.push(increment(each).then(() => made[at]++)));
      await room.runSteps(30, 10);
    }
    expect(Math.min(...made)).toBeGreaterThan(200);
    await timeOf(Promise.all(all));
    await room.runSteps(1000, 50);
    expect(rounds()).toEqual([1200]);
  });
});

test.each(SEEDS)('no edit is lost when the host leaves among them (seed %i)', async (seed) => {
  const { room, host, players, rounds, timeOf } = await start('mesh', {
    seed,
    conditions: { ...BAD, loss: 0.1 },
    names: ['a', 'b', 'c'],
  });
  const play = async (session) => {
    for (let count = 0; count < 10; count++) {
      await increment(session);
      await new Promise((resolve) => session.schedule(resolve, 600 * room.network.random()));
    }
  };
  const playing = Promise.all(players.map(play));
  await room.runSteps(700 + 130 * (seed % 10));
  room.leave(host, { crash: seed % 2 === 1 });
  await timeOf(playing);
  await room.runSteps(3000, 50);
  expect(rounds()).toEqual([30]);
});

test('an edit that fails rejects by itself, and changes nothing', async () => {
  const {
    room,
    players: [a],
    rounds,
  } = await start('mesh');
  const bug = Object.assign(new Error(), { code: 'bug' });
  const spoil = (each) => {
    each.log.push('half done');
    throw bug;
  };
  const outcomes = [
    spoil,
    next,
    () => undefined,
    (each) => ({ ...each, id: 2 }),
    (each) => ({ ...each, round: -1 }),
    next,
  ].map((edit) => watch(a.world.update('Table', 1, edit)));
  outcomes.push(watch(a.world.update('Table', 99, next)));
  await room.runSteps(1000);
  expect(outcomes.map(({ outcome }) => outcome.round ?? outcome)).toEqual([
    'bug',
    1,
    'invalid-value',
    'invalid-value',
    'invalid-value',
    2,
    'not-owner',
  ]);
  expect([rounds(), a.world.get('Table', 1).log]).toEqual([[2], []]);
  const last = watch(increment(a));
  a.world.close();
  await room.run(0);
  expect(last.outcome).toBe('closed');
});

test('a log that outgrows a packet loses no line on a server, up to the limit', async () => {
  const { room, players, timeOf } = await start('server', { conditions: BAD });
  const append = ({ world }, line) =>
    world.update('Table', 1, (each) => ({ ...each, log: [...each.log, line] }));
  const lines = range(12).map((at) => `${at} `.repeat(400));
  for (const [at, line] of lines.entries()) await timeOf(append(players[at % 2], line));
  await expect(timeOf(append(players[0], 'x'.repeat(60_000)))).rejects.toMatchObject({
    code: 'too-large',
  });
  await room.runSteps(3000, 50);
  expect([...players.map(({ world }) => world.get('Table', 1).log), room.errors]).toEqual([
    lines,
    lines,
    [],
  ]);
});

test("players' large objects cannot use up what a server may publish", async () => {
  const {
    room,
    players: [a, b],
  } = await start('server', { conditions: {} });
  a.world.publish(range(70).map((id) => ({ ...table(id + 10), log: ['x'.repeat(62_500)] })));
  await room.run(100_000);
  expect([b.world.all('Table').length, ...new Set(room.errors.map(({ code }) => code))]).toEqual([
    1 + 63,
    'limit-exceeded',
  ]);
});

test("a server's allowClaim decides who may update", async () => {
  const {
    players: [a, b],
    timeOf,
  } = await start('server', { allowClaim: ({ peer }) => peer.id === 'a' });
  await timeOf(increment(a));
  await expect(timeOf(increment(b))).rejects.toMatchObject({ code: 'not-owner' });
});

test('a player who is alone is ready at once, and one whose server has no world is told', async () => {
  const room = new SimulatedRoom(1);
  const alone = watch(new SharedWorld(room.add('a')[0]).ready);
  await room.run(100);
  const server = new SimulatedServer(1);
  const hostless = watch(new SharedWorld(server.page('a')).ready);
  await server.run(6000);
  expect([alone.outcome, hostless.error.message]).toEqual([
    'delivered',
    expect.stringMatching(/no SharedWorld/),
  ]);
});

test('a newcomer whose link is slow to connect is not ready meanwhile', async () => {
  const { room, join } = await start('mesh', { names: [] });
  const { world } = join('late');
  room.set({ loss: 1 });
  const ready = watch(world.ready.then(() => world.all('Table').length));
  await room.run(12_000);
  expect(ready.outcome).toBe('pending');
  room.set({ loss: 0 });
  await room.runSteps(4000, 20);
  expect(ready.outcome).toBe(1);
});

describe('a room that keeps making objects lets a newcomer be ready', () => {
  async function isReadyInBusyRoom(room, host, newcomer) {
    const ready = watch(newcomer.ready);
    for (let id = 10; id < 50; id++) {
      host.publish(table(id));
      await room.run(200);
    }
    return ready.outcome === 'delivered';
  }

  test.each(['mesh', 'server'])('that cannot read one of them, by %s', async (kind) => {
    const typesOf = (coins) => [Table, defineType({ name: 'Wallet', fields: { coins } })];
    const { room, host, join } = await start(kind, { names: [], types: typesOf('u8') });
    host.world.publish({ type: 'Wallet', id: 1, coins: 1 });
    room.options.types = typesOf('i8');
    expect(await isReadyInBusyRoom(room, host.world, join('late').world)).toBe(true);
  });

  test('beside a peer who has no world', async () => {
    const room = new SimulatedRoom(1, { types: [Table], conditions: { delay: 30 } });
    const [a, b] = room.add('a', 'b', 'spectator');
    const host = new SharedWorld(a);
    await room.run(100);
    expect(await isReadyInBusyRoom(room, host, new SharedWorld(b))).toBe(true);
  });
});

test('change tells a listener who comes back of a state that it has heard before', async () => {
  const { room, host, players } = await start('mesh');
  const told = [];
  const listen = () => players[0].world.on('change', ({ object }) => told.push(object.round));
  const put = (round) => (host.world.publish(table(1, round)), room.run(500));
  const stop = listen();
  await put(1);
  stop();
  await put(2);
  listen();
  await put(1);
  expect(told).toEqual([1, 1]);
});

test.each(['mesh', 'sfu'].flatMap((kind) => SEEDS.map((seed) => [kind, seed])))(
  'a newcomer waits for every object if the host crashes as it joins, by %s (seed %i)',
  async (kind, seed) => {
    const conditions = { delay: 40, jitter: 30, loss: 0.1 };
    const { room, host, join, timeOf } = await start(kind, { seed, names: ['a'], conditions });
    host.world.publish(range(100).map((id) => table(id + 5)));
    await room.run(3000);
    const { world } = join('late');
    const count = world.ready.then(() => world.all('Table').length);
    await room.runSteps(60 + 15 * (seed % 8));
    room.leave(host, { crash: true });
    await timeOf(count);
    expect(await count).toBe(101);
  },
);

describe("in a server's room, a change of owner undoes no edit", () => {
  test.each([...SEEDS, 4, 22, 25])('among random calls (seed %i)', async (seed) => {
    const conditions = { delay: 30, jitter: 20, loss: seed % 2 ? 0.1 : 0 };
    const { room, host, players, rounds, timeOf } = await start('server', { seed, conditions });
    const pick = (list) => list[Math.floor(room.network.random() * list.length)];
    const edits = [];
    const edit = (session) => edits.push(increment(session));
    const calls = [
      edit,
      edit,
      edit,
      ({ world }) => world.claim('Table', 1),
      ({ world }) => world.claim('Table', 1, { hold: false }),
      ({ world }) => world.controls('Table', 1) && world.release('Table', 1),
      () => host.world.controls('Table', 1) && host.world.give('Table', 1, pick(['a', 'b'])),
    ];
    for (let count = 0; count < 40; count++) {
      const session = pick([host, ...players]);
      pick(calls)(session);
      await room.runSteps(pick([0, 10, 40, 200]), 10);
    }
    await timeOf(Promise.all(edits));
    await room.runSteps(3000, 20);
    expect(rounds()).toEqual([edits.length]);
  });

  test('when the server gives the object back to its last owner', async () => {
    const { room, host, players, rounds, timeOf } = await start('server');
    await timeOf(increment(players[0]));
    await room.runSteps(1000, 20);
    await timeOf(increment(host).then(() => host.world.give('Table', 1, 'a')));
    await room.runSteps(2000, 20);
    expect([rounds(), players[0].world.ownerOf('Table', 1)]).toEqual([[2], 'self']);
  });

  test('when the server claims it while the edit is on its way', async () => {
    const { room, host, players, rounds, timeOf } = await start('server');
    await timeOf(increment(players[0]));
    const claiming = watch(host.world.claim('Table', 1));
    await timeOf(increment(host));
    await room.runSteps(2000, 20);
    expect([claiming.outcome, rounds()]).toEqual([true, [2]]);
  });
});

describe.each(['mesh', 'sfu', 'server'])('an older page, by %s,', (kind) => {
  const typesOf = (...values) => [
    Table,
    defineType({ name: 'Match', fields: { score: 'u8', phase: { type: 'enum', values } } }),
  ];
  const score = ({ world }, phase) =>
    world.update('Match', 1, (each) => ({
      ...each,
      score: each.score + 1,
      ...(phase && { phase }),
    }));

  test.each([0, 60, 1000])('undoes no edit that it cannot read, %i ms later', async (waitMs) => {
    const { room, join, timeOf } = await start(kind, { names: [], types: typesOf('play', 'over') });
    const newer = join('newer');
    room.options.types = typesOf('play');
    const older = join('older');
    await timeOf(Promise.all([newer.world.ready, older.world.ready]));
    older.world.publish({ type: 'Match', id: 1, score: 0, phase: 'play' });
    await room.runSteps(1000, 20);
    await timeOf(score(newer, 'over'));
    await room.runSteps(waitMs, 20);
    await expect(timeOf(score(older))).rejects.toMatchObject({ code: 'type-mismatch' });
    await room.runSteps(1000, 20);
    await timeOf(older.world.claim('Match', 1));
    await room.runSteps(1000, 20);
    await expect(timeOf(score(older))).rejects.toMatchObject({ code: 'type-mismatch' });
    room.options.types = typesOf('play', 'over');
    const late = join('late');
    await timeOf(late.world.ready);
    expect(late.world.get('Match', 1)).toMatchObject({ score: 1, phase: 'over' });

    await timeOf(score(newer, 'play'));
    await room.runSteps(1000, 20);
    await timeOf(score(older));
    await room.runSteps(1000, 20);
    expect(newer.world.get('Match', 1).score).toBe(3);
  });
});

describe.each(['mesh', 'sfu', 'server'])(
  'a world that closes right after an edit, by %s,',
  (kind) => {
    test.each(SEEDS)('leaves it behind (seed %i)', async (seed) => {
      const conditions = seed ? BAD : { delay: 50 };
      const { room, host, players, timeOf } = await start(kind, { seed, conditions });
      const [leaver, stayer] = seed === 3 && !room.game ? [host, players[1]] : players;
      await timeOf(increment(leaver).then(() => leaver.world.close()));
      await timeOf(increment(stayer));
      expect(stayer.world.get('Table', 1).round).toBe(2);
    });

    test('takes nothing from the next world of its game', async () => {
      const { room, players, rounds, timeOf } = await start(kind);
      const [a] = players;
      await timeOf(increment(a));
      a.world.close();
      a.world = new SharedWorld(a);
      await room.runSteps(3000, 50);
      const { round } = a.world.get('Table', 1);
      await timeOf(increment(a));
      await room.runSteps(1000, 50);
      expect(rounds()).toEqual([round + 1]);
    });
  },
);

test('a view of one type draws the shared objects of that type alone', async () => {
  const Chair = defineType({ name: 'Chair', fields: {} });
  const { room, host, players } = await start('mesh', { names: ['a'], types: [Table, Chair] });
  const nodes = new Set();
  const view = players[0].world.createView('Table', {
    create: ({ type, id }) => ({ type, id }),
    update: (node, { round }) => nodes.add(Object.assign(node, { round })),
    destroy: (node) => nodes.delete(node),
  });
  const drawn = async () => (await room.runSteps(1500, 50), view.update(), [...nodes]);
  host.world.publish([table(2, 7), { type: 'Chair', id: 1 }]);
  expect(await drawn()).toEqual([table(1, 0), table(2, 7)]);
  host.world.remove('Table', 1);
  expect(await drawn()).toEqual([table(2, 7)]);
});
