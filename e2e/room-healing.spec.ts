// A room mends its socket and its paths by itself.

import { both, eventually, expect, expectStateFlows, lasting } from './support/fixtures.js';
import { routeThroughRelays } from './support/paths.js';
import {
  expectMesh,
  expectQuiet,
  expectTransports,
  join,
  joinBoth,
  proxyTo,
  serve,
  test,
} from './support/rooms.js';

test('a restarted server disturbs no game, and what was put off is done after @firefox', async ({
  a,
  b,
  openPlayer,
  server,
}) => {
  await joinBoth(a, b, server.room);
  await expectTransports([a, b], 'rtp');
  await server.close();
  await eventually(a, () => room.status).toBe('reconnecting');
  await both([a, b], () => room.addTrack(camera()));
  // Longer than the game's time-out.
  await lasting(6000);
  await expectStateFlows(a, b);

  const next = await serve({ port: server.port });
  for (const page of [a, b])
    await eventually(page, () => roomLog.map(({ type, status }) => status ?? type)).toEqual([
      'reconnecting',
      'connected',
      'track',
    ]);
  expect(await both([a, b], () => [story(), connectionCount()])).toEqual(
    Array(2).fill([['join'], 1]),
  );
  const late = await openPlayer();
  await join(late, next.room);
  await expectMesh([a, b, late]);
  await expectQuiet([a, b, late]);
  await next.close();
});

test('a player who leaves while the server is down is gone, with its tracks', async ({
  a,
  b,
  server,
}) => {
  await joinBoth(a, b, server.room);
  await expectTransports([a, b], 'rtp');
  await b.evaluate(() => room.addTrack(camera()));
  await eventually(a, () => roomLog.length).toBe(1);
  await server.close();
  await eventually(a, () => room.status).toBe('reconnecting');
  await b.evaluate(() => room.leave());
  await eventually(a, () => [room.players.size, roomLog.at(-1).type]).toEqual([0, 'trackEnded']);
});

test('a dropped socket comes back, with ever longer waits, while the game plays on', async ({
  a,
  b,
  server,
}) => {
  const proxy = await proxyTo(server.port);
  await join(a, server.room);
  await join(b, proxy.room);
  await expectMesh([a, b]);
  let attempts = 0;
  b.on('websocket', () => attempts++);
  proxy.isDown = true;
  proxy.cut();
  await lasting(4000);
  // The waits are at least 125, 250, 500, 1,000 and 2,000 ms.
  expect(attempts).toBeGreaterThan(1);
  expect(attempts).toBeLessThan(7);
  await expectStateFlows(a, b);
  proxy.isDown = false;
  await eventually(b, () => statuses()).toEqual(['reconnecting', 'connected']);
  await expectMesh([a, b]);
  expect(await both([a, b], () => [story(), connectionCount()])).toEqual(
    Array(2).fill([['join'], 1]),
  );
  proxy.close();
});

test('a dead path gets an ICE restart before anyone has left @firefox @mixed', async ({
  a,
  b,
  server,
}) => {
  const paths = await routeThroughRelays([a, b]);
  await joinBoth(a, b, server.room, { timeoutMs: 8000 });
  await expectTransports([a, b], 'rtp');
  paths.relays[0].set({ down: true });
  await both([a, b], () => game.send(hit(1)));
  await expectStateFlows(a, b);
  await expect.poll(() => paths.relays.length).toBe(2);
  await expectTransports([a, b], 'rtp');
  expect(await both([a, b], () => [story(), hits(), connectionCount()])).toEqual(
    Array(2).fill([['join'], [1], 1]),
  );
  expect(paths.relays, 'one restart serves both sides').toHaveLength(2);

  await both([a, b], () => room.addTrack(camera()));
  for (const page of [a, b])
    await eventually(page, () => roomLog.map(({ type }) => type)).toEqual(['track']);
  await expectStateFlows(a, b, 2);
  await expectQuiet([a, b]);
  paths.close();
});

test('a change of network, which kills the path and leaves the socket hanging, is mended', async ({
  a,
  b,
  server,
}) => {
  const paths = await routeThroughRelays([a, b]);
  const proxy = await proxyTo(server.port);
  await join(a, server.room);
  await join(b, proxy.room);
  await expectMesh([a, b]);
  await expectTransports([a, b], 'rtp');
  paths.relays[0].set({ down: true });
  proxy.hang();
  await expectStateFlows(a, b);
  await expectMesh([a, b]);
  expect(await b.evaluate(() => statuses())).toEqual(['reconnecting', 'connected']);
  paths.close();
  proxy.close();
});

for (const side of ['caller', 'callee']) {
  test(`the ${side} comes back from an outage that outlasts the game's time-out`, async ({
    a,
    b,
  }) => {
    const server = await serve({ admit: ({ token }) => ({ id: token }) });
    const paths = await routeThroughRelays([a, b]);
    const proxy = await proxyTo(server.port);
    await join(a, server.room, { token: 'm', timeoutMs: 2000 });
    await join(b, proxy.room, { token: side === 'caller' ? 'a' : 'z', timeoutMs: 30_000 });
    await expectMesh([a, b]);
    await expectTransports([a, b], 'rtp');
    paths.relays[0].set({ down: true });
    proxy.isDown = true;
    proxy.cut();
    // One side forgets the other, which still believes in their call.
    await eventually(a, () => room.players.size).toBe(0);
    proxy.isDown = false;
    await expectStateFlows(a, b);
    await expectMesh([a, b]);
    await expectQuiet([a, b]);
    paths.close();
    proxy.close();
    await server.close();
  });
}

test('with relaying off, a pair that cannot connect is reported on both sides, with the cause, and tried again', async ({
  a,
  b,
}) => {
  const server = await serve({ relay: false });
  const paths = await routeThroughRelays([a, b]);
  paths.isBlocked = true;
  const ids = await Promise.all([a, b].map((page) => join(page, server.room)));
  for (const [side, page] of [a, b].entries()) {
    await eventually(page, () => roomErrors()).toEqual([
      expect.stringMatching(/^peer-unreachable: .*no STUN or TURN server is set/),
    ]);
    expect(await page.evaluate(() => roomLog[0].player.id)).toBe(ids[1 - side]);
  }
  paths.isBlocked = false;
  await expectStateFlows(a, b);
  expect(await both([a, b], () => [roomErrors().length, ...errors()])).toEqual([[1], [1]]);
  paths.close();
  await server.close();
});

test('a player whose signals are junk is named, and harms no one else', async ({
  a,
  b,
  openPlayer,
}) => {
  const server = await serve({ relay: false });
  await joinBoth(a, b, server.room);
  const careless = await openPlayer();
  await careless.evaluate(() => {
    const { send } = WebSocket.prototype;
    WebSocket.prototype.send = function (text) {
      send.call(this, text.replaceAll('v=0', 'junk'));
    };
  });
  const id = await join(careless, server.room);
  // Whichever side reads a spoiled description reports it.
  for (const page of [a, b])
    await eventually(page, () => roomErrors()).toEqual([
      expect.stringMatching(new RegExp(`^peer-unreachable: Player "${id}".*negotiation failed`)),
    ]);
  await expectStateFlows(a, b);
  await server.close();
});
