import { ADDRESS } from './support/browsers.js';
import { confineCandidates } from './support/confine.js';
import { both, eventually, expect, expectStateFlows } from './support/fixtures.js';
import { holdAudioUntilGesture, removeTransforms } from './support/lesser-browsers.js';
import { expectMesh, expectQuiet, join, joinBoth, serve, test } from './support/rooms.js';

test('players meet with ids and data that all agree on, and part with a goodbye @mixed', async ({
  a,
  b,
  server,
}) => {
  await join(a, server.room, { data: { name: '<b>Zoë</b>' } });
  await a.evaluate(() => {
    window.names = [];
    for (const type of ['join', 'leave'])
      game.on(type, ({ peer }) => names.push(room.players.get(peer.id).data.name));
  });
  // A message that is sent the moment we are in reaches those who were there.
  await b.evaluate(async (url) => {
    await join(url, { data: { name: 'Bo' } });
    await game.send(hit(1));
  }, server.room);
  await expectMesh([a, b]);
  await expectStateFlows(a, b);
  expect(
    await b.evaluate(() =>
      [...room.players.values()].map(({ data, link }) => [data, link.transport]),
    ),
  ).toEqual([[{ name: '<b>Zoë</b>' }, 'rtp']]);

  await b.evaluate(() => {
    const { leave } = room;
    return leave();
  });
  await eventually(a, () => [story(), names, hits(), room.players.size]).toEqual([
    ['join', 'goodbye'],
    ['Bo', 'Bo'],
    [1],
    0,
  ]);
  expect(await b.evaluate(() => [statuses(), game.closed, room.players.size])).toEqual([
    ['closed'],
    true,
    0,
  ]);
  expect(await server.health()).toEqual({ status: 'ok', rooms: 1, players: 1 });
  await expectQuiet([a, b]);
});

test('a newcomer who claims at once does not win a pickup that is taken', async ({
  a,
  b,
  server,
}) => {
  const collect = async (url) => {
    await join(url);
    const world = new SharedWorld(game);
    world.publish(thing(1, 0));
    return world.claim('Object1', 1, { hold: true });
  };
  expect(await a.evaluate(collect, server.room)).toBe(true);
  expect(await b.evaluate(collect, server.room)).toBe(false);
});

test("a room's game is a GameState, and of no subclass of the app's", async ({ a, server }) => {
  await join(a, server.room);
  const classes = () => [GameState, class extends GameState {}].map((each) => game instanceof each);
  expect(await a.evaluate(classes)).toEqual([true, false]);
});

test('eight who join in one instant all see each other, and a ninth is told of LiveKit @alone', async ({
  openPlayer,
  server,
}) => {
  const pages = [];
  while (pages.length < 9) pages.push(await openPlayer());
  const ninth = pages.pop();
  await both(
    pages,
    async ([url, at]) => {
      await sleep(at - Date.now());
      await join(url);
      game.publish(head(1, 5));
    },
    [server.room, Date.now() + 500],
  );
  await expectMesh(pages);
  for (const page of pages)
    await eventually(page, () => seenX('Head1', 1)).toEqual(Array(7).fill(5));
  expect(await both(pages, () => connectionCount())).toEqual(Array(8).fill(7));
  expect(
    await ninth.evaluate(
      (url) => join(url).catch((error) => `${error.code}: ${error.message}`),
      server.room,
    ),
  ).toMatch(/^room-full: .*8 players.*LiveKit/);
  await expectQuiet(pages);
});

test('browsers with no transforms, and with no frames yet, play in one room with others', async ({
  a,
  b,
  openPlayer,
  server,
}) => {
  const pages = [a, b, await openPlayer(), await openPlayer()];
  await pages[2].evaluate(removeTransforms);
  await pages[3].evaluate(holdAudioUntilGesture);
  for (const page of pages) await join(page, server.room);
  await expectMesh(pages);
  await both(pages, () => (game.publish(head(1, 2)), game.send(hit(3))));
  for (const page of pages)
    await eventually(page, () => [...seenX('Head1', 1), ...hits()]).toEqual([2, 2, 2, 3, 3, 3]);
  const transports = () => [...room.players.values()].map(({ link }) => link.transport);
  await eventually(a, transports).toEqual(['rtp', 'data-channel', 'data-channel']);
  await pages[3].keyboard.press('w');
  await eventually(a, transports).toEqual(['rtp', 'data-channel', 'rtp']);
  await expectQuiet(pages);
});

test('tracks reach present and later players, from both sides at once, and can be removed @mixed', async ({
  a,
  b,
  server,
}) => {
  const frames = async (kind) => {
    const [track] = [...room.players.values()][0].stream
      .getTracks()
      .filter((each) => each.kind === kind);
    const receiver = livingConnections()
      .flatMap((pc) => pc.getReceivers())
      .find((each) => each.track === track);
    const report = receiver && (await statsOf(receiver, 'inbound-rtp'));
    return report?.framesDecoded ?? (report?.jitterBufferEmittedCount ?? 0) / 960;
  };
  const expectPlaying = async (page, kind) =>
    eventually(page, frames, kind).toBeGreaterThan((await page.evaluate(frames, kind)) + 5);
  const kinds = () =>
    [...room.players.values()][0].stream
      .getTracks()
      .map(({ kind }) => kind)
      .sort();

  await join(a, server.room);
  await a.evaluate(async () => room.addTrack((window.mic = await microphone())));
  await join(b, server.room);
  await expectMesh([a, b]);
  await eventually(b, kinds).toEqual(['audio']);
  // This listener comes late for the microphone, and is told of it all the same.
  await both([a, b], () => void room.on('track', ({ track }) => play(track)));
  expect(await b.evaluate(() => document.querySelectorAll('video').length)).toBe(1);
  await both([a, b], () => room.addTrack((window.picture = camera())));
  await expectPlaying(b, 'audio');
  for (const page of [a, b]) await expectPlaying(page, 'video');

  const lineCount = () => livingConnections()[0].getTransceivers().length;
  const before = await both([a, b], lineCount);
  for (let round = 0; round < 3; round++) {
    await both([a, b], () => room.removeTrack(picture));
    await eventually(a, kinds).toEqual([]);
    await eventually(b, kinds).toEqual(['audio']);
    await both([a, b], () => room.addTrack(picture));
    for (const page of [a, b]) await expectPlaying(page, 'video');
  }
  expect(await both([a, b], lineCount)).toEqual(before);

  await a.evaluate(() => mic.stop());
  await eventually(b, kinds).toEqual(['video']);
  await expectStateFlows(a, b);
  await a.evaluate(() => room.leave());
  const countOf = (type) => roomLog.filter((event) => event.type === type).length;
  await eventually(b, countOf, 'trackEnded').toBe(5);
  expect(await b.evaluate(countOf, 'track')).toBe(5);
  await expectQuiet([a, b]);
});

test('a reload is the same player, once; a duplicated tab is another @firefox', async ({
  a,
  b,
  openPlayer,
  server,
}) => {
  await joinBoth(a, b, server.room);
  const id = await b.evaluate(() => room.id);
  for (let count = 0; count < 2; count++) {
    await b.reload();
    await b.evaluate(confineCandidates, ADDRESS);
    expect(await join(b, server.room)).toBe(id);
    await expectStateFlows(a, b, count + 1);
  }
  expect(await a.evaluate(() => story().map((each) => each === 'join'))).toEqual([
    true,
    false,
    true,
    false,
    true,
  ]);

  // A duplicate starts with a copy of the tab's storage.
  const copy = await openPlayer();
  await copy.evaluate(
    (kept) => Object.assign(sessionStorage, kept),
    await b.evaluate(() => ({ ...sessionStorage })),
  );
  expect(await join(copy, server.room)).not.toBe(id);
  await expectMesh([a, b, copy]);
  expect(await b.evaluate(() => [room.id, statuses()])).toEqual([id, []]);
  await expectQuiet([a, b, copy]);
});

test('a closed tab is gone at once, even one that played on the data channel', async ({
  a,
  b,
  server,
}) => {
  await b.evaluate(removeTransforms);
  await joinBoth(a, b, server.room, { timeoutMs: 30_000 });
  await b.close({ runBeforeUnload: true });
  await eventually(a, () => [game.peers.size, room.players.size]).toEqual([0, 0]);
});

test("the hook's id and data are what everyone sees, and its refusal is an error", async ({
  a,
  b,
  openPlayer,
}) => {
  const server = await serve({
    admit: ({ token }) =>
      token?.startsWith('user-') && { id: token.slice(5), data: { team: 'red' } },
  });
  expect(
    await a.evaluate(
      (url) => join(url, { token: async () => 'user-ann', data: { team: 'blue' } }),
      server.room,
    ),
  ).toBe('ann');
  expect(await join(b, server.room, { token: 'user-bo' })).toBe('bo');
  await expectMesh([a, b]);
  expect(
    await both([a, b], () => [room.data.team, [...room.players.values()][0].data.team]),
  ).toEqual(Array(2).fill(['red', 'red']));
  const other = await openPlayer();
  await expect(join(other, server.room, { token: 'forged' })).rejects.toThrow(/does not admit/);
  await expect(join(other, server.room, { token: 'user-ann' })).rejects.toThrow(
    /in the room already/,
  );
  await expectStateFlows(a, b);
  await server.close();
});

test('each player gets what its interest lets through', async ({ a, b, server }) => {
  await a.evaluate(async (url) => {
    await join(url, { interest: ({ id }, player) => id === player.data.sees });
    game.publish([head(1, 1), head(2, 2)]);
  }, server.room);
  await join(b, server.room, { data: { sees: 2 } });
  await eventually(b, () => [...seenX('Head1', 1), ...seenX('Head1', 2)]).toEqual([undefined, 2]);
});

test('mistakes and aborts reject at once, and leave nothing running', async ({ a, server }) => {
  const outcomes = await a.evaluate(async (url) => {
    const outcomeOf = (...args) =>
      joinRoom(...args).then(
        () => 'joined',
        (error) => error.path ?? (error.name === 'GameStateError' ? error.code : error.name),
      );
    const aborting = new AbortController();
    const aborted = outcomeOf(url, { signal: aborting.signal });
    aborting.abort();
    return [
      await aborted,
      await outcomeOf(url, { signal: aborting.signal }),
      await outcomeOf('localhost:8080/lobby'),
      await outcomeOf(url.replace('/lobby', '')),
      await outcomeOf(`${location.origin}/no-rooms-here`),
      await outcomeOf(url, { data: { name: 'x'.repeat(5000) } }),
      await outcomeOf(url, { iceServers: [{ urls: 'turn:127.0.0.1' }] }),
      await outcomeOf(url, { maxBitrate: -1 }),
      await outcomeOf(url, { timeoutMs: 1 }),
      await outcomeOf(url, { token: () => Promise.reject(new Error('signed out')) }),
      await outcomeOf(url, {
        token: () => {
          throw new Error('signed out');
        },
      }),
    ];
  }, server.room);
  expect(outcomes).toEqual([
    'AbortError',
    'AbortError',
    'url',
    'invalid-value',
    'server-unreachable',
    'data',
    'iceServers',
    'maxBitrate',
    'timeoutMs',
    'listener-failed',
    'listener-failed',
  ]);
  await expect.poll(() => a.workers().length).toBe(0);
  expect(await server.health()).toMatchObject({ players: 0 });
});

test('a later abort leaves, as does closing the game, and a join straight after is the same player', async ({
  a,
  b,
  server,
}) => {
  await join(a, server.room);
  const ids = await b.evaluate(async (url) => {
    const aborting = new AbortController();
    const first = await joinRoom(url, { signal: aborting.signal });
    await first.game.waitFor('join');
    aborting.abort();
    return [first.id, await join(url), first.game.closed];
  }, server.room);
  expect(ids).toEqual([ids[0], ids[0], true]);
  await expectStateFlows(a, b);
  expect(await b.evaluate((url) => game.close().then(() => join(url)), server.room)).toBe(ids[0]);
  await expectStateFlows(a, b, 2);

  await a.evaluate(() => {
    window.isFound = game.waitFor('leave').then(({ peer }) => room.players.has(peer.id));
  });
  await b.evaluate(() => game.close());
  await eventually(b, () => room.status).toBe('closed');
  await eventually(a, () => room.players.size).toBe(0);
  expect(await a.evaluate(() => isFound)).toBe(true);
});

test('a worker that fails during the join is the reason that it rejects with', async ({ a }) => {
  const server = await serve({ admit: () => new Promise(() => {}) });
  const code = await a.evaluate(
    (url) => joinRoom(url, { worker: '/missing.js' }).catch((error) => error.code),
    server.room,
  );
  expect(code).toBe('worker-failed');
  await server.close();
});
