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
import { negotiatePerfectly } from './support/signalling.js';

test('one call on each side and one offer carry typed events both ways @mixed', async ({
  a,
  b,
}) => {
  await both([a, b], () => {
    navigator.mediaDevices.getUserMedia = pc.createDataChannel = null;
    start().connect(pc);
    game.publish({ ...head(1, 0.5), ipd: 0.0625 });
  });
  const arrival = b.evaluate(async () => {
    const { type, peer, object } = await game.waitFor('Head1');
    return { type, object, isNewest: peer.get('Head1', 1) === object };
  });
  await negotiate(a, b);
  expect(await arrival).toMatchObject({
    type: 'Head1',
    object: {
      id: 1,
      position: { x: 0.5 },
      velocity: { x: 0 },
      rotationIn1s: { w: 1 },
      ipd: 0.0625,
    },
    isNewest: true,
  });
  await expectStateFlows(a, b, 2);
  expect(await both([a, b], () => [story(), errors()])).toEqual([
    [['join'], []],
    [['join'], []],
  ]);
  expect(await a.evaluate(() => pc.localDescription.sdp)).not.toContain('m=application');
});

test("the carrier is left out of Chromium's bandwidth estimate until there is video", async ({
  a,
  b,
}) => {
  await both([a, b], async () => {
    start().connect(pc);
    pc.addTrack(await microphone());
  });
  await negotiate(a, b);
  const isEstimated = () =>
    pc
      .getTransceivers()
      .filter(({ currentDirection }) => currentDirection?.includes('send'))
      .filter(({ sender }) => sender.track.kind === 'audio')
      .map(({ sender }) => [
        game.isCarrier(sender.track) ? 'carrier' : 'voice',
        sender.getParameters().headerExtensions.some(({ uri }) => /wide-cc|abs-send/.test(uri)),
      ])
      .sort();
  for (const page of [a, b])
    await eventually(page, isEstimated).toEqual([
      ['carrier', false],
      ['voice', true],
    ]);

  await a.evaluate(() => void pc.addTrack(camera()));
  await negotiate(a, b);
  for (const page of [a, b])
    await eventually(page, isEstimated).toEqual([
      ['carrier', true],
      ['voice', true],
    ]);
  await expectStateFlows(a, b);
});

const ORDERS = [
  ['before', 'before'],
  ['after', 'after'],
  ['before', 'after'],
  ['after', 'before'],
  ['never', 'before'],
  ['before', 'never'],
];
for (const orders of ORDERS) {
  test(`the app's media, added ${orders.join(' and ')} connect, is all that ontrack sees @mixed`, async ({
    a,
    b,
  }) => {
    for (const [index, page] of [a, b].entries()) {
      await page.evaluate(
        async ([order, withVideo]) => {
          window.played = [];
          pc.ontrack = (event) => played.push(event);
          const addMedia = async () => {
            window.stream = new MediaStream([await microphone(), ...(withVideo ? [camera()] : [])]);
            for (const track of stream.getTracks()) pc.addTrack(track, stream);
            await sleep(20);
          };
          if (order === 'before') await addMedia();
          start().connect(pc);
          if (order === 'after') await addMedia();
        },
        [orders[index], orders[0] !== 'never'],
      );
    }
    await negotiate(a, b);
    await expectStateFlows(a, b);

    for (const [page, other, order] of [
      [a, b, orders[1]],
      [b, a, orders[0]],
    ]) {
      const sent =
        order === 'never'
          ? []
          : await other.evaluate(() =>
              stream.getTracks().map(({ kind }) => `${kind} ${stream.id}`),
            );
      const played = await page.evaluate(() =>
        played.map(({ track, streams }) => `${track.kind} ${streams[0].id}`),
      );
      expect(played.sort()).toEqual(sent.sort());
      await eventually(page, () =>
        played.every(({ track }) => !track.muted && !game.isCarrier(track)),
      ).toBe(true);
      expect(
        await page.evaluate(
          () => pc.getReceivers().filter(({ track }) => game.isCarrier(track)).length,
        ),
      ).toBe(1);
    }
  });
}

test('perfect negotiation works, with offers that collide and media added later @mixed', async ({
  a,
  b,
}) => {
  await negotiatePerfectly(a, b);
  await both([a, b], () => void start().connect(pc));
  await expectStateFlows(a, b);
  await b.evaluate(async () => void pc.addTrack(await microphone()));
  await eventually(
    a,
    () => pc.getReceivers().filter(({ track }) => !track.muted && !game.isCarrier(track)).length,
  ).toBe(1);
  await expectStateFlows(a, b, 2);
  expect(await both([a, b], () => [story(), errors()])).toEqual([
    [['join'], []],
    [['join'], []],
  ]);
});

test('one GameState serves several connections, each peer by its own name @firefox', async ({
  a,
  b,
  open,
}) => {
  const c = await open();
  await both([b, c], () => void start().connect(pc));
  await a.evaluate(() => {
    start().connect(pc, { peer: 'b' });
    game.connect((window.second = new RTCPeerConnection()), {
      peer: 'c',
      interest: ({ id }) => id !== 2,
    });
    game.publish([head(1, 1), head(2, 2)]);
  });
  await negotiate(a, b);
  await negotiate(c, a, { names: ['pc', 'second'] });
  await b.evaluate(() => game.publish(head(1, 10)));
  await c.evaluate(() => game.publish(head(1, 20)));
  await eventually(a, () =>
    ['b', 'c'].map((id) => game.peers.get(id)?.get('Head1', 1)?.position.x),
  ).toEqual([10, 20]);
  await eventually(b, () => [...seenX('Head1', 1), ...seenX('Head1', 2)]).toEqual([1, 2]);
  await eventually(c, () => [...seenX('Head1', 1), ...seenX('Head1', 2)]).toEqual([1, undefined]);

  await a.evaluate(async () =>
    [...(await game.stats()).keys()][1].setInterest(({ id }) => id === 2),
  );
  await eventually(c, () => [...seenX('Head1', 1), ...seenX('Head1', 2)]).toEqual([undefined, 2]);
});

for (const offerer of ['sendonly', 'recvonly']) {
  test(`one way, with the ${offerer} side offering @firefox`, async ({ a, b }) => {
    await a.evaluate(
      () => (start().connect(pc, { direction: 'sendonly' }), game.publish(head(1, 4))),
    );
    await b.evaluate(() => void start().connect(pc, { direction: 'recvonly' }));
    await (offerer === 'sendonly' ? negotiate(a, b) : negotiate(b, a));
    await eventually(b, () => seenX('Head1', 1)).toEqual([4]);
    expect(await a.evaluate(() => game.peers.size)).toBe(0);
  });
}

test('an idle link sends a few small packets a second @firefox', async ({ a, b, relay }) => {
  await joinPair(a, b, { relay });
  await eventually(a, async () => (await link.stats()).roundTripMs).toBeDefined();
  await packetsPass(a, 2);
  const sent = () => a.evaluate(async () => (await link.stats()).packetsSent);
  const [before, since] = [await sent(), performance.now()];
  await lasting(3000);
  expect(((await sent()) - before) / ((performance.now() - since) / 1000)).toBeLessThan(2.5);
});

test('a link that the other side never took up says so @firefox', async ({ a, b }) => {
  await a.evaluate(() => void start().connect(pc));
  await negotiate(a, b);
  await eventually(a, () => errors()).toEqual([
    expect.stringMatching(/^link-failed: .* must call connect\(\) before/),
  ]);
});

test('a browser without WebRTC can be asked first, and gets a clear error', async ({ a }) => {
  const answers = await a.evaluate(() => {
    const before = GameState.isSupported();
    delete window.RTCPeerConnection;
    try {
      return new GameState();
    } catch (error) {
      return [before, GameState.isSupported(), error instanceof GameStateError, error.code];
    }
  });
  expect(answers).toEqual([true, false, true, 'unsupported-browser']);
});

test('close is a goodbye, and leaves no worker, track, timer or audio context @firefox', async ({
  a,
  b,
}) => {
  await a.evaluate(() => {
    const live = (window.live = new Set());
    const { setInterval, clearInterval, Worker, AudioContext } = window;
    window.setInterval = (...args) => [...live.add(setInterval(...args))].at(-1);
    window.clearInterval = (id) => (live.delete(id), clearInterval(id));
    for (const [Base, end] of [
      [Worker, 'terminate'],
      [AudioContext, 'close'],
    ]) {
      window[Base.name] = class extends Base {
        constructor(...args) {
          live.add(super(...args));
        }
        [end]() {
          live.delete(this);
          return super[end]();
        }
      };
    }
  });
  await joinPair(a, b);
  const after = await a.evaluate(async () => {
    const tracks = pc.getSenders().map(({ track }) => track);
    const before = live.size;
    const waiting = game.waitFor('join').catch(({ code }) => code);
    await game.close();
    return {
      had: before >= 2,
      left: live.size,
      tracks: tracks.map(({ readyState }) => readyState),
      waiting: await waiting,
    };
  });
  expect(after).toEqual({ had: true, left: 0, tracks: ['ended', 'ended'], waiting: 'closed' });
  await eventually(b, () => story()).toEqual(['join', 'goodbye']);
});

test('a link can be closed and made again on a connection whose video plays on @firefox', async ({
  a,
  b,
}) => {
  await negotiatePerfectly(a, b);
  await b.evaluate(() => void (pc.ontrack = ({ track }) => play(track)));
  await both([a, b], () => void (window.link = start().connect(pc)));
  await expectStateFlows(a, b);
  await a.evaluate(() => void pc.addTrack(camera()));
  const decoded = async () => (await statsOf(pc, 'inbound-rtp', 'video'))?.framesDecoded ?? 0;
  await eventually(b, decoded).toBeGreaterThan(5);

  await both([a, b], () => link.close());
  await eventually(b, decoded).toBeGreaterThan((await b.evaluate(decoded)) + 25);
  await both([a, b], () => void game.connect(pc));
  await expectStateFlows(a, b, 2);
  expect(await both([a, b], () => errors())).toEqual([[], []]);
});

test('a check just as the answer bundles the lines does not take the link for closed', async ({
  a,
  b,
}) => {
  await a.evaluate(() => {
    const { setInterval } = window;
    window.setInterval = (check, ms) => setInterval((window.check = check), ms);
    window.link = start().connect(pc);
    pc.addEventListener(
      'icegatheringstatechange',
      () => {
        const { transport } = pc.getSenders().at(-1);
        transport.onstatechange = () => ((window.checkedWhile = transport.state), check());
      },
      { once: true },
    );
  });
  await b.evaluate(() => void start().connect(pc));
  await negotiate(a, b);
  await expectStateFlows(a, b);
  expect(await a.evaluate(() => [checkedWhile, link.closed])).toEqual(['closed', false]);
});

test('a link starts although the worker collects garbage while Chromium hooks it up', async ({
  a,
  b,
}) => {
  await both([a, b], async () => {
    const worker = new Worker('collecting-worker.js', { type: 'module' });
    await new Promise((resolve) => (worker.onmessage = resolve));
    start({ worker }).connect(pc);
    // The hooking up goes through this thread, and so comes after the collection.
    for (const until = performance.now() + 500; performance.now() < until;);
  });
  await negotiate(a, b);
  await expectStateFlows(a, b);
});
