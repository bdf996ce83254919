// A shared world in a mesh of real connections.

import {
  both,
  eventually,
  expect,
  idleKbps,
  joinPair,
  negotiate,
  test,
} from './support/fixtures.js';
import { Relay } from './support/relay.js';
import { playInWorld } from './support/world-story.js';

test('players share objects on lossy links, through claims, a crash of the host and a late join @firefox', async ({
  open,
}) => {
  const pages = [await open(), await open(), await open(), await open()];
  await both(pages, () => void start({ types: [Hit], timeoutMs: 3000 }));
  const present = new Map();
  const relays = [];
  try {
    await playInWorld({
      pages,
      async join(page, name) {
        for (const [other, otherName] of present) {
          if (await other.evaluate(() => game.closed || window.hasCrashed)) continue;
          const connectTo = (peer) =>
            void game.connect((window[peer] = new RTCPeerConnection()), { peer });
          await page.evaluate(connectTo, otherName);
          await other.evaluate(connectTo, name);
          const relay = Object.assign(await Relay.start(), { ends: [page, other] });
          relays.push(relay);
          await negotiate(page, other, { relay, names: [otherName, name] });
          await eventually(page, (peer) => game.peers.has(peer), otherName).toBe(true);
          relay.set({ loss: 0.05, delayMs: 20 });
        }
        present.set(page, name);
      },
      async crash(page) {
        for (const relay of relays) if (relay.ends.includes(page)) relay.set({ down: true });
        await page.evaluate(() => (window.hasCrashed = true));
      },
    });
  } finally {
    for (const relay of relays) relay.close();
  }
});

test('5,000 shared objects cost nothing at rest, and pass on at a leave', async ({
  a,
  b,
  relay,
}) => {
  await joinPair(a, b, { relay, link: { maxBitrate: 4_000_000 } });
  await a.evaluate(() =>
    (window.world = new SharedWorld(game)).publish(range(5000).map((id) => thing(id, id))),
  );
  await eventually(b, async () => (await link.stats()).receiveBitrate).toBeGreaterThan(100_000);
  await b.evaluate(() => void (window.world = new SharedWorld(game)));
  await eventually(b, () => world.sampleAll().length).toBe(5000);
  expect(await idleKbps(a, relay, 3000)).toBeLessThan(8);

  await b.evaluate(() => {
    window.atLeave = game
      .waitFor('leave')
      .then(() => [
        world.isHost,
        range(5000).every(
          (id) => world.controls('Object1', id) && world.get('Object1', id).position.x === id,
        ),
      ]);
  });
  await a.evaluate(() => game.close());
  expect(await b.evaluate(() => atLeave)).toEqual([true, true]);
});
