// The room's WebSocket, as the last resort of a game server and of a mesh.

import { thing } from '../src/replication/testing/network.js';
import { ADDRESS } from './support/browsers.js';
import { confineCandidates } from './support/confine.js';
import { both, eventually, expect, expectStateFlows, lasting } from './support/fixtures.js';
import { removeWebRtc } from './support/lesser-browsers.js';
import { routeThroughRelays } from './support/paths.js';
import {
  expectMesh,
  expectQuiet,
  expectTransports,
  join,
  joinBoth,
  proxyTo,
  serve,
} from './support/rooms.js';
import { echo, expectEchoes, joinGame, test } from './support/server-games.js';

const count = (length) => [...Array(length).keys()];

test('play starts on the WebSocket, and goes to RTP and back with nothing lost or doubled @mixed', async ({
  b,
  serveGame,
}) => {
  const told = [];
  const server = await serveGame((game) => {
    echo(game);
    game.on('transport', ({ transport, reason }) => told.push(reason ?? transport));
  });
  server.relay.set({ down: true });
  const id = await joinGame(b, server.room);
  await expectEchoes(b, 1);
  expect(server.game.players.get(id)).toMatchObject({ transport: 'websocket' });
  await b.evaluate(() => {
    watchGaps('Object1');
    window.sent = [];
    window.sender = setInterval(() => sent.push(game.send(hit(sent.length))), 20);
  });

  server.relay.set({ down: false, loss: 0.05, delayMs: 20 });
  await expectTransports([b], 'rtp');
  server.relay.set({ down: true });
  await eventually(b, () => reasons().at(-1)).toBe('udp-lost');
  // Longer than the game's time-out, and than the page waits before it tries a new call.
  await eventually(b, () => connectionCount()).toBeGreaterThan(3);
  expect(server.game.players.get(id).transportReason).toBe('udp-lost');
  server.relay.set({ down: false });
  await expectTransports([b], 'rtp');

  const sentCount = await b.evaluate(async () => {
    clearInterval(sender);
    return (await Promise.all(sent)).length;
  });
  await eventually(b, () => hits()).toEqual(count(sentCount).map((each) => each + 1));
  await expect.poll(() => told.at(-1)).toBe('rtp');
  expect([told[0], server.story, server.errors]).toEqual(['connecting', ['join'], []]);
  const [story, gapMs] = await b.evaluate(() => [story(), longestGapMs()]);
  if (process.env.FIGURES) console.log(gapMs);
  expect([story, gapMs < 1500]).toEqual([['join'], true]);
  await expectQuiet([b]);
});

test('a server with no UDP has shared objects, reloads and goodbyes, and pages make no call @firefox', async ({
  a,
  b,
  serveGame,
}) => {
  const server = await serveGame(
    (game, { SharedWorld }) => {
      echo(game);
      new SharedWorld(game).publish(thing(7, 0));
    },
    { udp: false },
  );
  await b.evaluate(removeWebRtc);
  const ids = await Promise.all([a, b].map((page) => joinGame(page, server.room)));
  await both([a, b], () => void (window.world = new SharedWorld(game)));
  await eventually(a, () => world.sampleAll().length).toBe(1);
  expect(await a.evaluate(() => world.claim('Object1', 7))).toBe(true);
  await a.evaluate(() => world.publish(thing(7, 9)));
  await eventually(b, () => world.sample('Object1', 7)?.position.x).toBe(9);
  expect(await both([a, b], () => [...reasons(), connectionCount()])).toEqual(
    Array(2).fill(['udp-off', 0]),
  );
  expect([server.udpPort, server.game.players.get(ids[0]).transportReason]).toEqual([
    undefined,
    'udp-off',
  ]);

  await a.reload();
  expect(await joinGame(a, server.room)).toBe(ids[0]);
  await expectEchoes(a, 1);
  // The second join waits for the goodbye of the first, and so is the same player.
  expect(await a.evaluate((url) => (room.leave(), join(url, { types })), server.room)).toBe(ids[0]);
  await expectEchoes(a, 2);
  expect(server.story.filter((each) => !/drop|return/.test(each))).toEqual([
    'join',
    'join',
    'goodbye',
    'join',
  ]);
  await expectQuiet([a, b]);
});

test('a socket that is cut, or hangs, is replaced with nothing lost', async ({ a, serveGame }) => {
  const server = await serveGame(echo, { udp: false });
  const proxy = await proxyTo(server.port);
  await joinGame(a, proxy.room);
  await expectEchoes(a, 1);
  for (const [index, harm] of [proxy.cut, proxy.hang].entries()) {
    harm();
    await a.evaluate((id) => game.send(hit(id)), index);
  }
  await eventually(a, () => [hits(), story(), room.status]).toEqual([
    [1, 2],
    ['join'],
    'connected',
  ]);
  expect(server.story).toEqual(['join']);
  proxy.close();
});

test('a slow socket gets the newest state, and no growing queue', async ({ a, serveGame }) => {
  let newest = 0;
  const server = await serveGame(
    (game) =>
      game.on('tick', ({ tick }) => {
        const noise = () => ({ scale: { x: Math.random(), y: Math.random(), z: Math.random() } });
        game.publish(count(300).map((id) => thing(id, tick, noise())));
        newest = tick;
      }),
    { udp: false },
  );
  // The game has about ten times as much to say.
  const proxy = await proxyTo(server.port, { bytesPerSecond: 8000 });
  await joinGame(a, proxy.room);
  // The first burst leaves before anything is known of the path.
  await expect.poll(() => newest).toBeGreaterThan(80);
  proxy.mostQueuedBytes = 0;
  await expect.poll(() => newest).toBeGreaterThan(180);
  const seen = await a.evaluate(() => Math.max(...range(300).map((id) => seenX('Object1', id)[0])));
  expect([newest - seen < 30, proxy.mostQueuedBytes < 12_000]).toEqual([true, true]);
  expect(await a.evaluate(() => [story(), statuses()])).toEqual([['join'], []]);
  proxy.close();
});

for (const [whose, method] of [
  ['page', 'setRemoteDescription'],
  ['server', 'send'],
]) {
  test(`a handshake that the ${whose} fails is retried at once @firefox`, async ({
    a,
    serveGame,
  }) => {
    const server = await serveGame(echo);
    await a.evaluate((method) => {
      const { prototype } = method === 'send' ? WebSocket : RTCPeerConnection;
      const original = prototype[method];
      const spoil = (text) =>
        text.replace(/(sha-256 )(..)/g, (_, name, byte) => name + (byte === '00' ? '01' : '00'));
      prototype[method] = function (given) {
        const text = given.sdp ?? given;
        if (typeof text !== 'string' || !text.includes('sha-256'))
          return original.call(this, given);
        prototype[method] = original;
        return original.call(this, given.sdp ? { ...given, sdp: spoil(text) } : spoil(text));
      };
    }, method);
    await joinGame(a, server.room);
    await expectTransports([a], 'rtp');
    // A handshake that merely hangs is given up only after `connecting` has become `udp-blocked`.
    expect(await a.evaluate(() => [reasons().includes('udp-blocked'), connectionCount()])).toEqual([
      false,
      2,
    ]);
    await expectQuiet([a]);
  });
}

test('a pair with no path is relayed, is told that voice is not, and goes direct when it can @mixed', async ({
  a,
  b,
  server,
}) => {
  const paths = await routeThroughRelays([a, b]);
  paths.isBlocked = true;
  await joinBoth(a, b, server.room);
  await both([a, b], () => game.send(hit(1)));
  await expectStateFlows(a, b);
  await expectTransports([a, b], 'websocket');
  await a.evaluate(async () => room.addTrack(await microphone()));
  for (const page of [a, b])
    await eventually(page, () => roomErrors()).toEqual([
      expect.stringMatching(/^media-unreachable: No voice/),
    ]);
  await eventually(a, () => transportLog.at(-1).detail).toMatch(/no STUN or TURN server is set/);

  paths.unblock();
  for (const page of [a, b])
    await eventually(page, () => transports(), [], 30_000).toEqual(['rtp']);
  await both([a, b], () => game.send(hit(2)));
  await expectStateFlows(a, b, 2);
  expect(await both([a, b], () => [story(), hits(), errors()])).toEqual(
    Array(2).fill([['join'], [1, 2], []]),
  );
  paths.close();
});

test('a browser with no WebRTC plays in a mesh, unless relaying is off', async ({
  a,
  b,
  openPlayer,
  server,
}) => {
  const pages = [a, b, await openPlayer()];
  await a.evaluate(removeWebRtc);
  for (const page of pages) await join(page, server.room);
  await expectMesh(pages);
  await both(pages, () => (game.publish(head(1, 2)), game.send(hit(3))));
  for (const page of pages)
    await eventually(page, () => [...seenX('Head1', 1), ...hits()]).toEqual([2, 2, 3, 3]);
  const ways = () => [...room.players.values()].map((each) => each.transportReason ?? 'rtp');
  await eventually(b, ways).toEqual(['no-webrtc', 'rtp']);
  expect(await b.evaluate(() => connectionCount())).toBe(1);

  await a.evaluate(() => room.leave());
  await eventually(b, () => story()).toEqual(['join', 'join', 'goodbye']);
  await expectQuiet(pages);

  const strict = await serve({ relay: false });
  await expect(join(a, strict.room)).rejects.toThrow(/no WebRTC, and the server has relaying/);
  await strict.close();
});

test('a link that the app closes is made anew, on any transport', async ({ a, b, server }) => {
  for (const prepare of [confineCandidates, removeWebRtc]) {
    await a.evaluate(prepare, ADDRESS);
    await joinBoth(a, b, server.room);
    for (const [index, page] of [a, b].entries()) {
      await page.evaluate(() => [...room.players.values()][0].link.close());
      await expectStateFlows(a, b, index + 1);
    }
    await expectTransports([a, b], prepare === removeWebRtc ? 'websocket' : 'rtp');
    await both([a, b], () => room.leave());
  }
});

test('a page is back within 5 s of the end of a long outage, and holds what it held @firefox', async ({
  a,
  serveGame,
}) => {
  test.setTimeout(90_000);
  let world;
  const setUp = (game, { SharedWorld }) => {
    echo(game);
    world = new SharedWorld(game);
  };
  const server = await serveGame(setUp, { seatMs: 300_000 });
  const proxy = await proxyTo(server.port);
  const id = await joinGame(a, proxy.room);
  await a.evaluate(() => new SharedWorld(game).publish(thing(7, 0), { hold: true }));
  await expect.poll(() => world.ownerOf('Object1', 7)?.id).toBe(id);
  await expectTransports([a], 'rtp');
  proxy.isDown = true;
  proxy.cut();
  server.relay.set({ down: true });
  // Longer than ICE tries, and than it takes failed sockets to bring Firefox's back-off to over 10 s.
  await lasting(40_000);
  proxy.isDown = false;
  server.relay.set({ down: false });
  await expect
    .poll(() => server.story, { timeout: 5000, intervals: [50] })
    .toEqual(['join', 'drop', 'return']);
  await expectEchoes(a, 2);
  await expectTransports([a], 'rtp');
  expect(world.ownerOf('Object1', 7).id).toBe(id);
  proxy.close();
});
