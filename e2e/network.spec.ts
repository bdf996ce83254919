// What a link carries, and how it fares under loss, bottlenecks and outages.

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

test("every type travels, a game's own too, between dialects and to a peer that lacks it @mixed", async ({
  a,
  b,
}) => {
  for (const page of [a, b]) {
    await page.evaluate((isSender) => {
      const fields = {
        hull: 'u8',
        owner: 'u64',
        name: 'string',
        mode: { type: 'enum', values: ['idle', 'warp'] },
        path: { type: 'array', of: 'vector3' },
      };
      const Ship = defineType({
        name: 'Ship',
        tag: 20000,
        fields: isSender ? { ...fields, added: { type: 'f32', optional: true } } : fields,
      });
      const types = isSender
        ? [Ship, defineType({ name: 'Secret', tag: 20001, fields: { code: 'u16' } })]
        : [Ship];
      start({ types, dialect: isSender ? 'draft' : 'gse' }).connect(pc);

      const v = { x: 1, y: 2, z: 3 };
      const turn = {
        rotation: { x: 0, y: 0, z: 0, w: 1 },
        rotationIn1s: { x: 0.5, y: 0.5, z: 0.5, w: 0.5 },
      };
      const pose = { id: 1, position: v, velocity: v, ...turn };
      const scene = { ...pose, scale: v, scaleRate: v, parent: 77 };
      const hand = { ...pose, time: 5, left: true };
      window.all = [
        { type: 'Head1', ...pose, id: 2n ** 64n - 1n, time: 5, ipd: 0.0625 },
        { type: 'Hand1', ...hand },
        { type: 'Hand2', ...hand, joints: Float32Array.from(range(75)) },
        { type: 'SixDOF1', ...hand, pointer: v },
        { type: 'ThreeDOF1', id: 1, time: 5, left: false, ...turn },
        { ...thing(1, 4), time: 5, parent: 77 },
        { type: 'Object2', ...scene, time: 5, active: true },
        { type: 'Mesh2', ...scene, url: 'a.glb', texture: { payloadType: 96 } },
        {
          type: 'Mesh1',
          id: 1,
          texture: { url: 'é.png' },
          vertices: Float32Array.from(range(9)),
          normals: new Float32Array(),
          uvs: new Float32Array(6).fill(0.5),
          triangles: Uint32Array.of(0, 1, 2),
        },
        { type: 'HeadIPD1', ipd: 0.0625 },
        {
          type: 'GameControl1',
          id: 1,
          time: 5,
          buttons: Buttons.Pause,
          buttonsTime: 4,
          leftStick: { x: 1, y: -1 },
          rightStick: { x: 0, y: 0 },
        },
        { type: 'Ship', id: 1, hull: 9, owner: 2n ** 60n, name: '<b>', mode: 'warp', path: [v, v] },
      ];
      if (isSender)
        game.publish([
          ...all.map((object) => ({ ...object, added: 1 })),
          { type: 'Secret', id: 3, code: 258 },
        ]);
    }, page === a);
  }
  await negotiate(a, b);
  const expected = await b.evaluate(() => [
    ...all,
    { type: 'Unknown', tag: 20001, data: Uint8Array.of(3, 1, 2) },
  ]);
  // The Ship waits until the two have compared their types.
  await eventually(b, () =>
    log
      .flatMap(({ object }) => object ?? [])
      .sort((x, y) => (x.type === 'Unknown') - (y.type === 'Unknown')),
  ).toEqual(expected);
  await a.evaluate(() => game.remove('Secret', 3));
  await eventually(b, () =>
    log
      .filter(({ type }) => type === 'remove')
      .map(({ objectType, tag, id }) => [objectType, tag, id]),
  ).toEqual([['Unknown', 20001, 3]]);
});

test('200 objects, their removals and a 256 kB mesh converge through 20% loss @firefox', async ({
  a,
  b,
  relay,
}) => {
  await joinPair(a, b, { relay });
  relay.set({ loss: 0.2, delayMs: 45, jitterMs: 10 });
  await a.evaluate(async () => {
    const vertices = Float32Array.from(range(66_000));
    game.publish({ type: 'Mesh1', id: 1, vertices, triangles: [0, 1, 2] });
    for (const step of range(10)) {
      for (const id of range(200)) game.publish(thing(id, step));
      await sleep(100);
    }
    for (const id of range(100)) game.remove('Object1', 2 * id);
  });
  await eventually(b, () =>
    range(200).every((id) => seenX('Object1', id)[0] === (id % 2 ? 9 : undefined)),
  ).toBe(true);
  await expect
    .poll(
      () =>
        b.evaluate(() =>
          log
            .find(({ type }) => type === 'Mesh1')
            ?.object.vertices.every((value, index) => value === index),
        ),
      { timeout: 40_000 },
    )
    .toBe(true);

  const wentBack = await b.evaluate(() => {
    const newest = {};
    return log.filter(({ type, object }) => {
      if (type !== 'Object1') return false;
      const before = newest[object.id];
      newest[object.id] = object.position.x;
      return before >= object.position.x;
    }).length;
  });
  expect(wentBack).toBe(0);
  expect(relay.there.largestRtp).toBeGreaterThan(1000);
  expect(relay.there.largestRtp).toBeLessThan(1200);
  const stats = await b.evaluate(() => link.stats());
  expect(stats.loss).toBeGreaterThan(0.08);
  expect(stats.roundTripMs).toBeGreaterThan(85);
  expect(await b.evaluate(() => [story(), errors()])).toEqual([['join'], []]);
});

test('under loss, a carrier’s silence still takes no room @firefox', async ({ a, b, relay }) => {
  await joinPair(a, b, { relay });
  relay.set({ loss: 0.2 });
  await a.evaluate(() => void setInterval(() => game.publish(head(1, Math.random())), 20));
  // An encoder hears of the loss from a receiver report, and then adds error correction.
  await eventually(
    a,
    async () => (await statsOf(pc, 'remote-inbound-rtp'))?.packetsLost ?? 0,
  ).toBeGreaterThan(5);
  await packetsPass(a, 150);
  // The largest are now the browser's own probes, of some 320 bytes.
  expect(relay.there.largestRtp).toBeLessThan(500);
});

test('behind a 300 kbit/s bottleneck, offered four times that, no queue builds', async ({
  a,
  b,
  relay,
}) => {
  relay.set({ bitrate: 300_000, delayMs: 20 });
  await joinPair(a, b, { relay, link: { maxBitrate: 5_000_000 } });
  await a.evaluate(() => {
    setInterval(
      () => range(200).forEach((id) => game.publish(restless(id, performance.now()))),
      50,
    );
    setInterval(() => game.publish(head(1, performance.now())), 33);
  });
  await lasting(6000);
  // Unchecked, the queue would be 18 s long by now. The benchmark has the exact ages.
  expect(relay.there.queueMs).toBeLessThan(250);
  const [sent, received] = await both([a, b], () => link.stats());
  expect(sent.allowedBitrate).toBeLessThan(500_000);
  expect(sent.dropped.superseded).toBeGreaterThan(5000);
  expect(received.loss).toBe(0);
  const [heads, things] = await b.evaluate(() =>
    ['Head1', 'Object1'].map(
      (type) => log.filter((event) => event.type === type && event.object.id === 1).length,
    ),
  );
  expect(things).toBeGreaterThan(2);
  expect(heads).toBeGreaterThan(2 * things);
});

test('after an outage past the timeout, an ICE restart and a renegotiation, state comes back @firefox', async ({
  a,
  b,
  relay,
}) => {
  await joinPair(a, b, { relay, game: { timeoutMs: 3000 } });
  await expectStateFlows(a, b);
  relay.set({ down: true });
  await eventually(b, () => story()).toEqual(['join', 'timeout']);
  relay.set({ down: false });
  await a.evaluate(() => pc.restartIce());
  await negotiate(a, b);
  await eventually(b, () => seenX('Head1', 1)).toEqual([1]);
  await b.evaluate(() => void pc.addTrack(camera()));
  await negotiate(b, a);
  await expectStateFlows(a, b, 2);
  expect(await b.evaluate(() => [story(), errors()])).toEqual([['join', 'timeout', 'join'], []]);
});

test('more carriers give Firefox more packets a second @firefox', async ({ a, b }) => {
  await joinPair(a, b, { link: { carriers: 3, maxBitrate: 5_000_000 } });
  await a.evaluate(
    () =>
      void setInterval(
        () => range(100).forEach((id) => game.publish(restless(id, performance.now()))),
        10,
      ),
  );
  await eventually(b, async () => (await link.stats()).receiveBitrate).toBeGreaterThan(
    2 * 50 * 1180 * 8,
  );
  expect(await b.evaluate(() => [story(), errors()])).toEqual([['join'], []]);
});

test('simulate impairs what a link receives, and capturePacket shows a packet', async ({
  a,
  b,
}) => {
  await joinPair(a, b);
  await b.evaluate(() => link.simulate({ loss: 0.3, delayMs: 200 }));
  await a.evaluate(() => void setInterval(() => game.publish(head(1, 5)), 10));
  await eventually(b, () =>
    link.stats().then(({ loss, roundTripMs }) => loss > 0.15 && roundTripMs > 199),
  ).toBe(true);
  // By now the head goes as a delta.
  await packetsPass(a, 100);
  await eventually(b, async () =>
    codec.decode((await link.capturePacket()).payload).map(({ type }) => type),
  ).toContain('Head1');
});
