import { describe, expect, test } from 'vitest';
import { thing } from '../replication/testing/network.js';
import { range, TYPE, WorldRoom } from './testing/worlds.js';

const FRAME_MS = 16;
/** Metres a frame: 5 m/s. */
const STEP = 0.08;

/** Whoever controls the ball rolls it on from where it is drawn. Returns each player's steps, as shares of that speed. */
async function roll(room, frames, onFrame) {
  const drawn = new Map(room.sessions.map((session) => [session, []]));
  await room.run(frames * FRAME_MS, FRAME_MS, (frame) => {
    onFrame(frame);
    for (const session of room.sessions) {
      const { world } = session;
      if (world.controls(TYPE, 1) && !session.isWaiting)
        world.publish(thing(1, world.sample(TYPE, 1).position.x + STEP));
      const all = world.sampleAll();
      expect(all.length).toBe(1);
      drawn.get(session).push(all[0].position.x);
    }
  });
  return (session) =>
    drawn
      .get(session)
      .map((x, at, xs) => (x - xs[at - 1]) / STEP)
      .slice(120);
}

async function start(maker, seed) {
  const room = new WorldRoom(seed, { conditions: { delay: 30, jitter: 10 } });
  const [host, ann, bob, onlooker] = await room.gather('host', 'ann', 'bob', 'onlooker');
  const players = { host, ann, bob, onlooker };
  players[maker].world.publish(thing(1, 0));
  await room.run(300);
  return { room, ...players };
}

describe.each(range(3))('seed %i', (seed) => {
  test.each([
    ['a claim', 'ann', ({ bob }) => bob.world.claim(TYPE, 1)],
    ['a claim from the host', 'host', ({ bob }) => bob.world.claim(TYPE, 1)],
    ['a claim by the host', 'ann', ({ host }) => host.world.claim(TYPE, 1)],
    ['a gift', 'ann', ({ ann }) => ann.world.give(TYPE, 1, 'bob')],
    ['a gift from the host', 'host', ({ host }) => host.world.give(TYPE, 1, 'bob')],
    ['a release', 'ann', ({ ann }) => ann.world.release(TYPE, 1)],
  ])('an onlooker sees no jump or freeze at %s', async (name, maker, handOver) => {
    const players = await start(maker, seed);
    const stepsOf = await roll(players.room, 300, (frame) => frame === 180 && handOver(players));
    expect(players.room.owners(1)).not.toEqual([maker]);
    // A host stops moving what it gives before the other has heard, so one frame may be slower.
    const [, secondSlowest] = stepsOf(players.onlooker).sort((a, b) => a - b);
    expect(secondSlowest).toBeGreaterThan(0.3);
    const slowest = name === 'a gift from the host' ? 0.05 : 0.3;
    expect(Math.min(...stepsOf(players.onlooker))).toBeGreaterThan(slowest);
    expect(Math.max(...stepsOf(players.onlooker))).toBeLessThan(1.4);
    expect(Math.max(...stepsOf(players[maker]).map(Math.abs))).toBeLessThan(1.4);
  });
});

test('a claimant moves the object at once, and eases back if it loses', async () => {
  const { room, host, bob, onlooker } = await start('ann', 1);
  await room.run(1000);
  const claims = [host, bob].map(({ world }) => world.claim(TYPE, 1));
  bob.world.publish(thing(1, 2));
  expect(bob.world.sample(TYPE, 1).position.x).toBe(2);
  const [xs, seen] = [[], new Set()];
  await room.run(1500, FRAME_MS, () => {
    xs.push(bob.world.sample(TYPE, 1).position.x);
    seen.add(onlooker.world.sample(TYPE, 1).position.x);
  });
  expect([await Promise.all(claims), xs.at(-1), [...seen]]).toEqual([[true, false], 0, [0]]);
  expect(xs).toEqual([...xs].sort((a, b) => b - a));
  expect(Math.max(...xs.slice(1).map((x, at) => xs[at] - x))).toBeLessThan(0.1);
});

test('a rotation eases too, and a teleport by the new owner does not', async () => {
  const { room, host, bob, onlooker } = await start('ann', 1);
  await room.run(1000);
  for (const { world } of [host, bob]) void world.claim(TYPE, 1);
  host.world.publish(thing(1, 50), { teleport: true });
  const seen = new Set();
  await room.run(1000, FRAME_MS, () => seen.add(onlooker.world.sample(TYPE, 1).position.x));
  expect([...seen]).toEqual([0, 50]);

  void bob.world.claim(TYPE, 1);
  bob.world.publish(thing(1, 50, { rotation: { x: 0, y: Math.SQRT1_2, z: 0, w: Math.SQRT1_2 } }));
  const angles = [];
  await room.run(1000, FRAME_MS, () =>
    angles.push(2 * Math.asin(onlooker.world.sample(TYPE, 1).rotation.y)),
  );
  expect(angles.at(-1)).toBeCloseTo(Math.PI / 2, 2);
  expect(
    Math.max(...angles.slice(1).map((angle, at) => Math.abs(angle - angles[at]))),
  ).toBeLessThan(0.06);
});

describe.each(['host', 'ann'])('of an object that %s made', (maker) => {
  test.each([
    ['gives back', (world) => world.give(TYPE, 1, maker)],
    ['gives to a third', (world) => world.give(TYPE, 1, 'onlooker')],
    ['releases', (world) => world.release(TYPE, 1)],
  ])('the last state stands when a winner moves it and at once %s', async (_, handOver) => {
    const { room, bob } = await start(maker, 1);
    void bob.world.claim(TYPE, 1);
    const stop = bob.world.on('owner', () => {
      stop();
      bob.world.publish(thing(1, 10));
      handOver(bob.world);
    });
    await room.run(2000);
    expect([room.owners(1).includes('bob'), room.xs(1)]).toEqual([false, [10]]);
  });
});
