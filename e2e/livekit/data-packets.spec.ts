// Where RTP cannot go, LiveKit's lossy data packets do.

import { both, eventually, expect } from '../support/fixtures.js';
import { holdAudioUntilGesture, removeTransforms } from '../support/lesser-browsers.js';
import {
  expectHeads,
  expectNoErrors,
  expectTransport,
  expectView,
  expectVoice,
  test,
} from './fixtures.js';

test('an encrypted room plays on data packets, beside its voices @mixed', async ({
  join,
  browsers,
}) => {
  const room = { encryptedBy: 'encryption' };
  const ann = await join('ann', { room });
  const bob = await join('bob', { room, browser: browsers[1] });
  const viewer = await join('viewer', { room, browser: browsers[1], grant: { canPublish: false } });
  await ann.evaluate(() => room.localParticipant.setMicrophoneEnabled(true).then(() => {}));
  await expectHeads({ ann, bob }, 1);
  await eventually(viewer, () => heads()).toEqual({ ann: 1, bob: 1 });
  await expectTransport([ann, bob, viewer], 'data-channel');
  await expectVoice(bob, 'ann');

  await bob.evaluate(() => link.receiveFrom([]));
  await eventually(bob, () => heads()).toEqual({ ann: null });
  await both([ann, bob], () => game.send(hit(1)));
  await bob.evaluate(() => link.receiveFrom(['ann']));
  await expectHeads({ ann, bob }, 2);
  expect(await both([ann, bob], () => [story(), hits()])).toEqual([
    [['join'], [1]],
    [['join'], [1]],
  ]);
  await expectNoErrors([ann, bob, viewer]);
});

for (const [title, room] of [
  ['the oldest client’s e2ee', { client: 'livekit-client-oldest', encryptedBy: 'e2ee' }],
  ['a frameMetadata worker', { hasFrameMetadata: true }],
]) {
  test(`a room with ${title} plays on data packets`, async ({ join }) => {
    const [ann, bob] = [await join('ann', { room }), await join('bob', { room })];
    await expectHeads({ ann, bob }, 1);
    await expectTransport([ann, bob], 'data-channel');
    await ann.evaluate(() => room.localParticipant.setMicrophoneEnabled(true).then(() => {}));
    // With such a worker, livekit-client 2.25 decodes no voice in Chromium, with or without a game.
    if (!room.hasFrameMetadata) await expectVoice(bob, 'ann');
    await expectHeads({ ann, bob }, 2);
    await expectNoErrors([ann, bob]);
  });
}

test('those who cannot send or read RTP play with those who can', async ({ join }) => {
  const players = {
    ann: await join('ann'),
    noTransforms: await join('noTransforms', { before: removeTransforms }),
    noFrames: await join('noFrames', { before: holdAudioUntilGesture }),
    onlyMicrophone: await join('onlyMicrophone', { grant: { canPublishSources: [2] } }),
  };
  const pages = Object.values(players);
  await expectHeads(players, 1);
  await expectTransport(pages, 'data-channel');
  await players.ann.evaluate(() => (makeWorld(), world.publish(thing(1, 1))));
  await both(pages.slice(1), () => makeWorld());
  await expectView(pages, { host: 'ann', 1: 'ann 1' });
  expect(await players.noTransforms.evaluate(() => world.claim('Object1', 1))).toBe(true);
  await players.onlyMicrophone.evaluate(() => game.send(hit(1)));

  await both([players.noTransforms, players.onlyMicrophone], () => game.close());
  await players.noFrames.mouse.click(5, 5);
  await expectTransport([players.ann, players.noFrames], 'rtp');
  await expectHeads({ ann: players.ann, noFrames: players.noFrames }, 2);
  await expectNoErrors(pages);
});

test('a call after the room has connected works, and a viewer who cannot ask is told what to do @mixed', async ({
  join,
  openPlayer,
}) => {
  const ann = await join('ann', { browser: 'chromium' });
  const late = {
    firefox: await openPlayer('firefox', { browser: 'firefox' }),
    chromium: await openPlayer('chromium', { browser: 'chromium' }),
  };
  const viewer = await openPlayer('viewer', { browser: 'chromium', grant: { canPublish: false } });
  await both([...Object.values(late), viewer], async () => {
    await enter();
    window.link = connectLiveKit(game, room);
  });
  await expectHeads({ ann, ...late }, 1);
  await expectTransport([ann, late.firefox], 'rtp');
  await expectTransport([late.chromium], 'data-channel');
  await expectNoErrors([ann, ...Object.values(late)]);
  await eventually(viewer, () => errors()).toEqual([
    expect.stringMatching(
      /^transform-bypassed: .*Call connectLiveKit\(\) before room\.connect\(\)/,
    ),
  ]);
});

test('a new game or link on a connected room takes over as RTP, and junk harms no one', async ({
  join,
}) => {
  const ann = await join('ann');
  const bob = await join('bob');
  await expectHeads({ ann, bob }, 1);
  // As React's StrictMode does, with no wait between.
  await bob.evaluate(() => {
    void game.close();
    window.link = connectLiveKit(start(), room);
  });
  await expectHeads({ ann, bob }, 2);
  await bob.evaluate(() => {
    void link.close();
    window.link = connectLiveKit(game, room);
  });
  await expectHeads({ ann, bob }, 3);
  await expectTransport([ann, bob], 'rtp');
  await expectNoErrors([ann, bob]);

  const sendJunk = async () => {
    for (const bytes of [[], [1], [1, 2, 3], [2, ...range(40)], [0xf0, 9]])
      await room.localParticipant.publishData(new Uint8Array(bytes), {
        topic: 'gamestate-rtp',
        reliable: true,
      });
    await room.localParticipant.publishData(new Uint8Array([1]), { topic: 'done', reliable: true });
  };
  const viewer = await join('viewer', { grant: { canPublish: false, canPublishData: true } });
  await eventually(ann, () => room.remoteParticipants.has('viewer')).toBe(true);
  await viewer.evaluate(sendJunk);
  await eventually(ann, () => topics).toContain('done');
  await expectHeads({ ann, bob }, 4);
  await expectNoErrors([ann]);
  await bob.evaluate(sendJunk);
  await eventually(ann, () => errors().join()).toMatch(/^(truncated|malformed)/);
  await expectHeads({ ann, bob }, 5);
});
