import { describe, expect, test } from 'vitest';
import { defineMessage, defineType } from '../codec/index.js';
import { bitrateOf, head, thing } from '../replication/testing/network.js';
import { ReleasedReplica } from '../replication/testing/released.js';
import { watch } from '../session/testing/simulated-room.js';
import { SharedWorld } from './shared-world.js';
import { range, storyOf, TYPE, WorldRoom } from './testing/worlds.js';

async function start(options = {}, names = ['a', 'b', 'c'], seed = 1) {
  const room = new WorldRoom(seed, options);
  return [room, ...(await room.gather(...names))];
}

describe.each(['mesh', 'sfu'])('in a room by %s', (kind) => {
  const lossy = { kind, conditions: { loss: 0.1, jitter: 20 } };

  test('a late joiner gets every object with its owner, and the host stays', async () => {
    const room = new WorldRoom(1, lossy);
    const early = room.create('early');
    early.world.publish(thing(1, 99));
    await room.run(5000);
    const [a, b] = await room.gather('a', 'b');
    a.world.publish(thing(1, 1));
    b.world.publish(thing(2, 2));
    await room.run(1000);
    const late = room.join(room.create('late', { hasWorld: false }));
    room.join(early);
    await room.run(3000);
    room.makeWorld(late);
    expect([late.world.isHost, late.world.sampleAll().length]).toEqual([false, 2]);
    await room.run(1000);
    expect([room.hosts(), room.owners(1), room.owners(2), room.xs(1)]).toEqual([
      ['a'],
      ['a'],
      ['b'],
      [1],
    ]);
    expect(storyOf(late).sort()).toEqual(['add 1 a', 'add 2 b']);
    expect(storyOf(early).filter((line) => line.includes(' 1 '))).toEqual([
      'add 1 early',
      'owner 1 a',
    ]);
    expect(a.told.filter(({ type }) => type === 'host')).toEqual([]);
  });

  test.each(range(25))(
    'of all who reach for a pickup at once, one wins (seed %i)',
    async (seed) => {
      const [room, ...players] = await start(lossy, ['a', 'b', 'c', 'd'], seed);
      players[seed % 4].world.publish(thing(1, 0));
      await room.run(1000);
      for (const claimants of [players, players.slice(1), players.slice(2), players]) {
        const claims = claimants.map(({ world }) => watch(world.claim(TYPE, 1)));
        await room.run(1500);
        const winners = claimants.filter((_, index) => claims[index].outcome === true);
        expect(claims.filter(({ outcome }) => outcome === false).length).toBe(claimants.length - 1);
        expect(room.owners(1)).toEqual(winners.map(({ name }) => name));
      }
    },
  );

  test('an owner can hold an object, give it, release it and remove it', async () => {
    const [room, a, b, c] = await start(lossy);
    b.world.publish(thing(1, 5), { hold: true });
    await room.run(1000);
    expect(await Promise.all([a, c].map(({ world }) => world.claim(TYPE, 1)))).toEqual([
      false,
      false,
    ]);
    b.world.give(TYPE, 1, 'c');
    await room.run(1000);
    expect([room.owners(1), b.world.controls(TYPE, 1)]).toEqual([['c'], false]);
    c.world.publish(thing(1, 6));
    c.world.hold(TYPE, 1);
    await room.run(1000);
    expect(await b.world.claim(TYPE, 1)).toBe(false);
    c.world.release(TYPE, 1);
    await room.run(1000);
    expect([room.owners(1), room.xs(1)]).toEqual([['a'], [6]]);

    const claim = watch(b.world.claim(TYPE, 1));
    b.world.remove(TYPE, 1);
    await room.run(1500);
    expect([claim.outcome, room.owners(1)]).toEqual([true, [undefined]]);
    expect(storyOf(a)).toEqual(['add 1 b', 'owner 1 c', 'owner 1 a', 'owner 1 b', 'remove 1']);
    c.world.publish(thing(1, 7));
    await room.run(1000);
    expect([room.owners(1), room.xs(1)]).toEqual([['c'], [7]]);
  });

  test.each([{ crash: true }, { crash: false }])(
    'objects outlive their owner, and then the host (%o)',
    async (how) => {
      const [room, a, b, c, d] = await start(lossy, ['a', 'b', 'c', 'd']);
      a.world.publish(thing(1, 1));
      c.world.publish(thing(2, 2), { hold: true });
      c.world.publish(thing(3, 3), { leavesWithOwner: true });
      d.world.publish(thing(4, 4));
      await room.run(1000);
      room.leave(c, how);
      await room.run(6000);
      expect([room.owners(2), room.xs(2), room.xs(3)]).toEqual([['a'], [2], [undefined]]);

      room.leave(a, how);
      const claim = watch(d.world.claim(TYPE, 2));
      await room.run(7000);
      const [e] = await room.gather('e');
      await room.run(1000);
      expect([room.hosts(), claim.outcome]).toEqual([['b'], true]);
      expect([1, 2, 3, 4].map((id) => [...room.owners(id), ...room.xs(id)])).toEqual([
        ['b', 1],
        ['d', 2],
        [undefined, undefined],
        ['d', 4],
      ]);
      expect(storyOf(b).filter((line) => line.startsWith('remove'))).toEqual(['remove 3']);
      expect([b, d, e].flatMap(({ errors }) => errors)).toEqual([]);
    },
  );

  test('a room that splits and heals has one host and one owner, and whoever lost is told', async () => {
    const [room, a, b, c, d] = await start(lossy, ['a', 'b', 'c', 'd']);
    a.world.publish([thing(1, 0), thing(2, 0)]);
    await room.run(1000);
    const isAcross = (from, to) => [a, b].includes(from) !== [a, b].includes(to);
    room.set({ down: true }, isAcross);
    await room.run(8000);
    expect(room.hosts().length).toBe(2);
    for (const [x, { world }] of [b, d].entries()) {
      void world.claim(TYPE, 1);
      world.publish([thing(1, x), thing(10 + x, x)]);
    }
    a.world.remove(TYPE, 2);
    await room.run(2000);
    expect(room.owners(1)).toEqual(['b', 'd']);
    room.set({ down: false });
    await room.run(6000);
    expect([room.hosts(), ...[1, 2, 10, 11].map((id) => room.owners(id)), room.xs(1)]).toEqual([
      ['a'],
      ['b'],
      [undefined],
      ['b'],
      ['d'],
      [0],
    ]);
    const losses = d.told.filter(({ previous, id }) => id === 1 && previous === 'self');
    expect([losses.length, storyOf(d).findLast((line) => line.includes(' 1 '))]).toEqual([
      1,
      'owner 1 b',
    ]);
    expect(storyOf(c)).toContain('remove 2');
  });

  test('a host who was cut off does not take the room back', async () => {
    const [room, a, b] = await start(lossy);
    a.world.publish(thing(1, 0));
    await room.run(1000);
    room.set({ down: true }, (from, to) => from === a || to === a);
    await room.run(8000);
    b.world.publish(thing(1, 5));
    room.set({ down: false });
    await room.run(5000);
    expect([room.hosts(), room.owners(1), room.xs(1)]).toEqual([['b'], ['b'], [5]]);
  });

  test('5,000 objects pass to a new host at once, and reach one who comes after', async () => {
    const [room, a, b, c] = await start({ kind });
    a.world.publish(range(5000).map((id) => thing(id, id)));
    await room.run(15_000);
    const bitrates = (since) =>
      room.sessions.flatMap(({ player }) =>
        player.streams.map((stream) => bitrateOf(stream, since, room.network.now)),
      );
    if (kind === 'mesh') expect(Math.max(...bitrates(room.network.now - 5000))).toBeLessThan(1500);

    room.leave(a);
    const claim = watch(c.world.claim(TYPE, 4999));
    await room.run(100);
    expect(range(5000).every((id) => room.owners(id).join() === 'b')).toBe(true);
    await room.run(1400);
    expect([claim.outcome, room.owners(4999)]).toEqual([true, ['c']]);
    const [d] = room.add('d');
    await room.run(15_000);
    expect(
      d.world
        .sampleAll()
        .map(({ position }) => position.x)
        .sort((x, y) => x - y),
    ).toEqual(range(5000));
    expect([...b.told, ...c.told].filter(({ type }) => type === 'remove')).toEqual([]);
  });
});

test("a peer cannot move, remove or take what is another's, whatever it publishes", async () => {
  const [room, a, b, liar] = await start({}, ['a', 'b', 'liar']);
  b.world.publish(thing(1, 1), { hold: true });
  await room.run(1000);
  for (const call of [
    () => liar.world.publish([thing(2, 2), thing(1, 9)]),
    () => liar.world.remove(TYPE, 1),
    () => liar.world.release(TYPE, 1),
    () => liar.world.give(TYPE, 1, 'a'),
  ])
    expect(call).toThrow(expect.objectContaining({ code: 'not-owner' }));

  const internal = (name, type) =>
    [...liar.peers.get(name).internal.values()].find(({ object }) => object.type === type).object;
  const [title, victim] = [internal('a', '$ownership'), internal('b', '$member')];
  const owner = [...a.peers.get('liar').internal.values()][0].object.token;
  liar.publishInternal([{ ...thing(1, 9), type: '$Object1' }]);
  for (const lie of [
    { ...title, type: '$ownership', owner },
    { ...title, type: '$request', owner },
    { ...title, type: '$request', owner, version: title.version + 5 },
    { ...title, type: '$request', owner, flags: 8 },
    { ...title, type: '$request', owner, generation: 1 },
    { ...title, type: '$request', flags: 4 },
    victim,
  ]) {
    liar.publishInternal([lie]);
    await room.run(500);
    expect([a, b].map(({ world }) => world.sample(TYPE, 1).position.x)).toEqual([1, 1]);
  }
  expect([storyOf(a), storyOf(b)]).toEqual([['add 1 b'], ['add 1 b']]);
});

test("shared objects are apart from a player's own, and any type can be one", async () => {
  const Flag = defineType({ name: 'Flag', tag: 20000, fields: { team: 'string' } });
  const [room, a, b] = await start({ types: [Flag] }, ['a', 'b']);
  const events = a.events();
  b.publish(thing(1, 1));
  const mesh = { type: 'Mesh1', id: 1, vertices: range(900), triangles: [0, 1, 2] };
  b.world.publish([thing(1, 2), head(1, 3), { type: 'Flag', id: 2n ** 60n, team: 'red' }, mesh]);
  expect(() => b.world.publish({ type: 'HeadIPD1', ipd: 0.0625 })).toThrow('that has an id');
  b.world.publish(thing(2, 10, { parent: 1 }));
  await room.run(1000);
  expect(a.peers.get('b').sampleAll()).toMatchObject([{ position: { x: 1 } }]);
  expect(events.drain().map(({ type }) => type)).toEqual([TYPE]);
  for (const { world } of [a, b]) {
    expect(
      world
        .sampleAll()
        .map(({ type }) => type)
        .sort(),
    ).toEqual(['Flag', 'Head1', 'Mesh1', TYPE, TYPE]);
    expect([
      world.get('Flag', 2n ** 60n).team,
      world.get('Mesh1', 1).vertices.length,
      world.sampleWorld(TYPE, 2).position.x,
    ]).toEqual(['red', 900, 12]);
  }
});

test('a message can name a shared object that was made in the same frame', async () => {
  const Drop = defineMessage({ name: 'Drop', tag: 20100, fields: { id: 'varuint' } });
  const [room, a, b, c] = await start({ types: [Drop], conditions: { loss: 0.25, jitter: 30 } });
  await room.run(3000);
  const found = [];
  for (const each of [a, c])
    each.on('Drop', ({ message }) => found.push(!!each.world.get(TYPE, message.id)));
  await room.run(2000, 50, () => {
    const id = b.world.createId();
    b.world.publish(thing(id, 0));
    void b.send({ type: 'Drop', id });
  });
  await room.run(3000);
  expect(found).toEqual(range(80).map(() => true));
});

test('ids do not collide, limits and wrong calls are errors, and a world can be closed', async () => {
  const [room, a, b] = await start({}, ['a', 'b']);
  const ids = [a, b].flatMap(({ world }) => range(2 ** 20 + 5).map(() => world.createId()));
  expect([new Set(ids).size, ids.every(Number.isSafeInteger)]).toEqual([ids.length, true]);
  for (const [call, code] of [
    [() => b.world.publish(range(6001).map((id) => thing(id, 0))), 'limit-exceeded'],
    [() => b.world.publish(thing(1, NaN)), 'invalid-value'],
    [() => b.world.get('$ownership', 1), 'invalid-value'],
    [() => b.world.claim(TYPE, -1), 'invalid-value'],
    [() => b.world.on('moved', () => undefined), 'invalid-value'],
    [() => new SharedWorld(b), 'invalid-value'],
  ])
    expect(call).toThrow(expect.objectContaining({ code }));
  expect(await b.world.claim(TYPE, 1)).toBe(false);

  a.world.publish(thing(1, 1));
  await room.run(500);
  a.world.close();
  expect(() => a.world.publish(thing(1, 2))).toThrow(expect.objectContaining({ code: 'closed' }));
  await room.run(1000);
  room.makeWorld(a);
  await room.run(2000);
  expect([room.hosts(), room.owners(1), room.xs(1)]).toEqual([['b'], ['b'], [1]]);
});

test('a viewer sees the world, and a peer of release 1.0 is not disturbed by it', async () => {
  const room = new WorldRoom(1, { kind: 'sfu' });
  const viewer = room.create('viewer');
  await room.run(2000);
  const [a] = await room.gather('a');
  a.world.publish(thing(1, 1));
  room.join(viewer, { isViewer: true });
  const old = room.network.player({ Release: ReleasedReplica });
  room.network.path(a.uplink, old, room.network.link(old));
  a.publish(head(1, 1));
  await room.run(8000);
  expect([room.hosts(), room.xs(1), old.of('error')]).toEqual([['a'], [1], []]);
  expect([...old.view.values()].map(({ type }) => type).sort()).toEqual(['Head1', 'Unknown']);
  const claim = watch(viewer.world.claim(TYPE, 1));
  await room.run(16_000);
  expect([claim.outcome, room.owners(1)]).toEqual([false, ['a']]);
});

describe('a newcomer that claims before it has heard the room', () => {
  const conditions = { delay: 300, loss: 0.1 };

  function arrive(room) {
    const late = room.join(room.create('late', { hasWorld: false }));
    room.makeWorld(late);
    late.world.publish(thing(1, 0));
    return [late, watch(late.world.claim(TYPE, 1, { hold: true }))];
  }

  test.each(range(5))('does not win a pickup that is taken (seed %i)', async (seed) => {
    const [room, , b] = await start({ conditions }, ['a', 'b'], seed);
    b.world.publish(thing(1, 7), { hold: true });
    await room.run(4000);
    const [, claim] = arrive(room);
    await room.run(4000);
    expect([claim.outcome, room.owners(1), room.xs(1)]).toEqual([false, ['b'], [7]]);
  });

  test('waits too if its peer is there, and has yet to say who the host is', async () => {
    const room = new WorldRoom(1, { conditions: { delay: 300 } });
    const [a, late] = ['a', 'late'].map((name) =>
      room.join(room.create(name, { hasWorld: false })),
    );
    await room.run(2000);
    room.makeWorld(a);
    a.world.publish(thing(1, 7), { hold: true });
    await room.run(200);
    room.makeWorld(late);
    late.world.publish(thing(1, 0));
    const claim = watch(late.world.claim(TYPE, 1, { hold: true }));
    await room.run(4000);
    expect([claim.outcome, room.owners(1)]).toEqual([false, ['a']]);
  });

  test('wins one that the room does not have', async () => {
    const [room] = await start({ conditions }, ['a', 'b']);
    await room.run(3000);
    const [, claim] = arrive(room);
    await room.run(4000);
    expect([claim.outcome, room.owners(1)]).toEqual([true, ['late']]);
  });

  test('decides for itself if the others have no world, or cannot be reached', async () => {
    for (const [down, waitMs] of [
      [false, 1500],
      [true, 5100],
    ]) {
      const room = new WorldRoom(1, { conditions: { down } });
      room.join(room.create('a', { hasWorld: false }));
      const [, claim] = arrive(room);
      await room.run(waitMs - 600);
      expect(claim.outcome).toBe('pending');
      await room.run(600);
      expect(claim.outcome).toBe(true);
    }
  });
});
