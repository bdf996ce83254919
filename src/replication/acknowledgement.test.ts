// A two-way link: what is acknowledged rests, and what is not is sent until it is.

import { describe, expect, test } from 'vitest';
import { decode } from '../codec/index.js';
import { MAX_OBJECTS, MAX_TOMBSTONES } from '../common/limits.js';
import { forge } from './testing/forgery.js';
import { bitrateOf, head, Network, thing } from './testing/network.js';
import { HEADER_BYTES } from './wire/packet.js';
import { RecordTag } from './wire/records.js';

const range = (count) => Array.from({ length: count }, (_, index) => index);
const tagsIn = ({ packet }) =>
  decode(packet.subarray(HEADER_BYTES)).map(({ type, tag }) => tag ?? type);

function pair(seed, conditions, options) {
  const network = new Network(seed);
  const [a, b] = [network.player(), network.player()];
  return { network, a, b, ...network.connect(a, b, conditions, options) };
}

/** Moves one object 150 times at 30 Hz, and returns how long each move that arrived took. */
function movesOf({ network, a, b }) {
  const before = b.events.length;
  network.run(150 * 33, 33, (step) => a.publish(thing(20_000, step)));
  network.run(500);
  return b.events
    .slice(before)
    .flatMap(({ kind, at, time }) => (kind === 'state' ? at - time : []));
}

test('10,000 resting objects cost what none do, and one that moves beside them arrives as if alone', () => {
  const [crowded, alone] = [pair(1), pair(1)];
  crowded.a.publish(range(10_000).map((id) => thing(id, id)));
  for (const { network } of [crowded, alone]) network.run(30_000);
  expect(crowded.b.view.size).toBe(10_000);
  const copies = crowded.stream.sent.flatMap(tagsIn).filter((tag) => tag === 'Object1').length;
  expect(copies).toBeLessThan(10_100);
  for (const stream of ['stream', 'backStream'])
    expect(bitrateOf(crowded[stream], 10_000, 30_000)).toBeLessThan(1000);
  const moves = movesOf(crowded);
  expect(moves).toHaveLength(150);
  expect(moves).toEqual(movesOf(alone));
});

test('an object that moves is not held up while a newcomer is sent 10,000 others', () => {
  const network = new Network(1);
  const [a, b] = [network.player(), network.player()];
  a.publish(range(10_000).map((id) => thing(id, id)));
  network.connect(a, b);
  network.run(3000, 33, (step) => a.publish(thing(20_000, step)));
  const moves = b.of('state').filter(({ object }) => object.id === 20_000);
  expect(b.view.size).toBeGreaterThan(5000);
  expect(moves).toHaveLength(91);
  expect(Math.max(...moves.map(({ at, time }) => at - time))).toBeLessThanOrEqual(21);
});

test.each([
  ['once where the ack beats the early copy', 10, [0]],
  ['again early where the round trip is long', 50, [0, 70]],
])('a last change is sent %s', (_, delay, times) => {
  const { network, a, stream } = pair(1, { delay });
  network.run(3000);
  a.publish(head(1, 5));
  network.run(30_000);
  const sends = stream.sent.filter((sent) => tagsIn(sent).includes('Head1'));
  expect(sends.map(({ at }) => at - 3000)).toEqual(times);
});

test('of a large scene, little more than what was lost is sent again', () => {
  const { network, a, b, stream } = pair(1, { loss: 0.1, delay: 50 });
  a.publish(range(5000).map((id) => thing(id, id)));
  network.run(8000);
  expect(b.view.size).toBe(5000);
  expect(stream.sent.flatMap(tagsIn).filter((tag) => tag === 'Object1').length).toBeLessThan(6500);
});

test.each(['connect', 'broadcast'])(
  'with half of all packets lost, 100 objects converge within 3 s (%s)',
  (how) => {
    for (let seed = 0; seed < 300; seed++) {
      const network = new Network(seed);
      const [a, b] = [network.player({ timeoutMs: 30_000 }), network.player({ timeoutMs: 30_000 })];
      network[how](a, b, { loss: 0.5, delay: 50 }, { frameMs: seed % 2 ? 0 : 20 });
      network.run(2000);
      range(100).forEach((id) => a.publish(thing(id, 1)));
      network.run(3000);
      expect(b.view.size, `seed ${seed}`).toBe(100);
    }
  },
);

test('a state that was refused for want of room is not acknowledged, and gets in later', () => {
  const { network, a, b } = pair(1, {}, { maxBitrate: 1e7 });
  a.publish(range(MAX_OBJECTS).map((id) => thing(id, 0)));
  network.run(5000);
  a.publish(head(1, 1));
  network.run(10_000);
  expect(b.view.has('1:1')).toBe(false);
  a.remove(3, 0);
  network.run(1000);
  expect(b.view.has('1:1')).toBe(true);
});

test('a receiver that timed the sender out gets everything again, though its requests are lost', () => {
  const { network, a, b, there, back } = pair(1);
  back.tamper = (packet) =>
    forge(packet, (feedback) => (feedback.kind === 'request' ? [] : feedback));
  a.publish(range(50).map((id) => thing(id, id)));
  network.run(3000);
  there.down = true;
  network.run(6000);
  there.down = false;
  network.run(1500);
  expect([b.of('join').length, b.view.size]).toEqual([2, 50]);
});

test('an ack from before the receiver let go of its state is not believed after', () => {
  const { network, a, b, there, back, backStream } = pair(1);
  network.run(1000);
  a.publish({ type: 'Unknown', tag: 30_000, data: new Uint8Array(5000) });
  back.down = true;
  network.run(500);
  const stale = backStream.sent.filter(({ at }) => at >= 1000);
  there.down = true;
  network.run(4000, 500, () => back.deliver(backStream.sent.at(-1).packet));
  back.down = false;
  network.run(2000);
  // The receiver is back with nothing, and then only its old acks get through for a while.
  there.tamper = (packet) => (packet.length < 100 ? packet : undefined);
  there.down = false;
  network.run(1500);
  for (const { packet } of stale) back.deliver(packet);
  there.tamper = undefined;
  network.run(3000);
  expect([b.of('join').length, b.view.size]).toEqual([2, 1]);
});

test('carriers that share a stream report no loss', () => {
  const { network, a, b, stream, there, linkB } = pair(1);
  const second = network.path(stream, b, linkB, {}, there.source);
  for (const [turn, path] of [there, second].entries())
    path.tamper = (packet) => (packet[12] % 2 === turn ? packet : undefined);
  network.run(3000, 10, (step) => a.publish(head(1, step)));
  expect(b.of('state').length).toBeGreaterThan(290);
  expect(linkB.stats(b.now).loss).toBeLessThan(0.01);
});

describe('false acks harm only their sender', () => {
  const LIES = {
    'all packets': (ack) => ({
      ...ack,
      ranges: range(32).map((at) => ({ first: 2048 * at, count: 2048 })),
    }),
    'packets not yet sent': (ack) => ({ ...ack, ranges: [{ first: 30_000, count: 2 ** 50 }] }),
    'a new epoch each time': (ack, count) => ({ ...ack, epoch: count }),
    'an inventory each time': (ack, count) => ({ ...ack, inventoryRequests: count }),
    'nothing, ever': (ack) => ({ ...ack, ranges: [] }),
  };

  test.each(Object.keys(LIES))('%s', (name) => {
    const run = (isLying) => {
      const link = pair(1, {}, { maxBitrate: 300_000 });
      const { network, a } = link;
      const toLiar = network.connect(a, network.player(), {}, { maxBitrate: 300_000 });
      let count = 0;
      const lie = (feedback) =>
        feedback.kind === 'ack' ? LIES[name](feedback, ++count) : feedback;
      if (isLying) toLiar.back.tamper = (packet) => forge(packet, lie);
      a.publish(range(500).map((id) => thing(id, id)));
      network.run(3000);
      const moves = movesOf(link);
      expect(count > 10).toBe(isLying);
      expect(bitrateOf(toLiar.stream, 0, network.now)).toBeLessThan(305_000);
      return [moves, link.stream.sent.map(({ at }) => at), a.of('error')];
    };
    expect(run(true)).toEqual(run(false));
  });
});

test('removals for a peer that never acknowledges are bounded, and an inventory makes up for them', () => {
  const { network, a, b, stream, there, back } = pair(1, {}, { maxBitrate: 1e8 });
  a.publish(thing(0, 0));
  network.run(1000);
  there.tamper = (packet) => packet.subarray(0, HEADER_BYTES);
  back.tamper = (packet) =>
    forge(packet, (each) => (each.kind === 'ack' ? { ...each, ranges: [] } : each));
  a.remove(3, 0);
  network.run(2000, 1, (step) => {
    for (const id of range(100)) {
      a.publish(thing(1 + 100 * step + id, 0));
      a.remove(3, 1 + 100 * step + id);
    }
  });
  const since = stream.sent.length;
  there.tamper = back.tamper = undefined;
  network.run(20_000);
  const removals = stream.sent
    .slice(since)
    .flatMap(tagsIn)
    .filter((tag) => tag === RecordTag.removal);
  expect(removals.length).toBeLessThan(1.1 * MAX_TOMBSTONES);
  expect(b.view.size).toBe(0);
  expect(bitrateOf(stream, network.now - 5000, network.now)).toBeLessThan(2000);
});

test('frames too small for a page of the inventory still carry every repair', () => {
  const { network, a, b } = pair(1, { loss: 0.1 }, { room: 200, frameMs: 20 });
  for (const x of [0, 1]) {
    range(120).forEach((id) => a.publish(thing(1000 * id, x)));
    network.run(5000);
  }
  expect([...b.view.values()].map(({ position }) => position.x)).toEqual(range(120).fill(1));
});
