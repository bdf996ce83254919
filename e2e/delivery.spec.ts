// Acknowledged delivery, over real connections.

import {
  both,
  eventually,
  expect,
  idleKbps,
  joinPair,
  lasting,
  negotiate,
  test,
} from './support/fixtures.js';

test('10,000 resting objects cost under 8 kbit/s, and one that moves beside them arrives @firefox', async ({
  a,
  b,
  relay,
}) => {
  await joinPair(a, b, { relay, link: { carriers: 2 } });
  await a.evaluate(() => game.publish(range(10_000).map((id) => thing(id, id))));
  await eventually(b, () => log.filter(({ object }) => object).length).toBe(10_000);
  expect(await idleKbps(a, relay, 5000)).toBeLessThan(8);

  await a.evaluate(async () => {
    for (const step of range(150)) await sleep(33, game.publish(thing(20_000, step)));
  });
  await eventually(b, () => seenX('Object1', 20_000)).toEqual([149]);
  const moves = await b.evaluate(() => log.filter(({ object }) => object?.id === 20_000).length);
  // A busy machine can still fold two moves into one packet.
  expect(moves).toBeGreaterThan(140);
});

test('lockstep at 60 Hz holds the same inputs on both sides through outages @firefox', async ({
  a,
  b,
  relay,
}) => {
  relay.set({ delayMs: 20 });
  await joinPair(a, b, { relay });
  await both([a, b], () => {
    const collector = new TickCollector(game, { rate: 60, deadlineMs: 5000 });
    const stickOf = (state) =>
      [state.get('GameControl1', 1), ...state.changes('GameControl1', 1)]
        .map((each) => each?.leftStick.x)
        .join();
    window.ticks = new Map();
    setInterval(() => {
      const stick = { x: Math.random(), y: 0 };
      game.publish({
        type: 'GameControl1',
        id: 1,
        buttons: 0,
        leftStick: stick,
        rightStick: stick,
      });
      for (const { index, local, peers, missing } of collector.drain())
        ticks.set(
          index,
          missing.length ? 'missing' : [local, ...peers.values()].map(stickOf).sort().join(' '),
        );
    }, 16);
  });
  for (const page of [a, b]) await eventually(page, () => ticks.size).toBeGreaterThan(100);
  const first = await a.evaluate(() => Math.max(...ticks.keys()));
  for (const directions of [[relay.there], [relay.back], [relay.there, relay.back]]) {
    for (const direction of directions) direction.down = true;
    await lasting(1000);
    relay.set({ down: false });
    const reached = await a.evaluate(() => ticks.size);
    for (const page of [a, b])
      await eventually(page, () => ticks.size).toBeGreaterThan(reached + 110);
  }
  const indexes = Array.from({ length: 450 }, (_, offset) => first + offset);
  for (const page of [a, b])
    await eventually(page, (last) => ticks.has(last), indexes.at(-1)).toBe(true);
  const [ours, theirs] = await both(
    [a, b],
    (indexes) => indexes.map((index) => ticks.get(index)),
    indexes,
  );
  expect(ours).not.toContain('missing');
  expect(new Set(ours).size).toBeGreaterThan(300);
  expect(theirs).toEqual(ours);
});

test('a connection that takes over from a dead one leaves no ghost of 3,000 removals', async ({
  a,
  b,
  relay,
}) => {
  await joinPair(a, b, { relay, link: { peer: 'other' }, game: { timeoutMs: 30_000 } });
  await a.evaluate(() => game.publish(range(3010).map((id) => thing(id, id))));
  const count = () => game.peers.get('other').sampleAll().length;
  await eventually(b, count).toBe(3010);
  relay.set({ down: true });
  await a.evaluate(() => range(3000).forEach((id) => game.remove('Object1', id)));
  await both(
    [a, b],
    () => void game.connect((window.second = new RTCPeerConnection()), { peer: 'other' }),
  );
  await negotiate(a, b, { names: ['second', 'second'] });
  await eventually(b, count).toBe(10);
  expect(await b.evaluate(() => [story(), errors()])).toEqual([['join'], []]);
});
