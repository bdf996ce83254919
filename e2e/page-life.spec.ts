// Pages that reload, close, block, stop their timers or keep another time.

import {
  both,
  eventually,
  expect,
  expectStateFlows,
  joinPair,
  lasting,
  negotiate,
  packetsPass,
  test,
} from './support/fixtures.js';

test('a reload is one leave and one join @firefox', async ({ a, b }) => {
  await joinPair(a, b, { link: { peer: 'player' }, game: { timeoutMs: 30_000 } });
  await a.reload();
  await a.evaluate(() => void start().connect(pc));
  await b.evaluate(
    () => void game.connect((window.second = new RTCPeerConnection()), { peer: 'player' }),
  );
  await negotiate(a, b, { names: ['pc', 'second'] });
  await expectStateFlows(a, b);
  expect(await b.evaluate(() => story())).toEqual([
    'join',
    expect.stringMatching(/goodbye|closed|replaced/),
    'join',
  ]);
});

test('a closed tab is noticed long before the timeout', async ({ a, b }) => {
  await joinPair(a, b, { game: { timeoutMs: 30_000 } });
  // The game holds the page for a moment, which a busy machine may not give its worker. So the test
  // checks that moment, and lengthens it. The page still gets no further turn.
  await a.evaluate(() =>
    addEventListener('pagehide', ({ timeStamp }) => {
      localStorage.heldMs = performance.now() - timeStamp;
      while (performance.now() < timeStamp + 450);
    }),
  );
  await a.close({ runBeforeUnload: true });
  await eventually(b, () => story()).toEqual(['join', expect.stringMatching(/goodbye|closed/)]);
  await eventually(b, () => Number(localStorage.heldMs)).toBeGreaterThan(45);
});

test('a page blocked for 10 s has not left, and wakes to the present with few events @firefox', async ({
  a,
  b,
}) => {
  await joinPair(a, b);
  await a.evaluate(() => {
    window.step = 0;
    setInterval(() => game.publish(range(20).map((id) => thing(id, ++step))), 20);
  });
  await eventually(b, () => seenX('Object1', 0)[0]).toBeGreaterThan(0);
  const woke = await b.evaluate(async () => {
    const until = performance.now() + 10_000;
    const heard = [];
    game.on('Object1', ({ time }) => heard.push(time));
    while (performance.now() < until);
    await game.waitFor('Object1', { filter: ({ time }) => time > until });
    return heard.filter((time) => time < until).length;
  });
  expect(await a.evaluate(() => step)).toBeGreaterThan(5000);
  expect(woke).toBeLessThan(1000);
  expect(await both([a, b], () => story())).toEqual([['join'], ['join']]);
});

test('a steady game’s state leaves without waiting for the frame to be drawn @firefox', async ({
  a,
  b,
}) => {
  await joinPair(a, b);
  await b.evaluate(
    () => game.on('Head1', ({ object }) => (window.heard = [object.position.x, Date.now()])) && 0,
  );
  const drawnAt = await a.evaluate(async () => {
    for (let x = 1; x <= 3; x++) {
      await sleep(30);
      game.publish(head(1, x));
    }
    for (const until = performance.now() + 3000; performance.now() < until;);
    return Date.now();
  });
  await eventually(b, () => window.heard?.[0]).toBe(3);
  expect(await b.evaluate(() => heard[1])).toBeLessThan(drawnAt);
});

test('a page whose timers have stopped, as a hidden tab’s all but do, has not left', async ({
  a,
  b,
}) => {
  await a.evaluate(() => {
    // What a hidden tab keeps is its worker. Here the page has no timer and no frame at all.
    window.setInterval = window.requestAnimationFrame = () => 0;
  });
  await joinPair(a, b, { game: { timeoutMs: 3000 } });
  // Longer than the time-out, even on a link that sends a keepalive every 700 ms.
  await packetsPass(b, 1);
  await lasting(3000);
  expect(await both([a, b], () => story())).toEqual([['join'], ['join']]);
});

test('event times are on the local scale, whatever the peer’s clocks say @firefox', async ({
  a,
  b,
  relay,
}) => {
  await a.evaluate(() => {
    const { now } = Date;
    Date.now = () => now() + 3_600_000;
  });
  relay.set({ delayMs: 150 });
  await joinPair(a, b, { relay });
  await eventually(b, async () => (await link.stats()).roundTripMs).toBeGreaterThan(290);
  // Each end learns the round trip from a report, and the page its clock from a later packet.
  await packetsPass(a, 3);
  const arrival = b.evaluate(
    async () => (await game.waitFor('Head1')).time + performance.timeOrigin,
  );
  const publishedAt = await a.evaluate(() => (game.publish(head(1, 1)), wallTime()));
  // Arrival would be 150 ms out.
  expect(Math.abs((await arrival) - publishedAt)).toBeLessThan(60);
});
