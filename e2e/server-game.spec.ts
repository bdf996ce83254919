import { thing } from '../src/replication/testing/network.js';
import { ADDRESS } from './support/browsers.js';
import { confineCandidates } from './support/confine.js';
import { both, eventually, expect } from './support/fixtures.js';
import { removeTransforms } from './support/lesser-browsers.js';
import { expectQuiet, expectTransports } from './support/rooms.js';
import { echo, expectEchoes, joinGame, LOSSY, test } from './support/server-games.js';

test('pages play on a server over RTP, and it ends with the last @mixed', async ({
  a,
  b,
  serveGame,
}) => {
  const server = await serveGame((game) => {
    echo(game);
    game.on('join', ({ peer }) => game.send({ type: 'Hit', id: 100 }, { to: peer }));
  });
  const ids = await Promise.all(
    [a, b].map((page) => joinGame(page, server.room, { data: { team: 1 } })),
  );
  await Promise.all([expectEchoes(a, 1), expectEchoes(b, 2)]);
  await a.evaluate(() => game.send(hit(7)));
  await eventually(a, () => [hits(), seenX('Head1', 2)]).toEqual([[100, 8], [2]]);

  for (const page of [a, b]) {
    expect(await page.evaluate(() => [peerIds(), [...room.players.keys()]])).toEqual([
      ['server'],
      ['server'],
    ]);
    const rtpPackets = async () =>
      (await statsOf(livingConnections().at(-1), 'inbound-rtp'))?.packetsReceived;
    await eventually(page, rtpPackets).toBeGreaterThan(30);
    await expectTransports([page], 'rtp');
  }
  expect(await b.evaluate(() => hits())).toEqual([100]);
  await expect
    .poll(() => ids.map((id) => server.game.players.get(id)))
    .toMatchObject(
      ids.map((id) => ({ id, data: { team: 1 }, transport: 'rtp', isConnected: true })),
    );
  await expectQuiet([a, b]);

  await both([a, b], () => room.leave());
  await expect
    .poll(() => server.story.filter((each) => each !== 'drop'))
    .toEqual(['join', 'join', 'goodbye', 'goodbye', 'close']);
  expect([await server.health(), server.errors]).toEqual([
    { status: 'ok', rooms: 0, players: 0 },
    [],
  ]);
});

test('a page draws what is near it into a typed array, through loss, an outage and a reload', async ({
  a,
  serveGame,
}) => {
  const { nearby } = await import('../dist/server.js');
  const viewpoint = { x: 0, y: 0 };
  const server = await serveGame((game) => {
    game.setInterest(
      nearby({ radius: 25, positionOf: ({ position }) => position, viewpointOf: () => viewpoint }),
    );
    for (let id = 0; id < 2000; id++) game.publish(thing(id, 10 * id));
    game.on('tick', ({ tick }) => game.publish(thing(2, 20 + Math.sin(tick))));
  });
  const drawn = () => {
    const array = new Float32Array(64);
    const peer = game.peers.get('server');
    const count = peer && sampleInto(peer, 'Object1', array, { fields: ['id', 'position'] });
    const idIfPlaced = (at) =>
      Math.abs(array[4 * at + 1] - 10 * array[4 * at]) < 2 && array[4 * at];
    return range(count ?? 0)
      .map(idIfPlaced)
      .sort((x, y) => x - y);
  };
  server.relay.set(LOSSY);
  await joinGame(a, server.room);
  await expectTransports([a], 'rtp');
  await eventually(a, drawn).toEqual([0, 1, 2]);
  server.relay.set({ loss: 1 });
  viewpoint.x = 5000;
  await eventually(a, drawn).toEqual([498, 499, 500, 501, 502]);
  server.relay.set(LOSSY);
  await a.reload();
  viewpoint.x = 10;
  await joinGame(a, server.room);
  await eventually(a, drawn).toEqual([0, 1, 2, 3]);
  expect(server.errors).toEqual([]);
});

test('the data channel stands in where RTP cannot go', async ({ a, b, serveGame }) => {
  const server = await serveGame(echo);
  await a.evaluate(removeTransforms);
  const id = await joinGame(a, server.room);
  await expectTransports([a], 'data-channel');
  await expectEchoes(a, 1);
  await expect
    .poll(() => server.game.players.get(id))
    .toMatchObject({ transport: 'data-channel', transportReason: 'no-rtp' });

  server.relay.set({ dropsRtp: true });
  await joinGame(b, server.room);
  await expectTransports([b], 'data-channel');
  await expectEchoes(b, 2);
  server.relay.set({ dropsRtp: false });
  await expectTransports([b], 'rtp');
  await expectEchoes(b, 3);
});

test('a seat outlasts a change of network and a reload, until its player is kicked @mixed', async ({
  b,
  serveGame,
}) => {
  const server = await serveGame(echo, { timeoutMs: 2000 });
  const id = await joinGame(b, server.room);
  await expectEchoes(b, 1);
  await expectTransports([b], 'rtp');
  const peer = server.game.peers.get(id);

  server.relay.cutPaths();
  const delivered = server.game.send({ type: 'Hit', id: 5 });
  await expectEchoes(b, 2);
  await delivered;
  await eventually(b, () => [hits(), reasons().slice(-2)]).toEqual([[5], ['udp-lost', 'rtp']]);

  await b.reload();
  await b.evaluate(confineCandidates, ADDRESS);
  expect(await joinGame(b, server.room)).toBe(id);
  await expectEchoes(b, 3);
  expect(server.story).toEqual(['join', 'drop', 'return']);
  expect(server.game.peers.get(id)).toBe(peer);
  expect(peer.sampleAll({ mode: 'immediate' }).map((object) => object.id)).toEqual([3]);

  // A kick goes by the socket, and would overtake a message that is still on its way.
  await server.game.send({ type: 'Hit', id: 6 });
  server.game.kick(peer, '<b>Cheating</b>');
  await eventually(b, () => room.status).toBe('closed');
  expect(await b.evaluate(() => [hits(), roomErrors()])).toEqual([
    [6],
    ['kicked: <b>Cheating</b>'],
  ]);
  expect(server.story.slice(-2)).toEqual(['closed', 'close']);
});

test('pages come back to a server that has restarted', async ({ a, serveGame }) => {
  const first = await serveGame(echo);
  await joinGame(a, first.room);
  await expectEchoes(a, 1);
  await first.close();
  const second = await serveGame(echo, { port: first.port, udpPort: first.udpPort });
  await expect.poll(() => second.story).toEqual(['join']);
  await expectEchoes(a, 2);
  expect(first.story).toEqual(['join', 'closed', 'close']);
});

test('the server hosts a shared world, passes on what players own, and refuses a claim', async ({
  a,
  b,
  serveGame,
}) => {
  const server = await serveGame((game, { SharedWorld }) => {
    const world = new SharedWorld(game, { allowClaim: ({ id }) => id !== 2 });
    world.publish([thing(1, 0), thing(2, 0)]);
  });
  await Promise.all([a, b].map((page) => joinGame(page, server.room)));
  await both([a, b], () => void (window.world = new SharedWorld(game)));
  for (const page of [a, b])
    await eventually(page, () => [world.host?.id, world.sampleAll().length]).toEqual(['server', 2]);
  expect(
    await a.evaluate(() => Promise.all([1, 2].map((id) => world.claim('Object1', id)))),
  ).toEqual([true, false]);
  await a.evaluate(() => world.publish(thing(1, 9)));
  await eventually(b, () => world.sample('Object1', 1)?.position.x).toBe(9);
  await expectQuiet([a, b]);
});
