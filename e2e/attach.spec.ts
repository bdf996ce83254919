import { call } from './support/call.js';
import { both, eventually, expect, negotiate, packetsPass, test } from './support/fixtures.js';
import { joinLayers, splitLayers } from './support/simulcast.js';

const publishOften = (page) =>
  page.evaluate(() => void setInterval(() => game.publish(range(8).map((id) => head(id, 7))), 20));
const framesDecoded = async () => (await received()).framesDecoded ?? 0;

const VIDEO = [
  ['VP8', undefined, '@mixed'],
  ['VP9', undefined, '@firefox'],
  ['VP9', 'L2T2', ''],
  ['VP9', 'L2T3_KEY', ''],
  ['H264', undefined, ''],
  ['AV1', undefined, '@firefox'],
];
for (const [codec, scalabilityMode, tag] of VIDEO) {
  test(`${codec} ${scalabilityMode ?? ''} carries state, and plays with and without the SDK ${tag}`, async ({
    a,
    b,
  }) => {
    await a.evaluate(
      (isLayered) =>
        void (window.source = () => camera(isLayered ? { width: 640, height: 360 } : {})),
      !!scalabilityMode,
    );
    await call(a, b, {
      codec,
      makeTrack: 'source',
      encodings: scalabilityMode && [{ scalabilityMode }],
    });
    await publishOften(a);
    await eventually(b, () => seenX('Head1', 7)).toEqual([7]);
    await eventually(b, framesDecoded).toBeGreaterThan(10);
    if (scalabilityMode) {
      await eventually(a, async () => (await statsOf(pc, 'outbound-rtp')).scalabilityMode).toBe(
        scalabilityMode,
      );
      await eventually(b, async () => (await received()).frameWidth).toBe(640);
    }
    const first = await b.evaluate(() => received());
    await eventually(b, framesDecoded).toBeGreaterThan(first.framesDecoded + 15);

    // From here the decoder gets the frames with our bytes in them, as one without the SDK does.
    await b.evaluate(() => link.close());
    const sent = await a.evaluate(async () => (await link.stats()).packetsSent);
    await eventually(b, framesDecoded).toBeGreaterThan((await b.evaluate(framesDecoded)) + 30);
    expect(await a.evaluate(async () => (await link.stats()).packetsSent)).toBeGreaterThan(
      sent + 25,
    );
    expect(await b.evaluate(() => received())).toMatchObject({
      codec: `video/${codec}`,
      pliCount: first.pliCount,
      firCount: first.firCount,
    });
    expect(await both([a, b], () => errors())).toEqual([[], []]);
  });
}

for (const [name, codec, tag, edit] of [
  ['Opus', 'opus', '@mixed'],
  ['RED', 'red', ''],
  ['Opus in 60 ms packets', 'opus', '', (sdp) => sdp.replace('a=rtpmap:111', 'a=ptime:60\r\n$&')],
  ['Opus with DTX', 'opus', '@firefox', (sdp) => sdp.replace('useinbandfec=1', '$&;usedtx=1')],
]) {
  test(`${name} carries state, spoken and muted ${tag}`, async ({ a, b }) => {
    await call(a, b, { codec, edit });
    await a.evaluate(() => game.publish(head(1, 1)));
    await eventually(b, () => seenX('Head1', 1)).toEqual([1]);
    await eventually(b, async () => (await received()).jitterBufferEmittedCount).toBeGreaterThan(
      20_000,
    );

    await a.evaluate(async () => {
      transceiver.sender.track.enabled = false;
      await sleep(1000);
      for (const step of range(10)) await sleep(100, game.publish(head(2, step)));
    });
    await eventually(b, () => seenX('Head1', 2)).toEqual([9]);
    // In DTX a packet leaves only every 400 ms, unless state makes one.
    expect(
      await b.evaluate(() => log.filter(({ object }) => object?.id === 2).length),
    ).toBeGreaterThan(6);
    expect(await both([a, b], () => errors())).toEqual([[], []]);
  });
}

test('Opus decodes to identical samples with our bytes in it, in all four packet codes', async ({
  a,
  b,
}) => {
  await a.evaluate(async () => {
    window.frames = { plain: [], marked: [] };
    const worker = new Worker('own-worker.js', { type: 'module' });
    worker.onmessage = ({ data }) => data.stage && frames[data.stage].push(data.bytes);
    const { sender } = pc.addTransceiver(await microphone(), { direction: 'sendonly' });
    const { transformOptions } = start({ worker }).attach(sender, { ownTransform: true });
    sender.transform = new RTCRtpScriptTransform(worker, {
      job: 'record',
      state: transformOptions,
    });
  });
  await publishOften(a);
  await negotiate(a, b);
  await eventually(a, () => frames.marked.length).toBeGreaterThan(100);
  const { codes, grown, plain, marked } = await a.evaluate(async () => {
    const samplesOf = async (packets) => {
      const samples = [];
      const decoder = new AudioDecoder({
        error: reportError,
        output(data) {
          const channel = new Float32Array(data.numberOfFrames);
          data.copyTo(channel, { planeIndex: 0, format: 'f32-planar' });
          samples.push(...channel);
        },
      });
      decoder.configure({ codec: 'opus', sampleRate: 48_000, numberOfChannels: 1 });
      for (const data of packets)
        decoder.decode(new EncodedAudioChunk({ type: 'key', timestamp: 0, data }));
      await decoder.flush();
      const digest = await crypto.subtle.digest('SHA-256', Float32Array.from(samples));
      return {
        count: samples.length,
        isSilent: samples.every((sample) => !sample),
        digest: [...new Uint8Array(digest)],
      };
    };
    const [plain, marked] = [frames.plain.slice(0, 100), frames.marked.slice(0, 100)];
    const grown = plain.filter((frame, index) => marked[index].length > frame.length + 200);
    return {
      codes: [...new Set(grown.map(([toc]) => toc & 3))].sort(),
      grown: grown.length,
      plain: await samplesOf(plain),
      marked: await samplesOf(marked),
    };
  });
  expect([codes, grown > 10, plain.isSilent, plain.count > 96_000]).toEqual([
    [0, 1, 2, 3],
    true,
    false,
    true,
  ]);
  expect(marked).toEqual(plain);
});

test('loud speech and a full packet of state stay under 1,200 bytes together', async ({
  a,
  b,
  relay,
}) => {
  const edit = (sdp) => sdp.replace('useinbandfec=1', '$&;cbr=1;maxaveragebitrate=256000');
  await call(a, b, { codec: 'opus', relay, edit });
  await a.evaluate(
    () => void setInterval(() => game.publish(range(25).map((id) => head(id, 3))), 200),
  );
  await eventually(b, () => seenX('Head1', 24)).toEqual([3]);
  expect(relay.there.largestRtp).toBeGreaterThan(900);
  expect(relay.there.largestRtp).toBeLessThan(1200);
});

test('another codec passes untouched, with one error that names it @firefox', async ({ a, b }) => {
  await call(a, b, { codec: 'PCMU' });
  await publishOften(a);
  await eventually(b, async () => (await received()).packetsReceived).toBeGreaterThan(80);
  const { bytesReceived, packetsReceived } = await b.evaluate(() => received());
  expect(bytesReceived / packetsReceived).toBeLessThanOrEqual(160);
  const once = [expect.stringMatching(/^unsupported-codec: .*audio\/PCMU/)];
  expect(await both([a, b], () => errors())).toEqual([once, once]);
});

test('state outlasts a codec switch, replaceTrack, a second track event and attaching again @firefox', async ({
  a,
  b,
}) => {
  await call(a, b, { codec: 'VP8' });
  let step = 0;
  const expectFlowing = async () => {
    await a.evaluate((x) => game.publish(head(1, x)), ++step);
    await eventually(b, () => seenX('Head1', 1)).toEqual([step]);
    await eventually(b, framesDecoded).toBeGreaterThan((await b.evaluate(framesDecoded)) + 3);
  };
  await expectFlowing();

  await a.evaluate(() => prefer('VP9'));
  await negotiate(a, b);
  await eventually(b, async () => (await received()).codec).toBe('video/VP9');
  await expectFlowing();
  await a.evaluate(() => transceiver.sender.replaceTrack(camera()));
  await expectFlowing();

  await b.evaluate(() => void (window.firstLink = link));
  for (const direction of ['inactive', 'sendonly']) {
    await a.evaluate((direction) => void (transceiver.direction = direction), direction);
    await negotiate(a, b);
  }
  await expectFlowing();
  expect(
    await b.evaluate(() => [
      link === firstLink,
      document.querySelectorAll('video').length,
      story(),
    ]),
  ).toEqual([true, 2, ['join']]);

  await a.evaluate(() => link.close());
  await eventually(b, () => story()).toEqual(['join', 'goodbye']);
  await a.evaluate(() => void game.attach(transceiver.sender));
  await expectFlowing();

  await both([a, b], () => game.close());
  await eventually(b, framesDecoded).toBeGreaterThan((await b.evaluate(framesDecoded)) + 15);
  expect(await both([a, b], () => errors())).toEqual([[], []]);
});

test('attach works on a sender with no track yet, and again after the app clears the transform @firefox', async ({
  a,
  b,
}) => {
  await a.evaluate(() => void (window.nothing = () => 'video'));
  await call(a, b, { codec: 'VP8', makeTrack: 'nothing' });
  await a.evaluate(() => transceiver.sender.replaceTrack(camera()));
  await a.evaluate(() => game.publish(head(1, 1)));
  await eventually(b, () => seenX('Head1', 1)).toEqual([1]);
  const isNew = await a.evaluate(() => {
    transceiver.sender.transform = null;
    game.publish(head(1, 2));
    return game.attach(transceiver.sender) !== link;
  });
  expect(isNew).toBe(true);
  await eventually(b, () => seenX('Head1', 1)).toEqual([2]);
  expect(await both([a, b], () => errors())).toEqual([[], []]);
});

test('any one simulcast layer carries all the state', async ({ a, b }) => {
  await a.evaluate(() => {
    const sendEncodings = [{ rid: 'low', scaleResolutionDownBy: 2 }, { rid: 'high' }];
    start().attach(
      pc.addTransceiver(camera({ width: 640, height: 360 }), {
        direction: 'sendonly',
        sendEncodings,
      }).sender,
    );
    game.publish(range(60).map((id) => thing(id, 1)));
  });
  await b.evaluate(() => {
    start();
    pc.ontrack = ({ receiver, transceiver, track }) =>
      game.attach(receiver, { peer: transceiver.mid }) && play(track);
  });
  // A browser cannot receive simulcast, so each layer is offered as a line of its own, its rid as the mid.
  const offer = await a.evaluate(() => describe(pc));
  const answer = await b.evaluate(
    async (sdp) => (await pc.setRemoteDescription({ type: 'offer', sdp }), describe(pc)),
    splitLayers(offer),
  );
  await a.evaluate(
    (sdp) => pc.setRemoteDescription({ type: 'answer', sdp }),
    joinLayers(answer, offer),
  );
  await eventually(b, () =>
    ['low', 'high'].map((id) => game.peers.get(id)?.sampleAll().length),
  ).toEqual([60, 60]);
});

test('the same state on voice, video and a carrier is one peer and one event @mixed', async ({
  a,
  b,
}) => {
  await both([a, b], async () => {
    const tracks = [await microphone(), camera()];
    start().connect(pc);
    for (const track of tracks) {
      const sender = pc.addTrack(track);
      game.attach(pc.getTransceivers().find((each) => each.sender === sender));
    }
    pc.ontrack = ({ receiver }) => game.attach(receiver);
  });
  await negotiate(a, b);
  const carrying = async () =>
    [...(await game.stats()).values()].filter(({ packetsReceived }) => packetsReceived).length;
  for (const page of [a, b]) await eventually(page, carrying).toBe(3);
  for (const x of [1, 2, 3]) {
    await both([a, b], (x) => game.publish(head(1, x)), x);
    for (const page of [a, b]) await eventually(page, () => seenX('Head1', 1)).toEqual([x]);
  }
  const heard = () => [...log.map(({ type, object }) => object?.position.x ?? type), ...errors()];
  for (const page of [a, b]) await eventually(page, heard).toEqual(['join', 1, 2, 3]);
});

test('a transform attached too late for Chromium is reported, with the fix', async ({ a, b }) => {
  await a.evaluate(async () => {
    const sender = pc.addTrack(await microphone());
    await sleep(100);
    start().attach(sender);
  });
  await negotiate(a, b);
  await eventually(a, () => errors()).toEqual([
    expect.stringMatching(/^transform-bypassed: .*same task as addTrack/),
  ]);
});

test('a client that owns the connection publishes our carrier track @firefox', async ({ a, b }) => {
  await a.evaluate(() => {
    const { sender } = pc.addTransceiver(start().createCarrierTrack(), { direction: 'sendonly' });
    game.attach(sender);
    game.publish(head(1, 6));
  });
  await b.evaluate(() => {
    start();
    pc.ontrack = ({ receiver }) => game.attach(receiver, { peer: () => 'named late' });
  });
  await negotiate(a, b, { edit: (sdp) => sdp.replace('useinbandfec=1', '$&;usedtx=1') });
  await eventually(b, () => game.peers.get('named late')?.get('Head1', 1)?.position.x).toBe(6);
  // By then the encoder is in DTX.
  await packetsPass(a, 8, async () => [...(await game.stats()).values()][0].packetsSent);
  await a.evaluate(() => game.publish(head(1, 7)));
  await eventually(b, () => seenX('Head1', 1)).toEqual([7]);
  expect(await b.evaluate(() => game.isCarrier(pc.getReceivers()[0].track))).toBe(true);
});

test('state rides inside the app’s AES-GCM transform, and is read in its worker @firefox', async ({
  a,
  b,
}) => {
  await both([a, b], () => {
    window.worker = new Worker('own-worker.js', { type: 'module' });
    window.fromWorker = [];
    worker.onmessage = ({ data }) => fromWorker.push(data);
    start({ worker });
    window.secure = (endpoint, job) => {
      const link = game.attach(endpoint, { ownTransform: true, peer: 'friend' });
      endpoint.transform = new RTCRtpScriptTransform(worker, { job, state: link.transformOptions });
    };
    pc.ontrack = ({ receiver, track }) => (secure(receiver, 'decrypt'), play(track));
  });
  await a.evaluate(async () => {
    for (const track of [await microphone(), camera()]) secure(pc.addTrack(track), 'encrypt');
    game.publish(head(1, 8));
  });
  await negotiate(a, b);
  await eventually(b, () => seenX('Head1', 1)).toEqual([8]);
  await eventually(
    b,
    async () => (await statsOf(pc, 'inbound-rtp', 'video'))?.framesDecoded,
  ).toBeGreaterThan(20);
  expect(await b.evaluate(() => fromWorker)).toEqual([{ peerId: 'friend', x: 8 }]);

  const refusal = await a.evaluate(async () => {
    const [sender] = pc.getSenders();
    const [receiver] = pc.getReceivers();
    const own = (receiver.transform = new RTCRtpScriptTransform(worker, { job: 'decrypt' }));
    const other = new GameState();
    other.connect(pc, { direction: 'recvonly' });
    try {
      return other.attach(sender);
    } catch ({ code }) {
      await Promise.all([other.close(), game.close()]);
      worker.postMessage('still there?');
      return [code, receiver.transform === own];
    }
  });
  expect(refusal).toEqual(['transform-taken', true]);
  await eventually(a, () => fromWorker).toEqual(['still there?']);
});
