// A game in a Room of default options.

import { RoomServiceClient } from 'livekit-server-sdk';
import { API_KEY } from '../../examples/livekit/server.js';
import { both, eventually, expect } from '../support/fixtures.js';
import { playInWorld } from '../support/world-story.js';
import { expectHeads, expectNoErrors, expectTransport, expectVoice, test } from './fixtures.js';

test('players, a late joiner and a viewer get state as RTP, with no data packet @mixed', async ({
  join,
  openPlayer,
  browsers,
}) => {
  const ann = await join('ann');
  const bob = await join('bob', { browser: browsers[1] });
  await expectHeads({ ann, bob }, 1);
  await ann.evaluate(() => game.publish(range(300).map((id) => thing(id, id))));

  const cy = await openPlayer('cy', { browser: browsers[1] });
  await cy.evaluate(async () => (await join(), game.send(hit(1))));
  expect(await both([ann, bob], () => hits())).toEqual([[1], [1]]);
  const viewer = await join('viewer', { grant: { canPublish: false } });
  await expectHeads({ ann, bob, cy }, 2);
  await eventually(viewer, () => heads()).toEqual({ ann: 2, bob: 2, cy: 2 });
  for (const page of [cy, viewer])
    await eventually(page, () => game.peers.get('ann').get('Object1', 299)?.position.x).toBe(299);
  await bob.evaluate(() => game.send(hit(2)));
  await eventually(viewer, () => hits()).toEqual([2]);

  const pages = [ann, bob, cy, viewer];
  await expectTransport(pages, 'rtp');
  expect(await both(pages, () => topics)).toEqual([[], [], [], []]);
  await expectNoErrors(pages);
});

test('players ask each other and edit one object, and nothing can be private', async ({ join }) => {
  const Buy = { name: 'Buy', fields: { item: 'string' }, reply: { coins: 'u32' }, isMessage: true };
  const Tally = { name: 'Tally', fields: { counts: { type: 'map', of: 'u8' } } };
  const game = { types: [Buy, Tally] };
  const ann = await join('ann', { game });
  await ann.evaluate(() => {
    game.handle('Buy', ({ message }) => ({ coins: message.item.length }));
    (window.world = new SharedWorld(game)).publish({ type: 'Tally', id: 1, counts: { all: 0 } });
  });
  const bob = await join('bob', { game });
  await bob.evaluate(() => (window.world = new SharedWorld(game)).ready);
  expect(
    await bob.evaluate(() => game.request({ type: 'Buy', item: 'hat' }, { to: 'ann' })),
  ).toEqual({ coins: 3 });
  await both([ann, bob], () =>
    Promise.all(range(5).map(() => world.update('Tally', 1, (each) => (each.counts.all++, each)))),
  );
  for (const page of [ann, bob])
    await eventually(page, () => world.get('Tally', 1).counts).toEqual({ all: 10 });
  await expect(ann.evaluate(() => game.publish(head(1, 1), { to: 'bob' }))).rejects.toThrow(
    /behind an SFU/,
  );
  await expectNoErrors([ann, bob]);
});

test('a hidden participant is a viewer, and the server can make a player one and back', async ({
  join,
  livekit,
}) => {
  const [ann, bob] = [await join('ann'), await join('bob')];
  const hidden = await join('hidden', { grant: { hidden: true } });
  await expectHeads({ ann, bob }, 1);
  await eventually(hidden, () => heads()).toEqual({ ann: 1, bob: 1 });
  const service = new RoomServiceClient(livekit.url.replace('ws', 'http'), API_KEY, livekit.secret);
  const roomName = await ann.evaluate(() => room.name);
  const allow = (canPublish) =>
    service.updateParticipant(roomName, 'bob', { permission: { canSubscribe: true, canPublish } });

  await allow(false);
  await eventually(ann, () => heads()).toEqual({});
  await ann.evaluate(() => game.send(hit(1)));
  for (const page of [bob, hidden]) await eventually(page, () => hits()).toEqual([1]);
  await allow(true);
  await expectHeads({ ann, bob }, 2);
  await ann.evaluate(() => game.send(hit(2)));
  await eventually(bob, () => hits()).toEqual([1, 2]);
  await expectNoErrors([ann, bob, hidden]);
});

test('a shared world and its messages hold at 10% loss', async ({ openPlayer, firewall }) => {
  const pages = [];
  for (const name of ['ann', 'bob', 'cy', 'dee']) pages.push(await openPlayer(name));
  await playInWorld({
    pages,
    // The handshakes would only make the test longer.
    async join(page) {
      firewall.set({ loss: 0 });
      await page.evaluate(() => join());
      firewall.set({ loss: 0.1 });
    },
    crash: (page) => page.evaluate(() => room.disconnect()),
  });
});

test('with a precision, deltas take fewer bytes, and a large message arrives whole', async ({
  join,
}) => {
  const exact = await join('exact');
  const rounded = await join('rounded', { game: { precision: { distance: 0.001, angle: 0.002 } } });
  await expectHeads({ exact, rounded }, 0);
  const [exactBits, roundedBits] = await both([exact, rounded], async () => {
    for (let step = 1; step <= 120; step++) {
      game.publish(range(15).map((id) => thing(id, id + step / 128)));
      await sleep(33);
    }
    return (await link.stats()).sendBitrate;
  });
  expect(roundedBits).toBeLessThan(exactBits / 2);
  await eventually(exact, () => seenX('Object1', 14)[0]).toBeCloseTo(14 + 120 / 128, 2);

  await exact.evaluate(() =>
    game.send({ type: 'Upload', data: Uint8Array.from(range(100_000), (at) => at % 251) }),
  );
  const isWhole = () => {
    const { data } = log.find(({ type }) => type === 'Upload')?.message ?? {};
    return data?.length === 100_000 && data.every((byte, at) => byte === at % 251);
  };
  await eventually(rounded, isWhole).toBe(true);
  await expectNoErrors([exact, rounded]);
});

for (const tag of ['', '@mixed']) {
  test(`the microphone, the camera, muting and the speaker list are the app's own ${tag}`, async ({
    openPlayer,
    browsers,
  }) => {
    const ann = await openPlayer('ann');
    const bob = await openPlayer('bob', { browser: browsers[1] });
    await both([ann, bob], async () => {
      Object.assign(window, { tracks: {}, silent: [], speakers: new Set() });
      room.on('trackSubscribed', ({ kind, source, mediaStreamTrack }) => {
        tracks[`${kind} ${source}`] = game.isCarrier(mediaStreamTrack);
      });
      room.on('localAudioSilenceDetected', ({ source }) => silent.push(source));
      room.on('activeSpeakersChanged', (list) =>
        list.forEach(({ identity }) => speakers.add(identity)),
      );
      await join();
    });
    await expectHeads({ ann, bob }, 1);
    const isOn = () =>
      [room.localParticipant, ...room.remoteParticipants.values()].map(
        (each) => each.isMicrophoneEnabled,
      );
    expect(await bob.evaluate(isOn)).toEqual([false, false]);

    await ann.evaluate(async () => {
      const raw = { echoCancellation: false, noiseSuppression: false, autoGainControl: false };
      await room.localParticipant.setMicrophoneEnabled(true, raw);
      await room.localParticipant.setCameraEnabled(true, {
        resolution: { width: 160, height: 120 },
      });
    });
    await expectVoice(bob, 'ann');
    const pictures = () =>
      [...document.querySelectorAll('video')].map((each) => each.videoWidth > 0);
    await eventually(bob, pictures).toEqual([true]);
    expect(await bob.evaluate(() => tracks)).toEqual({
      'audio unknown': true,
      'audio microphone': false,
      'video camera': false,
    });
    // Chromium's fake microphone only beeps, which the server does not take for speech.
    if (browsers[0] === 'firefox') await eventually(bob, () => [...speakers]).toEqual(['ann']);
    else expect(await bob.evaluate(() => speakers.has('bob'))).toBe(false);

    await ann.evaluate(() => room.localParticipant.setMicrophoneEnabled(false).then(() => {}));
    await eventually(bob, isOn).toEqual([false, false]);
    await expectHeads({ ann, bob }, 2);
    await ann.evaluate(() => room.localParticipant.setMicrophoneEnabled(true).then(() => {}));
    await expectVoice(bob, 'ann');

    // A button that mutes every audio track, and then one that takes them all away.
    await ann.evaluate(() =>
      room.localParticipant.audioTrackPublications.forEach((each) => each.mute()),
    );
    await eventually(bob, isOn).toEqual([false, false]);
    await eventually(ann, () => carrierOf(room.localParticipant).isMuted).toBe(false);
    await expectHeads({ ann, bob }, 3);
    await ann.evaluate(async () => {
      const { localParticipant } = room;
      for (const { track } of [...localParticipant.trackPublications.values()])
        await localParticipant.unpublishTrack(track);
      await localParticipant.setMicrophoneEnabled(true);
    });
    await expectHeads({ ann, bob }, 4);
    await expectTransport([ann, bob], 'rtp');
    expect(await both([ann, bob], () => [story(), silent.includes('unknown')])).toEqual([
      [['join'], false],
      [['join'], false],
    ]);

    await bob.evaluate(() => game.close());
    await eventually(ann, () => [story(), !!carrierOf(room.remoteParticipants.get('bob'))]).toEqual(
      [['join', 'goodbye'], false],
    );
    await eventually(bob, () => subscribed()).toEqual([]);
    await expectVoice(bob, 'ann');
    await expectNoErrors([ann, bob]);
  });
}

test('a wrong argument, a second link and a client that does not fit are named', async ({
  openPlayer,
}) => {
  const page = await openPlayer('ann');
  const failures = await page.evaluate(() => {
    const failureOf = (...args) => {
      try {
        connectLiveKit(...args);
      } catch ({ code, message }) {
        return `${code}: ${message}`;
      }
    };
    const misfit = new LiveKit.Room();
    misfit.localParticipant.setupEngine = undefined;
    const early = [
      failureOf(room, game),
      failureOf(game, {}),
      failureOf(game, room, { roomWide: ['Hit'] }),
      failureOf(game, room, { maxBitrate: -1 }),
      failureOf(game, misfit),
    ];
    connectLiveKit(game, room);
    return [...early, failureOf(game, room)];
  });
  expect(failures).toEqual(
    [
      /^invalid-value: game/,
      /^invalid-value: room/,
      /^invalid-value: roomWide/,
      /^invalid-value: maxBitrate/,
      /^unsupported-version: This livekit-client does not fit.*2\.9 to 2\.25/,
      /^invalid-value: room.*Close the other link/,
    ].map((pattern) => expect.stringMatching(pattern)),
  );
});
