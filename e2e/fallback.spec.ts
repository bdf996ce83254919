// Where RTP cannot go, the same packets take a data channel.

import {
  both,
  eventually,
  expect,
  expectNoErrors,
  expectStateFlows,
  negotiate,
  packetsPass,
  test,
} from './support/fixtures.js';
import { holdAudioUntilGesture, removeTransforms } from './support/lesser-browsers.js';
import { folderOf, RELEASES } from './support/released.js';
import { negotiatePerfectly } from './support/signalling.js';

const connect = (pages, options = {}) =>
  both(
    pages,
    (options) => void (window.link = start({ types: [Hit] }).connect(pc, options)),
    options,
  );

async function expectTransport(pages, transport) {
  for (const page of pages) await eventually(page, () => link.transport).toBe(transport);
}

const bytesOnChannels = (page) =>
  page.evaluate(async () =>
    [...(await pc.getStats()).values()]
      .filter(({ type }) => type === 'data-channel')
      .reduce((sum, { bytesSent }) => sum + bytesSent, 0),
  );

for (const [who, options, lacking] of [
  ['offers', {}, [0]],
  ["answers one offer made with fallback 'always'", { fallback: 'always' }, [1]],
  ['meets another', {}, [0, 1]],
]) {
  test(`a browser with no transforms ${who}, and plays at 10% loss @mixed`, async ({
    a,
    b,
    relay,
  }) => {
    await both(
      lacking.map((index) => [a, b][index]),
      removeTransforms,
    );
    await connect([a, b], options);
    await both(
      [a, b],
      () => void (window.sent = Promise.all(range(50).map((id) => game.send(hit(id))))),
    );
    await negotiate(a, b, { relay });
    await expectStateFlows(a, b);
    relay.set({ loss: 0.1, delayMs: 20 });
    await both([a, b], () => game.publish(range(200).map((id) => thing(id, 3))));
    for (const page of [a, b])
      await eventually(page, () => range(200).every((id) => seenX('Object1', id)[0] === 3)).toBe(
        true,
      );
    await both([a, b], () => sent);
    await expectTransport([a, b], 'data-channel');
    for (const page of [a, b])
      expect(
        await page.evaluate(() => [hits().join() === range(50).join(), story(), errors()]),
      ).toEqual([true, ['join'], []]);
    relay.set({ loss: 0 });
    await a.evaluate(() => game.close());
    await eventually(b, () => story()).toEqual(['join', 'goodbye']);
  });
}

test('a browser with no transforms that answers asks for a channel by negotiating', async ({
  a,
  b,
}) => {
  await b.evaluate(removeTransforms);
  await negotiatePerfectly(a, b, { collide: false });
  await connect([a]);
  await eventually(a, () => pc.connectionState).toBe('connected');
  await connect([b]);
  await expectStateFlows(a, b);
  await expectTransport([a, b], 'data-channel');
});

test('a browser with no transforms is told why no state flows, and its call goes on', async ({
  a,
  b,
  open,
  site,
}) => {
  const old = await open({ url: `${site.url}/${folderOf(RELEASES[0])}/e2e/page/` });
  await both([a, b], removeTransforms);
  await both([a, old], () => void start().connect(pc));
  await negotiate(a, old);
  await b.evaluate(() => void start().attach(pc.addTrack(camera())));
  await eventually(b, () => errors()).toEqual([expect.stringMatching(/^unsupported-browser: /)]);
  await eventually(a, () => errors()).toEqual([
    expect.stringMatching(/^link-failed: .*release after 1.0/),
  ]);
});

test('RTP takes over from the channel at the first gesture, and nothing is lost', async ({
  a,
  b,
  relay,
}) => {
  await a.evaluate(holdAudioUntilGesture);
  await connect([a, b], { fallback: 'always' });
  await negotiate(a, b, { relay });
  await expectStateFlows(a, b);
  await expectTransport([a, b], 'data-channel');
  relay.set({ loss: 0.05, delayMs: 20 });
  const sending = a.evaluate(async () => {
    for (const id of range(200)) await sleep(20, game.publish(head(1, id)), game.send(hit(id)));
  });
  await eventually(b, () => hits().length).toBeGreaterThan(30);
  await a.keyboard.press('w');
  await sending;
  await expectTransport([a, b], 'rtp');
  await eventually(b, () => [hits().join() === range(200).join(), ...seenX('Head1', 1)]).toEqual([
    true,
    199,
  ]);
  const before = await bytesOnChannels(a);
  await expectStateFlows(a, b, 2);
  await packetsPass(a, 4);
  await expectNoErrors(a, b);
  expect((await bytesOnChannels(a)) - before).toBeLessThan(5);
  expect(await both([a, b], () => story())).toEqual([['join'], ['join']]);
});

test('a carrier that turns out to make no frames brings a channel by one more offer', async ({
  a,
  b,
}) => {
  await a.evaluate(holdAudioUntilGesture);
  await negotiatePerfectly(a, b);
  await connect([a, b]);
  await expectStateFlows(a, b);
  await expectTransport([a, b], 'data-channel');
  await expectNoErrors(a, b);
});

test('while RTP works the channel carries no packets @mixed', async ({ a, b }) => {
  await connect([a, b], { fallback: 'always' });
  await negotiate(a, b);
  await expectStateFlows(a, b);
  await eventually(a, () => pc.sctp.state).toBe('connected');
  for (const page of [a, b]) await packetsPass(page, 3);
  const before = await Promise.all([a, b].map(bytesOnChannels));
  await expectStateFlows(a, b, 2);
  await packetsPass(a, 4);
  await expectNoErrors(a, b);
  expect(await Promise.all([a, b].map(bytesOnChannels))).toEqual(before);
  await expectTransport([a, b], 'rtp');
});

test("a connection that is never renegotiated works, beside the app's channels @mixed", async ({
  a,
  b,
}) => {
  await both([a, b], () => {
    Object.assign(window, { announced: [], heard: [] });
    pc.ondatachannel = ({ channel }) => {
      announced.push(channel.label);
      channel.onmessage = ({ data }) => heard.push(data);
    };
  });
  await a.evaluate(() => void (window.chat = pc.createDataChannel('chat')));
  await negotiate(a, b);
  await eventually(a, () => chat.readyState).toBe('open');
  // One side comes late, as when it is still loading.
  await connect([a]);
  // The first has used up its quick questions by then.
  await expect.poll(() => bytesOnChannels(a)).toBeGreaterThanOrEqual(10);
  await connect([b]);
  await expectStateFlows(a, b);
  await expectTransport([a, b], 'data-channel');
  await a.evaluate(() => chat.send('hello'));
  await b.evaluate(
    () => void ((window.late = pc.createDataChannel('late')).onopen = () => late.send('hi')),
  );
  await expectNoErrors(a, b);
  await expect
    .poll(() => both([a, b], () => [announced, heard]))
    .toEqual([
      [['late'], ['hi']],
      [['chat'], ['hello']],
    ]);

  await both([a, b], () => link.close());
  await both([a, b], () => void (window.link = game.connect(pc)));
  await expectStateFlows(a, b, 2);
  await negotiate(a, b);
  await expectTransport([a, b], 'rtp');
  await expectStateFlows(a, b, 3);
  expect(await both([a, b], () => story().length)).toEqual([3, 3]);
});

test("fallback 'never' leaves even a connection with data channels alone", async ({ a, b }) => {
  await a.evaluate(() => void pc.createDataChannel('chat'));
  await negotiate(a, b);
  await connect([a, b], { fallback: 'never' });
  await eventually(a, () => errors()).toEqual([
    expect.stringMatching(/^link-failed: .*not negotiated/),
  ]);
  expect(await bytesOnChannels(a)).toBe(0);
});

test('junk on the channel is an error, and state goes on', async ({ a, b }) => {
  await a.evaluate(() => {
    const { createDataChannel } = RTCPeerConnection.prototype;
    RTCPeerConnection.prototype.createDataChannel = function (...args) {
      return (window.channel = createDataChannel.apply(this, args));
    };
  });
  await a.evaluate(removeTransforms);
  await connect([a, b]);
  await negotiate(a, b);
  await expectStateFlows(a, b);
  await a.evaluate(() => {
    channel.send('text');
    for (const size of [0, 2, 9, 40, 50_000]) channel.send(new Uint8Array(size).fill(149));
  });
  await eventually(b, () => errors().length).toBeGreaterThan(0);
  await expectStateFlows(a, b, 2);
  expect(
    await b.evaluate(() =>
      errors().filter((text) => !/^(malformed|truncated|unsupported-version)/.test(text)),
    ),
  ).toEqual([]);
});
