import fc from 'fast-check';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { defineType, encode } from '../codec/index.js';
import { SEEDED } from '../codec/testing/arbitraries.js';
import { avatarAt, PRECISION, Tank, tankAt, turn } from '../replication/testing/motion.js';
import { bitrateOf, head, thing } from '../replication/testing/network.js';
import { SharedWorld } from '../world/shared-world.js';
import { SimulatedRoom } from './testing/simulated-room.js';
import { TickCollector } from './tick-collector.js';

afterEach(() => void vi.useRealTimers());

const range = (count) => Array.from({ length: count }, (_, index) => index);

/** Only the sender is given the precision. */
function pair({ precision = PRECISION, types = [Tank], seed = 1, ...conditions } = {}) {
  const room = new SimulatedRoom(seed, { types, conditions });
  const [a, b] = [room.create('a', { precision }), room.create('b')];
  const { streams, there } = room.connect(a, b);
  room.network.run(1000);
  const events = [];
  for (const type of ['Object1', 'Head1', 'Hand2', ...types.map(({ name }) => name)])
    b.on(type, ({ object }) => events.push(object));
  return { network: room.network, a, b, peer: b.peers.get('a'), stream: streams[0], there, events };
}

function angleBetween(p, q) {
  const dot = p.x * q.x + p.y * q.y + p.z * q.z + p.w * q.w;
  const lengths = Math.hypot(p.x, p.y, p.z, p.w) * Math.hypot(q.x, q.y, q.z, q.w);
  return 2 * Math.acos(Math.min(1, Math.abs(dot) / lengths));
}

test('error never passes one step, however long the run', () => {
  const { network, a, peer } = pair({ delay: 5 });
  const worst = { distance: 0, angle: 0, x: 0, track: 0, length: 0 };
  const note = (name, error) => (worst[name] = Math.max(worst[name], Math.abs(error)));
  let t = 0;
  for (let step = 0; step < 6000; step++) {
    // Motion goes from a crawl to a rush and back.
    t += 10 ** (-2.8 + 2 * Math.sin(step / 150));
    const [avatar, tank] = [avatarAt(t), tankAt(t)];
    a.publish([...avatar, tank]);
    network.run(20);
    for (const { type, id, position, rotation, joints = [] } of avatar) {
      const got = peer.get(type, id);
      for (const axis of 'xyz') note('distance', got.position[axis] - position[axis]);
      joints.forEach((value, at) => note('distance', got.joints[at] - value));
      for (const each of [got.rotation, got.rotationIn1s])
        note('angle', angleBetween(each, rotation));
    }
    const { x, heading, turret, track, ammo, name } = peer.get('Tank', 1);
    note('x', x - tank.x);
    note('angle', heading - tank.heading);
    note('angle', angleBetween(turret, tank.turret));
    note('length', Math.hypot(...Object.values(turret)) - 1);
    note('track', track[1] - tank.track[1]);
    if (ammo !== tank.ammo || name !== tank.name) throw new Error(`Step ${step} is not exact`);
  }
  const steps = { ...PRECISION, x: 0.01, track: 0.25, length: 0.0005 };
  for (const [name, step] of Object.entries(steps)) {
    expect(worst[name], name).toBeLessThanOrEqual(step);
    expect(worst[name], name).toBeGreaterThan(0.3 * step);
  }
});

test.each([0.0002, 0.002, 0.006, 0.1, 5])(
  'any rotation is right to a step of %f rad, or to what an f16 holds',
  (angle) => {
    const { network, a, b, peer } = pair({ delay: 0, precision: { angle } });
    for (let step = 0; step < 2000; step++) {
      const parts = range(4).map((at) => (network.random() - 0.5) * (at === step % 8 ? 0.01 : 1));
      const [x, y, z, w] = parts.map((part) => part / Math.hypot(...parts));
      const rotation = { x, y, z, w };
      a.publish([head(1, 0, rotation), { ...tankAt(0), turret: rotation }]);
      network.run(5);
      for (const got of [peer.get('Head1', 1).rotation, peer.get('Tank', 1).turret])
        expect(angleBetween(got, rotation)).toBeLessThan(Math.max(angle, 0.001));
    }
    expect(b.errors).toEqual([]);
  },
);

test('jumps, huge values and odd steps give a value that is within a step, or the nearest that the type has', () => {
  const kinds = { f16: 65_000, f32: 3e38, f64: Number.MAX_VALUE };
  const cases = fc.constantFrom(...Object.keys(kinds)).chain((type) => {
    const within = (max) => fc.double({ min: -max, max, noNaN: true });
    const values = fc.array(
      fc.oneof(
        within(kinds[type]),
        fc.integer({ min: -6e4, max: 6e4 }).map((n) => n / 7),
      ),
      { minLength: 6 },
    );
    const steps = fc.oneof(
      fc.constantFrom(0.01, 1 / 3, 1 / 512, 25, Math.PI / 180),
      fc.double({ min: Number.MIN_VALUE, max: Number.MAX_VALUE, noNaN: true }),
    );
    return fc.tuple(fc.constant(type), steps, values);
  });
  const property = fc.property(cases, ([type, precision, values]) => {
    const fields = { rounded: { type, precision }, exact: type };
    const { network, a, b, peer } = pair({
      types: [defineType({ name: 'Dot', tag: 20_000, fields })],
    });
    for (const value of values) {
      a.publish({ type: 'Dot', id: 1, rounded: value, exact: value });
      network.run(150);
      const { rounded, exact } = peer.get('Dot', 1);
      expect(Math.abs(rounded - value)).toBeLessThanOrEqual(
        Math.max(precision, Math.abs(exact - value)),
      );
    }
    expect(b.errors).toEqual([]);
  });
  fc.assert(property, { ...SEEDED, numRuns: 200 });
});

test('a step that makes no sense is a clear error', () => {
  const room = new SimulatedRoom(1);
  for (const step of [0, -1, NaN, Infinity, '0.01', null]) {
    expect(() => room.create('a', { precision: { distance: step } })).toThrow(
      expect.objectContaining({ code: 'invalid-value', path: 'precision.distance' }),
    );
    expect(() =>
      defineType({ name: 'A', tag: 20_000, fields: { x: { type: 'f32', precision: step } } }),
    ).toThrow(expect.objectContaining({ code: 'invalid-type', path: 'A.x' }));
  }
  for (const precision of [0.01, { position: 0.01 }, null])
    expect(() => room.create('a', { precision })).toThrow(
      /precision must be \{ distance, angle \}/,
    );
  expect(() =>
    defineType({ name: 'A', tag: 20_000, fields: { x: { type: 'u8', precision: 2 } } }),
  ).toThrow(/A\.x/);
});

test('the codec does not round', () => {
  const exact = defineType({
    ...Tank,
    fields: { ...Tank.fields, x: 'f32', track: { type: 'array', of: 'f64' } },
  });
  expect(encode(tankAt(0.123), { types: [Tank] })).toEqual(
    encode(tankAt(0.123), { types: [exact] }),
  );
});

describe('a change too small to show', () => {
  test('raises no event, and costs nothing, even in the middle between two steps', () => {
    const { network, a, stream, events } = pair();
    const noise = (size) => size * (2 * network.random() - 1);
    const publish = () =>
      a.publish(
        range(200).map((id) => ({
          ...thing(id, 0),
          time: undefined,
          position: { x: 0.0005 + noise(0.0004), y: id + noise(0.0004), z: noise(0.0004) },
          rotation: turn(id + noise(0.0002)),
        })),
      );
    network.run(3000, 16, publish);
    const [since, sendState] = [network.now, vi.spyOn(a.player, 'publish')];
    network.run(10_000, 16, publish);
    expect(events).toHaveLength(200);
    expect(sendState.mock.calls.flatMap(([objects]) => objects)).toEqual([]);
    expect(bitrateOf(stream, since, network.now)).toBeLessThan(1500);
  });

  test('raises no event after motion either, unless the last move was lost', () => {
    for (const isLost of [false, true]) {
      const { network, a, there, events } = pair();
      for (const x of [1, 2, 3, 3.0001, 3.0002]) {
        there.down = isLost && x === 3;
        a.publish(thing(1, x));
        network.run(20);
      }
      network.run(500);
      expect(events.map(({ position }) => position.x)).toEqual([1, 2, 3]);
    }
  });

  test('is still a change if it is a teleport, an input, a new life, or of a type with no precision', () => {
    const Flag = defineType({ name: 'Flag', tag: 20_001, fields: { x: 'f32' } });
    const { network, a, events } = pair({ types: [Flag] });
    const flag = { type: 'Flag', id: 1, x: 0 };
    const steps = [
      () => a.publish([thing(1, 0), flag]),
      () => a.publish(thing(1, 0), { teleport: true }),
      () => a.publish(thing(1, 0), { history: 2 }),
      () => (a.remove('Object1', 1), a.publish(thing(1, 0))),
      () => a.publish([thing(1, 0), flag]),
      () => a.publish([thing(1, 5), thing(1, 0)]),
    ];
    network.run(200 * steps.length, 200, (step) => steps[step]());
    expect(events.map(({ type, position }) => position?.x ?? type)).toEqual([
      0,
      'Flag',
      0,
      0,
      0,
      'Flag',
      5,
      0,
    ]);
  });

  test('hides no wrong value', () => {
    const { a } = pair();
    const [, hand] = avatarAt(0);
    a.publish([thing(1, 0), hand, tankAt(0)]);
    for (const wrong of [
      thing(1, '0'),
      thing(1, NaN),
      thing(1, 0, { time: -1 }),
      thing(1, 0, { active: 1 }),
      thing(1, 0, { scale: undefined }),
      thing(1, 0, { rotation: { x: 0, y: 0, z: 0, w: 2 } }),
      thing(1, 0, { parent: null }),
      { ...hand, joints: hand.joints.slice(3) },
      { ...tankAt(0), track: { length: 2, 0: 0, 1: 0 } },
    ])
      expect(() => a.publish(wrong)).toThrow(expect.objectContaining({ code: 'invalid-value' }));
  });

  test('does not let an array be seen torn', () => {
    for (let seed = 0; seed < 40; seed++) {
      const { network, a, b } = pair({ seed, loss: 0.3 });
      // One part moves and then the other, so that they are never over one apart.
      network.run(2000, 1, (ms) => {
        if (ms % 20 === 0) a.publish([thing(1, Math.ceil(ms / 40)), thing(2, Math.floor(ms / 40))]);
        const [x1, x2] = [1, 2].map((id) => b.player.view.get(`3:${id}`)?.position.x ?? 0);
        if (x1 !== x2 && x1 !== x2 + 1) throw new Error(`Seed ${seed} tore: ${x1} and ${x2}`);
      });
      expect(b.player.view.size).toBe(2);
    }
  });
});

describe('drawing', () => {
  /** Publishes and draws at 60 Hz. Returns each frame's time, and what `draw` gave. */
  function play({ network, a }, ms, objectsAt, draw) {
    const [start, frames] = [network.now, []];
    network.run(ms, 1, (elapsed) => {
      if (Math.floor(elapsed * 0.06) === Math.floor((elapsed - 1) * 0.06)) return;
      const t = (network.now - start) / 1000;
      a.publish(objectsAt(t));
      frames.push({ t, drawn: draw() });
    });
    return frames.slice(120);
  }

  test.each([0.002, 0.007, 0.02, 0.045, 0.09])(
    'slow motion at %f m/s never goes back, and delays nothing',
    (speed) => {
      const link = pair({ delay: 25 });
      const frames = play(
        link,
        8000,
        (t) => [thing(1, speed * t), thing(2, t)],
        () => [
          link.peer.sample('Object1', 1)?.position.x,
          link.peer.sampleAll().find(({ id }) => id === 2)?.position.x,
        ],
      );
      frames.forEach(({ t, drawn: [slow, fast] }, at) => {
        expect(slow).toBeGreaterThanOrEqual(frames[at - 1]?.drawn[0] ?? 0);
        expect(speed * t - slow).toBeLessThan(0.001 + 0.1 * speed);
        expect(t - fast).toBeLessThan(0.09);
      });
    },
  );

  test('prediction overshoots a sudden stop no more than with exact states', () => {
    const [rounded, exact] = [PRECISION, {}].map((precision) => {
      const link = pair({ delay: 25, precision });
      const draw = () => link.peer.sample('Object1', 1, { mode: 'predicted' })?.position.x;
      const frames = play(link, 5000, (t) => thing(1, 5 * Math.min(t, 3)), draw);
      expect(frames.at(-1).drawn).toBeCloseTo(15, 2);
      return Math.max(...frames.map(({ drawn }) => drawn)) - 15;
    });
    expect(rounded).toBeLessThan(exact + 0.02);
  });
});

test('a tick’s local state is what the peers get', () => {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  const { network, a, b } = pair({ delay: 10 });
  const collectors = [a, b].map((game) => new TickCollector(game, { rate: 20, deadlineMs: 1000 }));
  const ticks = [new Map(), new Map()];
  network.run(4000, 1, (ms) => {
    vi.advanceTimersByTime(1);
    collectors.forEach((collector, side) => {
      for (const { index, local, peers } of collector.drain()) {
        const state = side ? [...peers.values()][0] : local;
        ticks[side].set(index, [state?.get('Head1', 1), state?.get('Tank', 1)]);
      }
    });
    const t = Math.min(ms, 3000) / 1000;
    if (ms % 20 === 0) a.publish([avatarAt(t)[0], tankAt(t)]);
  });
  const common = [...ticks[0].keys()].filter((index) => ticks[1].has(index)).slice(-60);
  expect(common).toHaveLength(60);
  for (const index of common) expect(ticks[1].get(index)).toEqual(ticks[0].get(index));
  expect(ticks[0].get(common.at(-1))[1].heading).toBe(Math.fround(0.142));
});

test('shared objects are rounded and sent as deltas, and their owner draws them where it put them', async () => {
  const room = new SimulatedRoom(1, { precision: PRECISION });
  const [a, b] = [room.create('a'), room.create('b')];
  const { streams } = room.connect(a, b);
  const [ours, theirs] = [a, b].map((game) => new SharedWorld(game));
  await room.run(3000);
  const move = (world) => (step) =>
    world.publish(range(100).map((id) => thing(id, id + 0.0123 * step * (id % 2))));
  await room.run(4000, 50, move(ours));
  expect(bitrateOf(streams[0], room.network.now - 2000, room.network.now)).toBeLessThan(30_000);
  await room.run(1000);
  expect(ours.sample('Object1', 1).position.x).toBeCloseTo(1.9717, 6);
  expect(theirs.sample('Object1', 1).position.x).toBeCloseTo(1.972, 6);

  // Each takes the object in turn, and publishes what it has published before.
  for (const [world, other, x] of [
    [theirs, ours, 7],
    [ours, theirs, 1.9717],
    [theirs, ours, 7],
  ]) {
    const claim = world.claim('Object1', 1);
    await room.run(500);
    expect(await claim).toBe(true);
    await room.run(1500, 50, () => world.publish(thing(1, x)));
    expect(other.sample('Object1', 1).position.x).toBeCloseTo(x, 2);
  }
  expect([a.errors, b.errors]).toEqual([[], []]);
});
