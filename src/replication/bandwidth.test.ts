import { expect, test } from 'vitest';
import { bitrateOf, head, Network, thing } from './testing/network.js';

const range = (count) => Array.from({ length: count }, (_, index) => index);

function pair(seed, conditions, options) {
  const network = new Network(seed);
  const [a, b] = [network.player(), network.player()];
  return { network, a, b, ...network.connect(a, b, conditions, options) };
}

/** Nothing in it but x follows from its last state, so a delta saves little. */
function restless(id, { now, random }) {
  const any = () => (random() - 0.5) * 10 ** (60 * random() - 30);
  const parts = range(4).map(() => random() - 0.5);
  const [x, y, z, w] = parts.map((part) => part / Math.hypot(...parts));
  const scale = { x: any(), y: any(), z: any() };
  const position = { x: now, y: any(), z: any() };
  return thing(id, now, {
    position,
    scale,
    rotation: { x, y, z, w },
    time: (65_536 * random()) | 0,
  });
}

/** 200 objects at 20 Hz are 1.18 Mbit/s. Returns the head's age at each moment. */
function overload({ network, a, b }, ms) {
  const ages = [];
  const start = network.now;
  network.run(ms, 10, (step) => {
    if (step % 5 === 0) range(200).forEach((id) => a.publish(restless(id, network)));
    if (step % 3 === 0) a.publish(head(1, network.now), { priority: 10 });
    ages.push(network.now - (b.view.get('1:1')?.position.x ?? start));
  });
  return ages;
}

test('behind 300 kbit/s with a deep queue, offered four times that, the head stays under 250 ms old', () => {
  for (let seed = 0; seed < 10; seed += 4) {
    const link = pair(seed, { bitrate: 300_000, delay: 25, jitter: seed }, { maxBitrate: 5e6 });
    link.network.run(seed * 37);
    expect(Math.max(...overload(link, 40_000)), `seed ${seed}`).toBeLessThan(250);
    expect(bitrateOf(link.stream, 5000, link.network.now)).toBeGreaterThan(240_000);
    const oldest = Math.min(...range(200).map((id) => link.b.view.get(`3:${id}`).position.x));
    expect(link.network.now - oldest).toBeLessThan(700);
  }
});

test('a bottleneck that comes mid-game is drained within 3 s, and the rate returns when it goes', () => {
  const link = pair(1, { delay: 25 }, { maxBitrate: 5e6 });
  overload(link, 5000);
  link.there.bitrate = 300_000;
  expect(Math.max(...overload(link, 15_000).slice(300))).toBeLessThan(250);
  link.there.bitrate = Infinity;
  overload(link, 10_000);
  expect(bitrateOf(link.stream, link.network.now - 2000, link.network.now)).toBeGreaterThan(1.15e6);
});

test('a path that grows longer is not taken for a queue for long', () => {
  for (const seed of [0, 1, 4, 5]) {
    const link = pair(seed, { delay: 5, loss: seed % 2 ? 0.2 : 0, jitter: 3 * seed });
    overload(link, 3000);
    link.there.delay = link.back.delay = 50;
    overload(link, 9000);
    const bitrate = bitrateOf(link.stream, link.network.now - 2000, link.network.now);
    expect(bitrate, `seed ${seed}`).toBeGreaterThan(700_000);
  }
});

test('random loss and jitter are no reason to back off', () => {
  const link = pair(1, { loss: 0.2, delay: 50, jitter: 30 }, { maxBitrate: 5e6 });
  overload(link, 20_000);
  expect(bitrateOf(link.stream, 4000, link.network.now)).toBeGreaterThan(1.15e6);
});

test('brief stalls, as on Wi-Fi or a busy machine, cost little of the rate', () => {
  const link = pair(1, { loss: 0.1, delay: 20, jitter: 5 });
  for (let count = 0; count < 40; count++) {
    link.there.stalledUntil = link.network.now + 110;
    overload(link, 500);
  }
  expect(bitrateOf(link.stream, 5000, link.network.now)).toBeGreaterThan(700_000);
});

test('the cap holds, and no priority starves, even one that keeps changing', () => {
  const { network, a, b, stream } = pair(1, {}, { maxBitrate: 100_000 });
  network.run(30_000, 20, (step) => {
    for (const id of range(100)) a.publish(restless(id, network), { priority: 20 });
    a.publish(thing(100, network.now), { priority: 1 + (step % 2) });
  });
  const updates = (id) => b.of('state').filter(({ object }) => object.id === id).length;
  expect(bitrateOf(stream, 1000, network.now)).toBeLessThan(101_000);
  expect(updates(100)).toBeGreaterThan(2);
  expect(updates(0)).toBeGreaterThan(5 * updates(100));
});

test('on 50 frames a second a faster publisher is coalesced, never queued', () => {
  const { network, a, b, linkA } = pair(1, { delay: 10 }, { frameMs: 20 });
  network.run(5000, 2, () => a.publish(head(1, network.now)));
  expect(Math.max(...b.of('state').map(({ at, time }) => at - time))).toBeLessThanOrEqual(12);
  expect(linkA.stats(a.now).dropped.superseded).toBeGreaterThan(2200);
});

test('interest hides an object from one link alone, and brings it back', () => {
  const { network, a, b, linkA } = pair(1, { loss: 0.2 });
  const c = network.player();
  network.connect(a, c);
  a.replica.setVisible(linkA, '3:2', false, a.now);
  a.publish([thing(1, 1), thing(2, 1)]);
  network.run(2000);
  expect([...b.view.keys()]).toEqual(['3:1']);

  a.replica.setVisible(linkA, '3:1', false, a.now);
  a.replica.setVisible(linkA, '3:2', true, a.now);
  a.wake();
  network.run(2000);
  expect([...b.view.keys()]).toEqual(['3:2']);
  expect(c.events.map(({ kind }) => kind).filter((kind) => kind !== 'clock')).toEqual([
    'join',
    'state',
    'state',
  ]);
});

test('stats give the round trip, loss, jitter, bitrates, age and drops', () => {
  const { network, a, b, linkA, linkB, stream } = pair(1, {
    loss: 0.1,
    delay: 40,
    jitter: 20,
    duplicates: 0.05,
  });
  network.run(20_000, 10, (step) => a.publish(head(1, step)));
  const [sent, received] = [linkA.stats(a.now), linkB.stats(b.now)];
  const near = (value, target, margin) => expect(Math.abs(value - target)).toBeLessThan(margin);
  near(sent.roundTripMs, 100, 22);
  near(sent.outgoingLoss, 0.1, 0.05);
  near(sent.sendBitrate, bitrateOf(stream, 0, network.now), 5000);
  near(received.receiveBitrate, 0.95 * sent.sendBitrate, 12_000);
  near(received.loss, 0.1, 0.05);
  near(received.jitterMs, 7, 3);
  near(received.stateAgeMs, 50, 8);
  expect(received.dropped.duplicate).toBeGreaterThan(50);
  expect(received.dropped.late).toBeGreaterThan(50);
  expect(sent.packetsSent).toBe(stream.sent.length);
});

test.each([
  [5, 100],
  [100, 5],
])('the age of state follows a path that changes from %i ms to %i, and stays there', (from, to) => {
  const { network, a, linkB, b, there, back } = pair(1, { delay: from });
  network.run(21_000, 50, (step) => a.publish(head(1, step)));
  there.delay = back.delay = to;
  network.run(2500, 50, (step) => a.publish(head(1, step)));
  const errors = [];
  network.run(25_000, 50, (step) => {
    a.publish(head(1, step));
    errors.push(Math.abs(linkB.stats(b.now).stateAgeMs - to));
  });
  expect(Math.max(...errors)).toBeLessThan(10);
});

test('in a room behind an SFU, what each player sends does not grow with the room', () => {
  const bitrates = [4, 32].map((size) => {
    const network = new Network(size);
    const players = range(size).map(() => network.player());
    const streams = players.map((player) => network.stream(player, network.link(player)));
    for (const player of players) {
      const downlink = network.link(player);
      for (const stream of streams)
        if (stream.from !== player) network.path(stream, player, downlink);
    }
    network.run(5000, 33, (step) => players.forEach((player) => player.publish(head(1, step))));
    expect(players.every(({ seen }) => seen.size === size - 1)).toBe(true);
    return bitrateOf(streams[0], 0, network.now);
  });
  expect(bitrates[1]).toBeLessThan(1.1 * bitrates[0]);
});

test('an idle link is quieter while it loses nothing, and on its guard once it does', () => {
  const { network, stream, there, b } = pair(1, {});
  const packetsIn = (ms) => {
    const before = stream.sent.length;
    network.run(ms);
    return stream.sent.length - before;
  };
  network.run(5000);
  expect(packetsIn(19_000)).toBe(20);
  there.loss = 0.2;
  network.run(20_000);
  expect(packetsIn(70_000)).toBe(100);
  expect(b.of('leave')).toEqual([]);
});
