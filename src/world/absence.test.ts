// A world whose host sleeps or is stuck, and one that is split in two and heals.

import { describe, expect, test } from 'vitest';
import { thing } from '../replication/testing/network.js';
import { watch } from '../session/testing/simulated-room.js';
import { range, storyOf, TYPE, WorldRoom } from './testing/worlds.js';

const SEEDS = Number(process.env.WORLD_HISTORIES ?? 12);
const conditions = { loss: 0.1, delay: 40, jitter: 20 };

async function start(seed, kind, count) {
  const room = new WorldRoom(seed, { kind, conditions });
  const players = await room.gather(...['a', 'b', 'c', 'd'].slice(0, count));
  players[0].world.publish(thing(1, 1));
  await room.run(1500);
  return [room, ...players];
}

const ABSENCES = {
  'sleeps, and its clock stops': (page, ms) => page.suspend(ms),
  'sleeps, and its clock runs': (page, ms) => page.suspend(ms, { stopsClock: false }),
  'is stuck while its worker lives': (page, ms) => page.stall(ms),
};

describe.each(['mesh', 'sfu'])('by %s', (kind) => {
  describe.each(Object.entries(ABSENCES))('a host that %s', (_, absent) => {
    test.each([2, 3])(
      'is replaced, and yields to those who played on (%i players)',
      async (count) => {
        const [room, a, b] = await start(count, kind, count);
        absent(a, 12_000);
        await room.run(100);
        const claim = watch(b.world.claim(TYPE, 1));
        await room.run(9000);
        expect(claim.outcome).toBe(true);
        b.world.publish(thing(1, 50));
        await room.run(2900);
        // Its game goes on where it stopped.
        await room.run(12_000, 16, () => {
          if (a.world.controls(TYPE, 1)) a.world.publish([thing(1, 1), thing(2, 2)]);
        });
        expect([room.xs(1), room.owners(1)]).toEqual([[50], ['b']]);
        expect(room.hosts()).toEqual([expect.toBeOneOf(['b', 'c'])]);
        expect(storyOf(b).at(-1)).not.toMatch(/ 1 a$/);
      },
    );

    test.each([1500, 3900, 4300, 5200, 6500])(
      'leaves one host and one world after %i ms',
      async (ms) => {
        const [room, a, b] = await start(ms, kind, 2 + (ms % 3));
        absent(a, ms);
        await room.run(ms + 9000);
        expect([room.hosts().length, room.xs(1)]).toEqual([1, [1]]);
        if (ms < 2000) expect(room.hosts()).toEqual(['a']);
        const claim = watch(b.world.claim(TYPE, 1));
        await room.run(4000);
        expect(claim.outcome).toBe(true);
      },
    );

    test('goes on by itself if it was alone', async () => {
      const [room, a] = await start(1, kind, 1);
      absent(a, 12_000);
      await room.run(12_500);
      const claim = watch(a.world.claim(TYPE, 1));
      await room.run(100);
      await room.gather('late');
      expect([claim.outcome, room.hosts(), room.xs(1)]).toEqual([true, ['a'], [1]]);
    });

    test('takes nothing from the host if it is only a guest', async () => {
      const [room, a, b] = await start(2, kind, 2);
      absent(b, 12_000);
      await room.run(8000);
      a.world.publish(thing(1, 50));
      await room.run(12_000);
      expect([room.hosts(), room.xs(1)]).toEqual([['a'], [50]]);
    });
  });

  test.each(range(SEEDS))(
    'a pickup that one side of a partition took stays gone (seed %i)',
    async (seed) => {
      const [room, ...players] = await start(seed, kind, 2 + (seed % 3));
      const { random } = room.network;
      const ids = range(players.length).map((index) => 10 + index);
      for (const id of ids)
        players[Math.floor(random() * players.length)].world.publish(thing(id, 0));
      await room.run(1500);
      const side = players.filter(
        (_, index) => (index + seed) % 2 || (index > 1 && random() < 0.5),
      );
      room.set({ down: true }, (from, to) => side.includes(from) !== side.includes(to));
      await room.run(7000);
      const taken = [];
      players.forEach(({ world }, index) =>
        world.claim(TYPE, ids[index]).then((isWon) => {
          if (isWon) world.remove(TYPE, ids[index]);
          if (isWon) taken.push(index);
        }),
      );
      await room.run(1000);
      await room.run(Math.floor(random() * 9000));
      room.set({ down: false });
      await room.run(4000);
      await room.run(6000);
      expect([room.hosts().length, room.xs(1), taken.length > 0]).toEqual([1, [1], true]);
      for (const index of taken) {
        const id = ids[index];
        expect(room.xs(id)).toEqual([undefined]);
        expect(storyOf(players[index]).filter((line) => line.startsWith(`add ${id}`)).length).toBe(
          1,
        );
      }
    },
  );

  test.each(range(4))(
    'a host that has idled with no link stays the host (seed %i)',
    async (seed) => {
      const room = new WorldRoom(seed, { kind, conditions });
      const idle = room.create('idle');
      idle.world.publish(thing(2, 2));
      await room.run(500);
      idle.player.asleepUntil = room.network.now + 10_000;
      await room.run(10_000);
      room.join(idle);
      room.add('guest');
      await room.run(3000);
      expect([room.hosts(), idle.player.of('absence')]).toEqual([['idle'], []]);
    },
  );

  test('what only left with its owner is back when the partition heals', async () => {
    const [room, a, b] = await start(1, kind, 3);
    a.world.publish(thing(5, 5), { leavesWithOwner: true });
    await room.run(1500);
    room.set({ down: true }, (from, to) => (from === b) !== (to === b));
    await room.run(8000);
    expect(b.world.get(TYPE, 5)).toBeUndefined();
    room.set({ down: false });
    await room.run(6000);
    expect(room.xs(5)).toEqual([5]);
  });
});
