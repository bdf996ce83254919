// Each release, built from git's history, at one end of a real call, and today's code at the other.

import { call } from './support/call.js';
import {
  both,
  eventually,
  expect,
  expectPlays,
  expectStateFlows,
  joinPair,
  negotiate,
  test,
} from './support/fixtures.js';
import { folderOf, RELEASES } from './support/released.js';

for (const commit of RELEASES) {
  for (const side of ['offers', 'answers']) {
    test.describe(`${commit} ${side}`, () => {
      const openRelease =
        (index) =>
        async ({ open, browsers, site }, use) => {
          const url = `${site.url}/${folderOf(commit)}/e2e/page/`;
          await use(await open({ browser: browsers[index], url }));
        };
      const withRelease = test.extend(
        side === 'offers' ? { a: openRelease(0) } : { b: openRelease(1) },
      );

      withRelease(
        'objects, a mesh and removals cross a lossy link both ways @mixed',
        async ({ a, b, relay }) => {
          await joinPair(a, b, { relay });
          relay.set({ loss: 0.15, delayMs: 30 });
          await both([a, b], async () => {
            const vertices = Float32Array.from(range(9000));
            game.publish({ type: 'Mesh1', id: 1, vertices, triangles: [0, 1, 2] });
            for (const step of range(5))
              await sleep(50, game.publish(range(100).map((id) => thing(id, step))));
            for (const id of range(50)) game.remove('Object1', 2 * id);
          });
          for (const page of [a, b]) {
            await eventually(page, () =>
              range(100).every((id) => seenX('Object1', id)[0] === (id % 2 ? 4 : undefined)),
            ).toBe(true);
            await eventually(
              page,
              () => [...game.peers.values()][0].get('Mesh1', 1)?.vertices[8999],
            ).toBe(8999);
            await eventually(page, async () => (await link.stats()).roundTripMs).toBeGreaterThan(
              55,
            );
          }
          relay.set({ loss: 0 });
          await a.evaluate(() => game.close());
          await eventually(b, () => [story(), errors()]).toEqual([['join', 'goodbye'], []]);
        },
      );

      withRelease(
        'a message to it arrives or is refused with a code, and a world does not disturb it',
        async ({ a, b }) => {
          const [old, today] = side === 'offers' ? [a, b] : [b, a];
          await old.evaluate(() => void start({ types: [Hit ?? []].flat() }).connect(pc));
          await today.evaluate(() => {
            start({ types: [Hit] }).connect(pc, { peer: 'old' });
            new SharedWorld(game).publish(thing(1, 1));
            window.outcome = game.send(hit(0)).catch(({ missed }) => missed);
          });
          await negotiate(a, b);
          expect(await today.evaluate(() => outcome)).toEqual(
            commit === RELEASES[0] ? [{ peer: 'old', code: 'peer-outdated' }] : undefined,
          );
          await expectStateFlows(a, b);
          expect(await both([a, b], () => errors())).toEqual([[], []]);
        },
      );

      withRelease(
        'voices play beside the carrier, which outlasts a second offer @firefox',
        async ({ a, b }) => {
          const ids = await both([a, b], async () => {
            playAll();
            start().connect(pc);
            return send(await microphone());
          });
          await negotiate(a, b);
          await negotiate(b, a);
          await expectStateFlows(a, b);
          await expectPlays(b, ids[0]);
          await expectPlays(a, ids[1]);
          expect(await both([a, b], () => [arrivals.length, ...errors()])).toEqual([[1], [1]]);
        },
      );

      withRelease('state rides on video', async ({ a, b }) => {
        await call(a, b, { codec: 'H264' });
        await a.evaluate(() => game.publish(range(100).map((id) => thing(id, 3))));
        await eventually(b, () => range(100).every((id) => seenX('Object1', id)[0] === 3)).toBe(
          true,
        );
      });

      withRelease('ticks hold the same inputs at both ends', async ({ a, b }) => {
        await joinPair(a, b);
        const [first, second] = await both([a, b], async () => {
          const collector = new TickCollector(game, { rate: 30, deadlineMs: 5000 });
          await sleep(1000);
          const inputs = {};
          const stickOf = (state) => state.get('GameControl1', 1)?.leftStick.x;
          for (const until = performance.now() + 3000; performance.now() < until; await sleep(30)) {
            const stick = { x: Math.random(), y: 0 };
            game.publish({
              type: 'GameControl1',
              id: 1,
              buttons: 0,
              leftStick: stick,
              rightStick: stick,
            });
            for (const { index, local, peers } of collector.drain())
              inputs[index] = [local, ...peers.values()].map(stickOf).sort().join();
          }
          return inputs;
        });
        const shared = Object.keys(first)
          .filter((index) => index in second)
          .slice(-45);
        expect(new Set(shared.map((index) => first[index])).size).toBeGreaterThan(20);
        expect(shared.filter((index) => first[index] !== second[index])).toEqual([]);
      });
    });
  }
}
