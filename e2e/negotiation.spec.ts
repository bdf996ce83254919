// However an app negotiates, it comes to rest, its media plays, and state flows.

import {
  both,
  eventually,
  expect,
  expectNoErrors,
  expectPlays,
  expectStateFlows,
  joinPair,
  negotiate,
  offersAtRest,
  test,
} from './support/fixtures.js';
import { negotiatePerfectly } from './support/signalling.js';

/** After a first exchange by hand, the app answers `negotiationneeded`, whenever that fired. */
async function listenFromNowOn(a, b, exchange) {
  await both([a, b], () => {
    pc.onnegotiationneeded = () => (window.isNeeded = true);
    pc.onsignalingstatechange = () => (window.isNeeded = false);
  });
  await exchange();
  await negotiatePerfectly(a, b, { collide: false });
  await both([a, b], () => void (isNeeded && pc.onnegotiationneeded()));
}

for (const [offerer, answerer] of [
  ['sendrecv', 'sendrecv'],
  ['sendonly', 'recvonly'],
  ['recvonly', 'sendonly'],
]) {
  test(`negotiation rests after one extra offer at most: ${offerer} to ${answerer} @mixed`, async ({
    a,
    b,
  }) => {
    await listenFromNowOn(a, b, async () => {
      for (const [page, direction] of [
        [a, offerer],
        [b, answerer],
      ])
        await page.evaluate((direction) => {
          start().connect(pc, { direction });
          game.publish(head(1, 1));
        }, direction);
      await negotiate(a, b);
    });
    const [first, second] = await offersAtRest(a, b);
    expect(first + second).toBeLessThanOrEqual(1);
    await eventually(offerer === 'recvonly' ? a : b, () => seenX('Head1', 1)).toEqual([1]);
  });
}

test('negotiation rests when a link closes before its first offer @firefox', async ({ a, b }) => {
  await negotiatePerfectly(a, b, { collide: false });
  await b.evaluate(() => playAll());
  const id = await a.evaluate(() => (void start().connect(pc).close(), send(camera())));
  expect(await offersAtRest(a, b)).toEqual([1, 0]);
  await expectPlays(b, id);
});

test('the lines that fall idle take no track that the app adds later @firefox', async ({
  a,
  b,
}) => {
  await both([a, b], () => playAll());
  await listenFromNowOn(a, b, () => joinPair(a, b));
  await offersAtRest(a, b);
  for (const [page, other] of [
    [a, b],
    [b, a],
  ]) {
    const [id, isOurs, areAllFilled] = await page.evaluate(async () => {
      const track = await microphone();
      const old = pc.getSenders().slice(-4);
      const id = send(track);
      const sender = pc.getSenders().find((each) => each.track === track);
      return [id, old.includes(sender), old.every((each) => each.track)];
    });
    expect([isOurs, areAllFilled]).toEqual([false, true]);
    await expectPlays(other, id);
  }
});

for (const bundlePolicy of ['balanced', 'max-bundle']) {
  test(`an offer that is applied and rolled back leaves a carrier to offer: ${bundlePolicy} @mixed`, async ({
    a,
    b,
  }) => {
    await both([a, b], (policy) => void start().connect((pc = new RTCPeerConnection(policy))), {
      bundlePolicy,
    });
    const offer = await a.evaluate(async () => (await pc.createOffer()).sdp);
    await b.evaluate(async (sdp) => {
      await pc.setRemoteDescription({ type: 'offer', sdp });
      await pc.setRemoteDescription({ type: 'rollback' });
    }, offer);
    await negotiate(b, a);
    await expectStateFlows(a, b);
    expect(await b.evaluate(() => pc.localDescription.sdp.match(/^m=/gm).length)).toBe(2);
    await expectNoErrors(a, b);
  });
}

for (const when of ['before', 'straight after']) {
  test(`two audio tracks that the answerer adds ${when} setRemoteDescription both play @mixed`, async ({
    a,
    b,
  }) => {
    await a.evaluate(() => (playAll(), void start().connect(pc)));
    await b.evaluate(async (when) => {
      const tracks = (window.tracks = [await microphone(), await microphone()]);
      // It offers only once it has answered.
      pc.addEventListener('negotiationneeded', (event) => {
        if (!pc.remoteDescription) event.stopImmediatePropagation();
      });
      start().connect(pc);
      const add = () => void (window.ids ??= tracks.map(send));
      if (when === 'before') add();
      else window.beforeAnswer = add;
    }, when);
    await negotiatePerfectly(a, b, { collide: false });
    await a.evaluate(() => pc.onnegotiationneeded());
    await offersAtRest(a, b);
    expect(
      await b.evaluate(() => tracks.map((track) => pc.getSenders().some((s) => s.track === track))),
    ).toEqual([true, true]);
    for (const id of await b.evaluate(() => ids)) await expectPlays(a, id);
    await expectStateFlows(a, b);
    await expectNoErrors(a, b);
  });
}

for (const offerer of ['the same', 'the other']) {
  test(`new games on a connection whose games have closed, with ${offerer} side offering @firefox`, async ({
    a,
    b,
  }) => {
    await both([a, b], () => playAll());
    await joinPair(a, b);
    await both([a, b], () => game.close());
    await both([a, b], () => void start().connect(pc));
    await (offerer === 'the same' ? negotiate(a, b) : negotiate(b, a));
    await expectStateFlows(a, b);
    await expectNoErrors(a, b);
    expect(await both([a, b], () => arrivals.length)).toEqual([0, 0]);
  });
}

test('a voice that comes on a line of a game that has closed plays @firefox', async ({ a, b }) => {
  // The other side has no SDK, so its addTrack reuses our lines, whose worker has ended.
  await a.evaluate(() => (playAll(), void start().connect(pc)));
  await negotiate(a, b);
  await a.evaluate(() => game.close());
  const ids = await b.evaluate(async () => [await microphone(), await microphone()].map(send));
  await negotiate(b, a);
  expect(await a.evaluate(() => pc.getTransceivers().length)).toBe(2);
  for (const id of ids) await expectPlays(a, id);
});

test('video that is added before connect outlasts glare with a side that has none @mixed', async ({
  a,
  b,
}) => {
  await negotiatePerfectly(a, b);
  await b.evaluate(() => (playAll(), void start().connect(pc)));
  const id = await a.evaluate(() => [send(camera()), start().connect(pc)][0]);
  await expectPlays(b, id);
  await expectStateFlows(a, b);
});

for (const [how, direction] of [
  ['another game that stays open', 'sendrecv'],
  ['the same game', 'sendonly'],
]) {
  test(`a link can follow one of ${how} that closed before any offer`, async ({ a, b }) => {
    await a.evaluate(() => start().connect(pc).close());
    await a.evaluate((direction) => {
      (direction === 'sendrecv' ? start() : game).connect(pc, { direction });
      game.publish(head(1, 3));
    }, direction);
    await b.evaluate(
      (direction) => void start().connect(pc, { direction }),
      direction.replace('sendonly', 'recvonly'),
    );
    await negotiate(a, b);
    await eventually(b, () => seenX('Head1', 1)).toEqual([3]);
  });
}

test('a downlink that offered, and is connected again, hears the carrier that is still there', async ({
  a,
  b,
}) => {
  await a.evaluate(() => void (window.link = start().connect(pc, { direction: 'recvonly' })));
  await b.evaluate(() => void start().connect(pc, { direction: 'sendonly' }));
  await negotiate(a, b);
  await eventually(a, () => story()).toEqual(['join']);
  await a.evaluate(
    async () => (await link.close(), void game.connect(pc, { direction: 'recvonly' })),
  );
  await eventually(a, () => story()).toEqual(['join', 'closed', 'join']);
});
