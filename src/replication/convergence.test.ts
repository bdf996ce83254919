import { describe, expect, test } from 'vitest';
import { encode } from '../codec/index.js';
import { MAX_GROUP_BYTES, MAX_OBJECT_BYTES, MAX_PACKET_BYTES } from '../common/limits.js';
import { bitrateOf, head, Network, thing } from './testing/network.js';

const range = (count) => Array.from({ length: count }, (_, index) => index);
const xs = (player) =>
  Object.fromEntries([...player.view.values()].map((o) => [o.id, o.position.x]));
const blob = (size, fill) => ({
  type: 'Unknown',
  tag: 20000,
  data: Uint8Array.from(range(size), (i) => (i ? i * fill : 1)),
});

function pair(seed, conditions, options, how = 'connect') {
  const network = new Network(seed);
  const [a, b] = [network.player(), network.player()];
  return { network, a, b, ...network[how](a, b, conditions, options) };
}

test('3,000 schedules of loss, bursts, reordering, duplicates, partitions and skew', () => {
  for (let seed = 0; seed < 3000; seed++) {
    const network = new Network(seed);
    const { random } = network;
    // Some clocks start just short of the header's 32-bit wrap.
    const clock = () => ({
      skew: random() < 0.3 ? 2 ** 32 / 10 - 1000 : random() * 3.6e6,
      drift: (random() - 0.5) * 1e-3,
    });
    const [a, b] = [network.player(clock()), network.player(clock())];
    const conditions = {
      loss: random() * 0.25,
      burst: random() < 0.5 ? 0 : 1.5,
      delay: random() * 100,
      jitter: random() * 200,
      duplicates: random() * 0.2,
    };
    const { there } = network[seed % 3 ? 'connect' : 'broadcast'](a, b, conditions, {
      frameMs: seed % 5 ? 0 : 20,
    });
    const newest = new Map();
    b.listeners.push(({ kind, object }) => {
      if (kind !== 'state') return;
      if (object.position.x <= newest.get(object.id)) throw new Error(`Seed ${seed} went back`);
      newest.set(object.id, object.position.x);
    });

    const truth = {};
    const partitionAt = Math.floor(random() * 60);
    network.run(2000, 50, (step) => {
      there.down = step >= partitionAt && step < partitionAt + 15;
      const ids = range(8).filter(() => random() < 0.3);
      for (const id of ids) truth[id] = step;
      if (random() < 0.5) a.publish(ids.map((id) => thing(id, step)));
      else for (const id of ids) a.publish(thing(id, step));
      const doomed = Math.floor(random() * 30);
      delete truth[doomed];
      a.remove(3, doomed);
    });
    there.down = false;
    network.run(2500);

    expect(xs(b), `seed ${seed}`).toEqual(truth);
    expect(
      [b.of('join').length, b.of('leave').length, b.of('error').length],
      `seed ${seed}`,
    ).toEqual([1, 0, 0]);
  }
});

test.each([
  ['connect', 0],
  ['broadcast', 0],
  ['connect', 20],
])(
  '200 objects match within 2 s with a fifth lost and a 100 ms round trip (%s, frames of %i ms)',
  (how, frameMs) => {
    for (let seed = 0; seed < 60; seed++) {
      const { network, a, b } = pair(seed, { loss: 0.2, delay: 50 }, { frameMs }, how);
      network.run(1000, 100, (step) => range(200).forEach((id) => a.publish(thing(id, step))));
      for (const id of range(200)) {
        if (id % 4) a.publish(thing(id, 99));
        else a.remove(3, id);
      }
      network.run(2000);
      expect(xs(b), `seed ${seed}`).toEqual(
        Object.fromEntries(
          range(200)
            .filter((id) => id % 4)
            .map((id) => [id, 99]),
        ),
      );
    }
  },
);

test('nothing goes back across the wrap of the sequence number and of the 16-bit time', () => {
  const { network, a, b, stream } = pair(
    1,
    { jitter: 30, duplicates: 0.1 },
    { maxBitrate: 5e6 },
    'broadcast',
  );
  network.run(80_000, 1, (step) => a.publish({ ...head(1, step), time: step % 65536 }));
  network.run(200);
  const seen = b.of('state').map(({ object }) => object.position.x);
  expect(stream.sent.length).toBeGreaterThan(70_000);
  expect(seen.every((x, index) => !index || x > seen[index - 1])).toBe(true);
  expect(seen.at(-1)).toBe(79_999);
});

test('with no way back, a final change is repeated ever more slowly, and raises one event', () => {
  const { network, a, b, stream } = pair(1, {}, {}, 'broadcast');
  network.run(3000);
  a.publish(head(1, 5));
  network.run(40_000);
  const sends = stream.sent.filter(({ packet }) => packet.length > 55).map(({ at }) => at - 3000);
  expect(sends.filter((at) => at < 2000)).toHaveLength(12);
  expect(sends.at(-1) - sends.at(-2)).toBeGreaterThan(1400);
  expect(b.of('state')).toHaveLength(1);
  expect(bitrateOf(stream, 20_000, network.now)).toBeLessThan(1500);
});

describe('a newcomer, after ten minutes of rest', () => {
  test('that cannot ask has the state within 3 s, with its true age', () => {
    const { network, a, stream } = pair(1, {}, {}, 'broadcast');
    range(50).forEach((id) => a.publish(thing(id, id)));
    network.run(600_000);
    const viewer = network.player({ skew: 5e6 });
    network.path(stream, viewer, network.link(viewer));
    network.run(3000);
    expect(viewer.view.size).toBe(50);
    expect(viewer.of('state')[0].time + viewer.of('join')[0].offset).toBeCloseTo(5e6 + 20, 0);
  });

  test('that can ask has it a round trip after the first packet', () => {
    const { network, a, b, there } = pair(1);
    a.publish(thing(1, 7));
    network.run(590_000);
    there.down = true;
    network.run(10_000);
    there.down = false;
    network.run(1000);
    expect(b.of('state').at(-1).at - b.of('join')[1].at).toBeLessThan(50);
    expect(xs(b)).toEqual({ 1: 7 });
  });
});

test('an array that fits a packet is never seen torn, even when one member moves on alone', () => {
  for (let seed = 0; seed < 200; seed++) {
    const { network, a, b } = pair(
      seed,
      { loss: 0.4, jitter: 80 },
      seed % 2 ? { room: 300, frameMs: 20 } : {},
    );
    network.run(1500, 1, (ms) => {
      if (ms % 200 === 0) a.publish(range(10).map((id) => thing(id, ms)));
      if (ms % 200 === 10) a.publish(thing(0, ms));
      const [first, ...rest] = range(10).map((id) => b.view.get(`3:${id}`)?.position.x ?? -1);
      if (new Set(rest).size > 1 || first < rest[0]) throw new Error(`Seed ${seed} tore`);
    });
    expect(b.view.size).toBeGreaterThan(0);
  }
});

test('the largest array that fits is one packet, and a larger one is split between objects', () => {
  const fitting = Math.floor(MAX_GROUP_BYTES / encode(thing(1, 0)).length);
  for (const count of [fitting, 3 * fitting]) {
    const { network, a, b } = pair(1);
    network.run(3000);
    a.publish(range(count).map((id) => thing(id, 1)));
    network.run(100);
    expect(b.view.size).toBe(count);
    const arrivals = new Set(b.of('state').map(({ at }) => at));
    expect(arrivals.size === 1).toBe(count === fitting);
  }
});

describe('an object larger than a packet', () => {
  test.each(['connect', 'broadcast'])('arrives under loss and delays no pose (%s)', (how) => {
    const { network, a, b, stream } = pair(1, { loss: 0.1 }, {}, how);
    const large = blob(MAX_OBJECT_BYTES - 10, 7);
    a.publish(large);
    network.run(30_000, 33, (step) => a.publish(head(1, step), { priority: 10 }));
    expect(Buffer.compare(b.view.get('20000:1').data, large.data)).toBe(0);
    const poses = b.of('state').filter(({ object }) => object.type === 'Head1');
    expect(Math.max(...poses.map(({ at, time }) => at - time))).toBeLessThanOrEqual(22);
    expect(Math.max(...stream.sent.map(({ packet }) => packet.length))).toBeLessThanOrEqual(
      MAX_PACKET_BYTES,
    );
  });

  test('is sent little more than once where the receiver can acknowledge', () => {
    const { network, a, b, stream } = pair(1, { loss: 0.1 });
    a.publish(blob(256_000, 3));
    network.run(60_000);
    expect(b.of('state')[0].at).toBeLessThan(6000);
    expect(stream.sent.reduce((sum, { packet }) => sum + packet.length, 0)).toBeLessThan(
      1.4 * 256_000,
    );
  });

  test('that changes faster than it can be sent still arrives, and ends as the newest', () => {
    const { network, a, b } = pair(1);
    network.run(5000, 100, (step) => a.publish(blob(50_000, step)));
    expect(b.of('state').length).toBeGreaterThan(4);
    network.run(2000);
    expect(Buffer.compare(b.view.get('20000:1').data, blob(50_000, 49).data)).toBe(0);
  });
});

test('orientation is right to 0.25° at every angle, and most cost no extra byte', () => {
  const { network, a, b, stream } = pair(1, { delay: 0 }, { maxBitrate: 5e6 });
  const gaussian = () =>
    Math.sqrt(-2 * Math.log(1 - network.random())) * Math.cos(2 * Math.PI * network.random());
  const truths = range(20_000).map((index) => {
    // Every other one is close to a half turn, where the plain form is at its worst.
    const parts = [gaussian(), gaussian(), gaussian(), gaussian() * (index % 2 ? 0.03 : 1)];
    const [x, y, z, w] = parts.map((part) => part / Math.hypot(...parts));
    return { x, y, z, w };
  });
  network.run(4 * truths.length, 4, (index) => a.publish(head(1, index, truths[index])));

  const degrees = b.of('state').flatMap(({ object: { position, rotation, rotationIn1s } }) =>
    [rotation, rotationIn1s].map(({ x, y, z, w }) => {
      const q = truths[position.x];
      const dot = Math.abs(x * q.x + y * q.y + z * q.z + w * q.w) / Math.hypot(x, y, z, w);
      return (360 / Math.PI) * Math.acos(Math.min(1, dot));
    }),
  );
  expect(degrees).toHaveLength(2 * truths.length);
  expect(degrees.reduce((worst, value) => Math.max(worst, value))).toBeLessThan(0.25);
  const refined = stream.sent.filter(
    ({ at, packet }) => at % 8 === 0 && Buffer.from(packet).includes('dfff0204', 'hex'),
  );
  expect(refined.length / (truths.length / 2)).toBeLessThan(0.1);
});

test('peers set to different dialects understand each other', () => {
  const network = new Network(1);
  const [a, b] = [network.player({ dialect: 'draft' }), network.player()];
  network.connect(a, b);
  a.publish(thing(1, 2, { parent: 9 }));
  b.publish(thing(1, 3, { scale: { x: 1, y: 2, z: 3 } }));
  network.run(100);
  expect(b.view.get('3:1')).toEqual(thing(1, 2, { parent: 9 }));
  expect(a.view.get('3:1')).toEqual(thing(1, 3, { scale: { x: 1, y: 2, z: 3 } }));
});

test('the same state on a carrier, voice and video is one peer and one event', () => {
  const network = new Network(1);
  const [a, b] = [network.player(), network.player()];
  for (const [medium, frameMs, delay] of [
    ['carrier', 0, 20],
    ['audio', 20, 5],
    ['video', 33, 60],
  ]) {
    network.broadcast(a, b, { delay }, { medium, frameMs, source: { scope: 'one connection' } });
  }
  network.run(2000, 100, (step) => a.publish(head(1, step)));
  expect(b.of('join')).toHaveLength(1);
  expect(b.of('state').map(({ object }) => object.position.x)).toEqual(range(20));
});
