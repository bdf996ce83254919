// Connections that are resumed, replaced and lost, with the oldest and newest clients that we declare.

import { freePort, runServer } from '../../examples/servers.js';
import { both, eventually, expect, lasting } from '../support/fixtures.js';
import { startBalancer } from './balancer.js';
import {
  expectHeads,
  expectNoErrors,
  expectTransport,
  expectView,
  expectVoice,
  reconnect,
  startNode,
  test,
} from './fixtures.js';

/** Runs in a page. */
function keepWorkers() {
  window.workers = [];
  window.Worker = class extends Worker {
    constructor(...args) {
      super(...args);
      workers.push(this);
    }
  };
}

const CLIENTS = [
  ['the newest client', {}],
  ['the newest client @mixed', {}],
  ['the newest client, on two connections', { singlePeerConnection: false }],
  ['the oldest client @mixed', { client: 'livekit-client-oldest' }],
];

for (const [title, room] of CLIENTS) {
  test(`no one leaves in a resume or a full reconnect, and a reload is one leave: ${title}`, async ({
    join,
    browsers,
  }) => {
    // On a busy machine, a full reconnect can outlast the default.
    const game = { timeoutMs: 10_000 };
    const ann = await join('ann', { room, game });
    const bob = await join('bob', { room, game, browser: browsers[1] });
    await ann.evaluate(() => (makeWorld(), world.publish(thing(1, 1))));
    await bob.evaluate(() => (makeWorld(), world.publish(thing(2, 2), { leavesWithOwner: true })));
    await expectView([ann, bob], { host: 'ann', 1: 'ann 1', 2: 'bob 2' });

    let count = 0;
    for (const [page, scenario] of [
      [bob, 'signal-reconnect'],
      [bob, 'full-reconnect'],
      [ann, 'full-reconnect'],
    ]) {
      const reconnecting = reconnect(page, scenario);
      await both([ann, bob], (id) => game.send(hit(id)), ++count);
      await reconnecting;
      await expectHeads({ ann, bob }, count);
    }
    await expectTransport([ann, bob], 'rtp');
    await expectView([ann, bob], { host: 'ann', 1: 'ann 1', 2: 'bob 2' });
    for (const page of [ann, bob])
      expect(await page.evaluate(() => [story(), hits()])).toEqual([['join'], [1, 2, 3]]);
    await expectNoErrors([ann, bob]);

    await bob.reload();
    await join('bob', { room, page: bob });
    await expectHeads({ ann, bob }, 4);
    expect(await ann.evaluate(() => story())).toEqual([
      'join',
      expect.stringMatching(/goodbye|closed|replaced/),
      'join',
    ]);

    // The same Room connects again, which makes the client a new engine.
    await bob.evaluate(() => room.disconnect());
    await eventually(ann, () => heads()).toEqual({});
    await bob.evaluate(() => enter());
    await expectHeads({ ann, bob }, 5);
    await eventually(bob, () => subscribed()).toEqual(['ann']);
    await expectTransport([ann, bob], 'rtp');
    await expectNoErrors([ann, bob]);
  });
}

/** The server uses a receiver again only once the end of its last track has been negotiated. */
function countBusyReceivers() {
  const { publisher, subscriber = publisher } = room.engine.pcManager;
  return subscriber
    .getTransceivers()
    .filter(({ receiver, currentDirection }) => uses.has(receiver) && /recv/.test(currentDirection))
    .length;
}

for (const tag of ['', '@mixed']) {
  test(`a receiver that is reused carries the next player, or a voice ${tag}`, async ({
    join,
    openPlayer,
    browsers,
  }) => {
    const ann = await openPlayer('ann');
    await ann.evaluate(() => {
      window.uses = new Map();
      room.on(
        'trackSubscribed',
        ({ receiver, source, mediaStreamTrack }, _publication, { identity }) => {
          const use = `${identity} ${source} ${game.isCarrier(mediaStreamTrack)}`;
          uses.set(receiver, [...(uses.get(receiver) ?? []), use]);
        },
      );
      return join();
    });
    const visitor = await openPlayer('unused', { browser: browsers[1] });
    for (const [index, name] of ['bob', 'cy', 'dee', 'eve'].entries()) {
      await join(name, { page: visitor });
      await expectHeads({ ann, [name]: visitor }, index);
      await visitor.evaluate(async () => (await game.close(), room.disconnect()));
      await eventually(ann, () => room.remoteParticipants.size).toBe(0);
      await eventually(ann, countBusyReceivers).toBe(0);
    }
    await openPlayer('speaker', { page: visitor });
    await visitor.evaluate(
      async () => (await enter(), void (await room.localParticipant.setMicrophoneEnabled(true))),
    );
    await expectVoice(ann, 'speaker');

    const uses = await ann.evaluate(() => [...uses.values()]);
    expect(uses.length).toBeLessThan(4);
    expect(uses.find((each) => each.includes('speaker microphone false')).length).toBeGreaterThan(
      1,
    );
    const joined = () => log.filter(({ type }) => type === 'join').map(({ peer }) => peer.id);
    expect(await ann.evaluate(joined)).toEqual(['bob', 'cy', 'dee', 'eve']);
    expect(await ann.evaluate(() => topics)).toEqual([]);
    await expectNoErrors([ann]);
  });
}

test('an outage of our own drops no peer, and a lone peer who goes silent times out', async ({
  join,
  firewall,
}) => {
  const ann = await join('ann', { game: { timeoutMs: 2000 } });
  const bob = await join('bob', { before: keepWorkers });
  await expectHeads({ ann, bob }, 1);
  firewall.set({ loss: 1 });
  await lasting(4000);
  firewall.set({ loss: 0 });
  await expectHeads({ ann, bob }, 2);
  expect(await ann.evaluate(() => story())).toEqual(['join']);

  await bob.evaluate(() => workers.forEach((worker) => worker.terminate()));
  await eventually(ann, () => story()).toEqual(['join', 'timeout']);
  expect(await ann.evaluate(() => room.remoteParticipants.has('bob'))).toBe(true);
});

test('a game that closes while its carrier is being published leaves no track behind', async ({
  join,
  openPlayer,
}) => {
  const ann = await openPlayer('ann');
  const bob = await join('bob');
  await eventually(bob, () => !!carrierOf(room.localParticipant)).toBe(true);
  await ann.evaluate(async () => {
    window.published = new Promise((resolve) =>
      room.once('localTrackPublished', () => resolve(true)),
    );
    await join();
    await game.close();
  });
  await bob.evaluate(() => {
    window.published = new Promise((resolve) =>
      room.once('localTrackPublished', () => resolve(true)),
    );
    room.once('localTrackUnpublished', () => void game.close());
  });
  await reconnect(bob, 'full-reconnect');
  expect(await both([ann, bob], () => published)).toEqual([true, true]);
  for (const page of [ann, bob])
    await eventually(page, () => room.localParticipant.trackPublications.size).toBe(0);
});

test('players meet through two nodes, and keep their world when the room’s node is killed', async ({
  join,
}) => {
  test.setTimeout(120_000);
  const [host, port] = ['127.0.0.1', await freePort('127.0.0.1')];
  const redis = await runServer(
    ['redis-server', '--bind', host, '--port', String(port), '--save', ''],
    {
      host,
      port,
      failure: 'Redis did not start',
    },
  );
  const first = await startNode({ redis: `${host}:${port}` });
  const second = await startNode({ redis: `${host}:${port}`, secret: first.secret });
  const balancer = await startBalancer([first, second]);
  try {
    const ann = await join('ann', { node: { ...first, url: balancer.urls[0] } });
    const bob = await join('bob', { node: { ...second, url: balancer.urls[1] } });
    await expectHeads({ ann, bob }, 1);
    await ann.evaluate(() => (makeWorld(), world.publish(thing(1, 1))));
    await bob.evaluate(() => (makeWorld(), world.publish(thing(2, 2), { leavesWithOwner: true })));
    await expectView([ann, bob], { host: 'ann', 1: 'ann 1', 2: 'bob 2' });

    const mediaPorts = () =>
      both([ann, bob], async () =>
        Number((await room.engine.getConnectedServerAddress())?.split(':')[1]),
      );
    const [before] = await mediaPorts();
    const [roomNode, otherNode] = before === first.mediaPort ? [first, second] : [second, first];
    expect(await mediaPorts()).toEqual([roomNode.mediaPort, roomNode.mediaPort]);
    await roomNode.stop();
    await bob.evaluate(() => world.publish(thing(2, 20)));
    await both([ann, bob], () => game.send(hit(1)));

    await expectHeads({ ann, bob }, 2);
    expect(await mediaPorts()).toEqual([otherNode.mediaPort, otherNode.mediaPort]);
    await expectView([ann, bob], { host: 'ann', 1: 'ann 1', 2: 'bob 20' });
    for (const page of [ann, bob])
      expect(await page.evaluate(() => [story(), hits()])).toEqual([['join'], [1]]);
    await expectNoErrors([ann, bob]);
  } finally {
    await Promise.all([balancer, first, second, redis].map((each) => each.stop()));
  }
});
