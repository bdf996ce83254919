import { expect, test } from 'vitest';
import { MEMBER, REQUEST, OWNERSHIP } from '../../common/internal-types.js';
import { thing } from '../../replication/testing/network.js';
import { watch } from '../../session/testing/simulated-room.js';
import { SharedWorld } from '../../world/shared-world.js';
import { nameOf, range, TYPE } from '../../world/testing/worlds.js';
import { SimulatedServer } from '../testing/simulated-server.js';

async function open(seed, { allowClaim, ...options } = {}) {
  const room = new SimulatedServer(seed, { conditions: { loss: 0.1, delay: 40 }, ...options });
  const world = new SharedWorld(room.game, { allowClaim });
  const addPage = (id) => {
    const page = room.page(id);
    return Object.assign(page, { world: new SharedWorld(page) });
  };
  const [ada, bob] = ['ada', 'bob'].map(addPage);
  world.publish([thing(1, 0), thing(2, 0)]);
  await room.run(2000);
  const claim = async (page, id, options) => {
    const claiming = watch(page.world.claim(TYPE, id, options));
    await room.run(1500);
    return claiming.outcome;
  };
  const xs = (id) => [world, ada.world, bob.world].map((each) => each.get(TYPE, id)?.position.x);
  return {
    room,
    world,
    ada,
    bob,
    addPage,
    claim,
    xs,
    ownerOf: (id) => nameOf(world.ownerOf(TYPE, id), { name: 'server' }),
  };
}

const internalsOf = (page) =>
  [...page.peers.get('server').internal.values()].map(({ object }) => object);

test('the server is the host from the start, and through an outage', async () => {
  const { room, world, ada, addPage } = await open(1, { seatMs: 30_000 });
  const late = addPage('cy');
  expect([world.isHost, late.world.isHost, late.world.host]).toEqual([true, false, undefined]);
  room.setFor(ada, { down: true });
  await room.run(6000);
  const claiming = watch(ada.world.claim(TYPE, 1));
  world.remove(TYPE, 2);
  await room.run(16_000);
  expect([ada.world.isHost, ada.world.host.id, claiming.outcome]).toEqual([false, 'server', false]);
  room.setFor(ada, { down: false });
  await room.run(8000);
  expect([world, ada.world].map((each) => each.sampleAll().map(({ id }) => id))).toEqual([
    [1],
    [1],
  ]);
});

test.each([2, 3, 4])(
  'an object passes between players, and each sees its owner move it (seed %i)',
  async (seed) => {
    const { room, world, ada, bob, claim, xs, ownerOf } = await open(seed);
    for (const [page, x] of [
      [ada, 1],
      [bob, 2],
      [ada, 3],
    ]) {
      expect(await claim(page, 1)).toBe(true);
      page.world.publish(thing(1, x));
      await room.run(1000);
      expect([ownerOf(1), ...xs(1)]).toEqual([page.name, x, x, x]);
    }
    expect(ada.peers.get('server').shared.find(TYPE, 1)).toBeUndefined();
    ada.world.release(TYPE, 1);
    await room.run(1500);
    expect([ownerOf(1), ...xs(1)]).toEqual(['server', 3, 3, 3]);
    world.publish(thing(1, 4));
    await room.run(1000);
    expect([xs(1), room.errors]).toEqual([[4, 4, 4], []]);
  },
);

test('a refused claim ends soon, changes nothing, and may be granted later', async () => {
  const asked = [];
  let isOpen = false;
  const allowClaim = ({ peer, ...rest }) => (asked.push({ peer: peer.id, ...rest }), isOpen);
  const { room, ada, claim, xs, ownerOf } = await open(5, { allowClaim });
  const claiming = claim(ada, 1);
  expect(await claiming).toBe(false);
  void ada.world.claim(TYPE, 2);
  ada.world.publish([thing(2, 666), thing(3, 666)]);
  await room.run(1500);
  expect([ownerOf(2), xs(2), xs(3)]).toEqual([
    'server',
    [0, 0, 0],
    [undefined, undefined, undefined],
  ]);
  expect(asked.toSorted((a, b) => a.id - b.id)).toEqual(
    [1, 2, 3].map((id) => ({
      peer: 'ada',
      objectType: TYPE,
      id,
      isNew: id === 3,
      object: id === 3 ? undefined : expect.objectContaining({ id }),
    })),
  );
  isOpen = true;
  expect(await claim(ada, 1)).toBe(true);
  expect(internalsOf(ada).filter(({ type }) => type === '$refusal')).toEqual([]);
});

test("one player's refused claims do not spoil another's, and a hook that throws refuses", async () => {
  const { room, ada, bob } = await open(6, {
    allowClaim: ({ peer }) => peer.id === 'bob' || undefined.x,
  });
  const claims = [ada, bob].map(({ world }) => watch(world.claim(TYPE, 1)));
  await room.run(1500);
  expect([...claims.map(({ outcome }) => outcome), room.errors[0].code]).toEqual([
    false,
    true,
    'listener-failed',
  ]);
});

test('a hold stops players, and not the server', async () => {
  const { room, world, ada, bob, claim, ownerOf } = await open(7);
  expect([await claim(ada, 1, { hold: true }), await claim(bob, 1)]).toEqual([true, false]);
  const taking = watch(world.claim(TYPE, 1, { hold: true }));
  await room.run(1000);
  expect([taking.outcome, ownerOf(1), ada.world.controls(TYPE, 1), await claim(ada, 1)]).toEqual([
    true,
    'server',
    false,
    false,
  ]);
  world.give(TYPE, 1, 'bob');
  await room.run(1000);
  expect(bob.world.controls(TYPE, 1)).toBe(true);
});

test("a player's objects stay its own while it has a seat", async () => {
  const { room, ada, bob, claim, xs, ownerOf } = await open(8);
  await claim(ada, 1);
  ada.world.publish(thing(1, 7));
  ada.world.publish(thing(3, 8), { leavesWithOwner: true });
  await room.run(1000);
  room.leave(ada, { crash: true });
  await room.run(12_000);
  expect([ownerOf(1), xs(3)[2]]).toEqual(['ada', 8]);
  await room.run(5000);
  expect([ownerOf(1), xs(1)[2], bob.world.get(TYPE, 3)]).toEqual(['server', 7, undefined]);
});

test('interest hides a shared object with its title, also one that a player moves', async () => {
  const { room, world, ada, bob, claim, xs } = await open(9);
  room.game.setInterest(({ position }, { id }) => id === 'ada' || position.x < 10);
  const titledFor = (page) =>
    internalsOf(page)
      .flatMap(({ objectId }) => objectId ?? [])
      .sort();
  world.publish([thing(2, 20), thing(3, 20)]);
  await claim(ada, 1);
  ada.world.publish([thing(1, 20), thing(4, 20)]);
  await room.run(1000);
  world.remove(TYPE, 3);
  await room.run(1000);
  expect([bob.world.sampleAll(), titledFor(bob), titledFor(ada)]).toEqual([[], [], [1, 2, 3, 4]]);

  // The id is taken, though it cannot see by what.
  bob.world.publish(thing(2, 1));
  await room.run(1500);
  expect(xs(2)).toEqual([20, 20, undefined]);
  world.publish(thing(2, 2));
  ada.world.publish(thing(1, 3));
  await room.run(1000);
  expect([xs(1), xs(2)]).toEqual([
    [3, 3, 3],
    [2, 2, 2],
  ]);
});

test('a page that forges titles, requests and states moves nothing that is not its own', async () => {
  const { room, world, ada, claim, xs, ownerOf } = await open(10, {
    allowClaim: ({ peer }) => peer.id === 'ada',
  });
  await claim(ada, 2);
  const eve = room.page('eve');
  await room.run(1000);
  const titles = internalsOf(eve).filter(({ type }) => type === OWNERSHIP.name);
  expect(titles.length).toBe(2);
  const member = {
    type: MEMBER.name,
    id: 0,
    host: 77,
    heir: 0,
    standing: 255,
    ageMs: 1e9,
    ownershipCount: 2,
  };
  const tokens = [77, ...internalsOf(eve).flatMap(({ token, owner }) => token ?? owner)];
  for (const token of tokens)
    for (const flags of [0, 1, 4, 8])
      for (const ahead of [0, 5]) {
        const forged = titles.map((title) => ({
          ...title,
          owner: token,
          flags,
          version: title.version + ahead,
        }));
        const requests = forged.map((title) => ({ ...title, type: REQUEST.name }));
        const states = [1, 2].map((id) => ({ ...thing(id, 666), type: `$${TYPE}` }));
        eve.publishInternal([{ ...member, token }, ...forged, ...requests, ...states]);
        await room.run(300);
      }
  expect([world.isHost, ownerOf(1), ownerOf(2), ...xs(1), ...xs(2)]).toEqual([
    true,
    'server',
    'ada',
    0,
    0,
    0,
    0,
    0,
    0,
  ]);
});

/** A page with no world of its own, which publishes what one would. */
async function addForger(room, token = 77) {
  const eve = room.page('eve');
  eve.publishInternal([
    { type: MEMBER.name, id: 0, token, host: 0, heir: 0, standing: 0, ageMs: 0, ownershipCount: 0 },
  ]);
  await room.run(1000);
  eve.request = (objectId, change) => {
    const title = internalsOf(eve).find(
      (each) => each.type === OWNERSHIP.name && each.objectId === objectId,
    );
    eve.publishInternal([{ ...title, type: REQUEST.name, owner: token, ...change(title) }]);
    return room.run(1000);
  };
  return eve;
}

test("a page that shows another's token is not its heir", async () => {
  const { room, ada, claim, ownerOf } = await open(13, { seatMs: 0 });
  await claim(ada, 1, { hold: true });
  await addForger(room, internalsOf(ada).find(({ objectId }) => objectId === 1).owner);
  room.leave(ada);
  await room.run(7000);
  expect(ownerOf(1)).toBe('server');
});

test("a request that lies in wait cannot undo the server's claim or removal", async () => {
  let isOpen = true;
  const { room, world, ownerOf } = await open(14, { allowClaim: () => isOpen });
  const eve = await addForger(room);
  for (const id of [1, 2]) await eve.request(id, () => ({ flags: 8 }));
  expect([ownerOf(1), ownerOf(2)]).toEqual(['eve', 'eve']);
  isOpen = false;
  await eve.request(1, ({ version }) => ({ flags: 8, version: version + 1 }));
  await eve.request(2, ({ version }) => ({ generation: 5, version: version + 2 }));
  eve.publishInternal([{ ...thing(2, 666), type: `$${TYPE}` }]);
  for (const id of [1, 2]) void world.claim(TYPE, id);
  world.remove(TYPE, 2);
  await eve.request(1, ({ version }) => ({ flags: 8, version }));
  expect([ownerOf(1), ownerOf(2)]).toEqual(['server', undefined]);
});

test('one player cannot fill the world', async () => {
  const { room, world, ada, bob } = await open(11, { conditions: {} });
  ada.world.publish(range(400).map((id) => thing(100 + id, 0)));
  await room.run(8000);
  expect([world, ada.world, bob.world].map((each) => each.sampleAll().length)).toEqual([
    258, 258, 258,
  ]);
});

test('allowClaim is refused in a page, where it would do nothing', async () => {
  const page = new SimulatedServer(12).page('ada');
  expect(() => new SharedWorld(page, { allowClaim: () => false })).toThrow(/on a server's game/);
});
