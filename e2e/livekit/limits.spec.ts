// What LiveKit's server limits: audio subscriptions, a token's sources, and the size of a datagram.

import { createHmac, randomUUID } from 'node:crypto';
import { API_KEY } from '../../examples/livekit/server.js';
import { both, eventually, expect } from '../support/fixtures.js';
import { removeTransforms } from '../support/lesser-browsers.js';
import {
  expectHeads,
  expectNoErrors,
  expectTransport,
  expectVoice,
  startNode,
  test,
} from './fixtures.js';

const speak = (pages) =>
  both(pages, () => room.localParticipant.setMicrophoneEnabled(true).then(() => {}));

test('under a limit on audio subscriptions, carriers make way for voices', async ({ join }) => {
  const node = await startNode({ limit: { subscription_limit_audio: 3 } });
  const players = {};
  for (const name of ['ann', 'bob', 'cy', 'dee']) players[name] = await join(name, { node });
  const mute = await join('mute', { node, grant: { canPublish: false, canPublishData: false } });
  const { ann, bob, cy } = players;
  await expectHeads(players, 1);
  await eventually(ann, () => subscribed()).toEqual(['bob', 'cy', 'dee']);
  await eventually(mute, () => subscribed().length).toBe(3);

  await speak([bob, cy]);
  for (const name of ['bob', 'cy']) await expectVoice(ann, name);
  await expectHeads(players, 2);
  await eventually(ann, () => [subscribed().length, link.transport]).toEqual([1, 'data-channel']);
  expect(await ann.evaluate(() => story())).toEqual(['join', 'join', 'join']);
  await expectNoErrors(Object.values(players));
  // With no data packets to stand in, all that can be done is to say so.
  await eventually(mute, () => errors()).toContainEqual(
    expect.stringMatching(/^limit-exceeded: .*subscription_limit_audio/),
  );

  await both([bob, cy], () => room.disconnect());
  await eventually(ann, () => [subscribed(), link.transport]).toEqual([['dee'], 'rtp']);
  await node.stop();
});

test("a token whose sources include 'unknown' keeps the carrier, but the Node SDK cannot make one", async ({
  join,
  livekit,
}) => {
  await expect(livekit.tokenFor('a', 'ann', { canPublishSources: [0] })).rejects.toThrow(
    'Cannot convert TrackSource',
  );
  const tokenFor = (room, sub) => {
    const video = { roomJoin: true, room, canPublishSources: ['microphone', 'unknown'] };
    const claims = { iss: API_KEY, sub, exp: Math.floor(Date.now() / 1000) + 600, video };
    const text = [{ alg: 'HS256', typ: 'JWT' }, claims]
      .map((part) => Buffer.from(JSON.stringify(part)).toString('base64url'))
      .join('.');
    return `${text}.${createHmac('sha256', livekit.secret).update(text).digest('base64url')}`;
  };
  const [ann, bob] = [await join('ann', { node: { ...livekit, tokenFor } }), await join('bob')];
  await expectHeads({ ann, bob }, 1);
  await eventually(bob, () => subscribed()).toEqual(['ann']);
  await expectTransport([ann, bob], 'rtp');
  await expectNoErrors([ann, bob]);
});

test('a data packet for 32 destinations fits one datagram', async ({ join, openPlayer, livekit }, {
  testId,
  repeatEachIndex,
}) => {
  const sender = await join(randomUUID());
  const receiver = await join(randomUUID(), { before: removeTransforms });
  await receiver.evaluate(() => {
    window.sizes = [];
    const { get } = Object.getOwnPropertyDescriptor(MessageEvent.prototype, 'data');
    Object.defineProperty(MessageEvent.prototype, 'data', {
      get() {
        const data = get.call(this);
        if (this.target instanceof RTCDataChannel) sizes.push(data.byteLength);
        return data;
      },
    });
  });
  // The other 31 only ask for the sender's state, as a page with no transforms does.
  const crowd = await openPlayer('crowd');
  const tokens = await Promise.all(
    Array.from({ length: 31 }, () =>
      livekit.tokenFor(`${testId}-${repeatEachIndex}`, randomUUID()),
    ),
  );
  await crowd.evaluate(
    async ([url, tokens]) => {
      window.heard = new Set();
      for (const token of tokens) {
        const each = new LiveKit.Room().on('dataReceived', ({ length }) => {
          if (length > 500) heard.add(token);
        });
        await each.connect(url, token, { autoSubscribe: false });
        const ask = () =>
          each.localParticipant.publishData(Uint8Array.of(8), { topic: 'gamestate-rtp' });
        setInterval(ask, 2000);
      }
    },
    [livekit.url, tokens],
  );
  // Packets of every size, from a keepalive to full ones.
  await sender.evaluate(() => {
    let count = 0;
    setInterval(() => game.publish(range(1 + (count++ % 40)).map((id) => restless(id, 1))), 50);
  });
  await eventually(crowd, () => heard.size).toBe(31);
  const seen = await receiver.evaluate(() => sizes.length);
  await eventually(receiver, () => sizes.length).toBeGreaterThan(seen + 200);
  const largest = await receiver.evaluate(() => Math.max(...sizes));
  expect(largest).toBeGreaterThan(900);
  expect(largest).toBeLessThanOrEqual(1160);
});
