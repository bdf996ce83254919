// Messages, over real connections.

import { both, eventually, expect, lasting, negotiate, test } from './support/fixtures.js';

const connect = (pages, options = {}) =>
  both(
    pages,
    (options) => void (window.link = start({ types: [Hit, Upload] }).connect(pc, options)),
    options,
  );

test('500 messages arrive in place through 25% loss and an outage, from before the first offer @mixed', async ({
  a,
  b,
  relay,
}) => {
  await connect([a, b]);
  await a.evaluate(() => {
    window.sends = [game.send(hit(0))];
    game.on('join', ({ peer }) => sends.push(game.send(hit(1), { to: peer })));
  });
  await negotiate(a, b, { relay });
  await eventually(a, () => game.peers.size).toBe(1);
  await b.evaluate(() => {
    window.found = 0;
    game.on(
      'Hit',
      ({ peer, message }) => (found += +(message.id > 1 && !!peer.get('Object1', message.id))),
    );
  });
  relay.set({ loss: 0.25, delayMs: 20 });
  const sending = a.evaluate(async () => {
    for (const id of range(500).slice(2)) {
      game.publish(thing(id, 0));
      sends.push(game.send(hit(id)));
      await sleep(6);
    }
    await Promise.all(sends);
  });
  await eventually(b, () => hits().length).toBeGreaterThan(20);
  relay.set({ down: true });
  await lasting(2500);
  relay.set({ down: false });
  await sending;
  await eventually(b, () => hits()).toEqual([...Array(500).keys()]);
  expect(await b.evaluate(() => [found, story(), errors()])).toEqual([498, ['join'], []]);
});

test('256 kB arrive whole while a head stays fresh, and a blocked page misses nothing @firefox', async ({
  a,
  b,
}) => {
  await connect([a, b], { carriers: 2 });
  await negotiate(a, b);
  await a.evaluate(async () => {
    let step = 0;
    const timer = setInterval(() => game.publish(head(1, step++)), 33);
    await game.send({ type: 'Upload', data: new Uint8Array(256 * 1024).map((_, at) => at % 251) });
    clearInterval(timer);
    window.steps = step;
  });
  const isWhole = () =>
    log
      .find(({ type }) => type === 'Upload')
      ?.message.data.every((byte, at, { length }) => length === 262_144 && byte === at % 251);
  await eventually(b, isWhole).toBe(true);
  const heads = await b.evaluate(() => log.filter(({ type }) => type === 'Head1').length);
  expect(heads).toBeGreaterThan(0.8 * (await a.evaluate(() => steps)));

  await Promise.all([
    b.evaluate(() => {
      for (const until = performance.now() + 2500; performance.now() < until;);
    }),
    a.evaluate(() =>
      Promise.all(range(6000).map((id) => game.send(hit(id)))).then(() => undefined),
    ),
  ]);
  await eventually(b, () => hits().length).toBe(6000);
  expect(await b.evaluate(() => hits().every((id, at) => id === at))).toBe(true);
});

test('messages ride on attached media, and a one-way call says that there is no way back', async ({
  a,
  b,
}) => {
  await a.evaluate(() => {
    const transceiver = pc.addTransceiver(camera());
    start({ types: [Hit], timeoutMs: 2000 }).attach(transceiver);
    window.first = game.send(hit(0));
  });
  await b.evaluate(() => {
    start({ types: [Hit], timeoutMs: 2000 });
    pc.addTrack(camera());
    game.attach((window.transceiver = pc.getTransceivers()[0]));
  });
  await negotiate(a, b);
  await a.evaluate(() => Promise.all([first, game.send(hit(1))]));
  await b.evaluate(() => game.send(hit(2)));
  expect(await both([a, b], () => hits())).toEqual([[2], [0, 1]]);

  await b.evaluate(() => transceiver.sender.replaceTrack(null));
  expect(await b.evaluate(() => game.send(hit(3)).catch(({ code }) => code))).toBe(
    'peer-unreachable',
  );
});

test('a new connection carries on where a closed one stopped', async ({ a, b, relay }) => {
  await connect([a, b], { peer: 'other' });
  await negotiate(a, b, { relay });
  await a.evaluate(() => game.send(hit(0)));
  relay.back.down = true;
  await a.evaluate(() => void (window.sends = [game.send(hit(1))]));
  await eventually(b, () => hits()).toEqual([0, 1]);
  relay.there.down = true;
  await a.evaluate(() => void sends.push(game.send(hit(2))));
  await both([a, b], async () => {
    await link.close();
    game.connect((window.second = new RTCPeerConnection()), { peer: 'other' });
  });
  await a.evaluate(() => void sends.push(game.send(hit(3))));
  await negotiate(a, b, { names: ['second', 'second'] });
  await a.evaluate(() => Promise.all(sends));
  await eventually(b, () => hits()).toEqual([0, 1, 2, 3]);
});

test('a player who leaves is named to a send that is awaited, and raises nothing for the rest', async ({
  a,
  b,
  relay,
}) => {
  const printed = [];
  a.on('console', (line) => printed.push(line.text()));
  await connect([a, b], { peer: 'other' });
  await negotiate(a, b, { relay });
  await a.evaluate(() => game.send(hit(0)));
  relay.there.down = true;
  await a.evaluate(() => {
    for (const id of range(50)) game.send(hit(id));
    window.outcome = game.send(hit(50)).catch(({ code, missed }) => [code, missed]);
  });
  await b.evaluate(() => game.close());
  expect(await a.evaluate(() => outcome)).toEqual([
    'peer-left',
    [{ peer: 'other', code: 'peer-left' }],
  ]);
  expect([printed, await a.evaluate(() => errors())]).toEqual([[], []]);
});
