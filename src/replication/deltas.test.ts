import fc from 'fast-check';
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { defineType } from '../codec/index.js';
import {
  DIALECTS,
  Everything,
  objectOf,
  objectsByType,
  SEEDED,
  typeDefinition,
} from '../codec/testing/arbitraries.js';
import { SimulatedSession } from '../session/testing/simulated-session.js';
import { BASE_LIMITS } from '../common/limits.js';
import { catalog, PRECISION, tankAt } from './testing/motion.js';
import { Network, thing } from './testing/network.js';
import { ReleasedReplica } from './testing/released.js';
import {
  agesOf,
  DELTAS,
  holds,
  objectsOf,
  pair,
  payloadSince,
  range,
} from './testing/delta-links.js';

/** A viewer with no way back is sent whole states, and so says what a receiver is to get. */
function withViewer(link, options = {}) {
  const viewer = link.network.player(options);
  link.network.broadcast(link.a, viewer, {}, { maxBitrate: 1e8 });
  return viewer;
}

describe('with no precision, a receiver gets what whole states give, bit for bit', () => {
  /** Each step takes some fields from another object of the type. */
  const changesOf = (objects) =>
    fc.array(fc.tuple(objects, fc.nat(0xffff), fc.boolean()), { minLength: 8, maxLength: 12 });

  function expectSame(changes, options, receiver = options) {
    const link = pair({ delay: 5 }, options, receiver);
    const viewer = withViewer(link, receiver);
    let object = changes[0][0];
    for (const [other, mask, teleport] of changes) {
      const names = Object.keys({ ...object, ...other }).filter((_, at) => (mask >> (at % 16)) & 1);
      const isBound = ['Mesh1', 'Unknown'].includes(other.type);
      object = {
        ...object,
        ...Object.fromEntries(names.map((name) => [name, other[name]])),
        id: 1,
      };
      if (other.type === 'HeadIPD1') delete object.id;
      link.a.publish(structuredClone(isBound ? { ...other, id: 1 } : object), { teleport });
      link.network.run(150);
    }
    const told = (player) =>
      player.of('state').map(({ object, teleported }) => [object, teleported]);
    expect(told(link.b)).toEqual(told(viewer));
    return link.stream.sent.filter(({ packet }) => holds(packet, DELTAS)).length;
  }

  function check(arbitrary, run, numRuns) {
    let withDeltas = 0;
    fc.assert(
      fc.property(arbitrary, (value) => void (withDeltas += run(value))),
      { ...SEEDED, numRuns },
    );
    expect(withDeltas).toBeGreaterThan(numRuns);
  }

  test.each(DIALECTS)('of built-in types in the %s dialect', (dialect) => {
    const changes = fc.oneof(...Object.values(objectsByType(dialect)).map(changesOf));
    check(changes, (each) => expectSame(each, { dialect }), 200);
  });

  test('of a type with every kind of field, and of any other type', () => {
    const types = fc.oneof(fc.constant(Everything), typeDefinition);
    const cases = types.chain((type) => fc.tuple(fc.constant(type), changesOf(objectOf(type))));
    check(cases, ([type, changes]) => expectSame(changes, { types: [type] }), 150);
  });

  test('even if it does not know the type, or knows an older form of it', () => {
    const fields = Object.fromEntries(Object.entries(Everything.fields).slice(0, 14));
    const receivers = fc.constantFrom({}, { types: [defineType({ ...Everything, fields })] });
    check(
      fc.tuple(receivers, changesOf(objectOf(Everything))),
      ([receiver, changes]) => expectSame(changes, { types: [Everything] }, receiver),
      40,
    );
  });
});

test('an object that is published again unchanged raises an event, for under two bits', () => {
  const { network, a, b, stream } = pair({ delay: 25 });
  const publish = () => a.publish(range(1000).map((id) => thing(id, id, { time: network.now })));
  network.run(5000, 50, publish);
  const [since, before] = [network.now, b.of('state').length];
  network.run(2000, 50, publish);
  expect(b.of('state').length - before).toBe(40_000);
  expect((8 * payloadSince(stream, since)) / 40_000).toBeLessThan(2);
});

test('an unchanged field costs under a bit, beside one that changes', () => {
  const bitsWith = (count) => {
    const kinds = ['f32', 'string', 'vector3', 'varuint'];
    const values = [1.5, 'a name', { x: 1, y: 2, z: 3 }, 300];
    const fields = Object.fromEntries(range(count).map((at) => [`f${at}`, kinds[at % 4]]));
    const rest = Object.fromEntries(range(count).map((at) => [`f${at}`, values[at % 4]]));
    const types = [defineType({ name: 'Wide', tag: 20_000, fields: { x: 'f32', ...fields } })];
    const { network, a, stream } = pair({}, { types });
    const publish = (step) =>
      a.publish(range(20).map((id) => ({ type: 'Wide', id, x: step * id, ...rest })));
    network.run(4000, 50, publish);
    return (8 * payloadSince(stream, network.now - 2000)) / 800;
  };
  expect(bitsWith(40) - bitsWith(0)).toBeLessThan(10);
});

test('arrays of ever new lengths leave other types their deltas, and stay exact', () => {
  const Path = defineType({
    name: 'Path',
    tag: 20_000,
    fields: { points: { type: 'array', of: 'u8' } },
  });
  const { network, a, b, stream } = pair({}, { types: [Path] });
  const paths = () => range(300).map((id) => ({ type: 'Path', id, points: Array(id).fill(0) }));
  network.run(3000, 1000, () => a.publish(paths()));
  a.publish(paths().map((path) => ({ ...path, points: path.points.concat(1) })));
  network.run(3000, 50, () => a.publish(range(300).map((id) => thing(id, id))));
  expect((8 * payloadSince(stream, network.now - 1000)) / 6000).toBeLessThan(3);
  expect(b.view.get('20000:299').points).toEqual([...Array(299).fill(0), 1]);
  expect(b.of('error')).toEqual([]);
});

describe('a large object', () => {
  const meshOf = (vertices) => ({
    type: 'Mesh1',
    id: 1,
    vertices: Float32Array.from(vertices),
    normals: new Float32Array(),
    uvs: new Float32Array(),
    triangles: Uint32Array.from(range(vertices.length), (at) => (7 * at) % 5000),
  });

  test.each([
    ['a moved vertex', (vertices, step) => (vertices[300 * step] += 1), 150],
    ['a new vertex', (vertices, step) => vertices.splice(300 * step, 0, 1, 2, step), 500],
    ['500 moved vertices', (vertices, step) => vertices.fill(step, 3000, 4500), 16_000],
  ])('changes by %s for little more than that, with a tenth lost', (_, edit, mostBytes) => {
    const { network, a, b, stream } = pair({ loss: 0.1 });
    const vertices = range(15_000).map(Math.sin);
    a.publish(meshOf(vertices));
    network.run(6000);
    const since = network.now;
    for (let step = 0; step < 10; step++) {
      edit(vertices, step);
      a.publish(meshOf(vertices));
      network.run(1000);
      expect(b.view.get('128:1')).toEqual(meshOf(vertices));
    }
    expect(payloadSince(stream, since) / 10).toBeLessThan(mostBytes);
  });

  test('that is edited while it is first sent soon goes by patches', () => {
    const { network, a, b } = pair();
    const vertices = range(15_000).map(Math.sin);
    network.run(6000, 50, (step) => a.publish(meshOf(vertices.with(0, step))));
    expect(b.of('state').filter(({ at }) => at > 4300)).toHaveLength(40);
  });

  test.each([3, 3000])('arrives whole where the base of a patch of %i values has gone', (count) => {
    const { network, a, b, there } = pair();
    const vertices = range(15_000).map(Math.sin);
    a.publish(meshOf(vertices));
    network.run(4000);
    there.track.stream.bases.remove(128, 1, Infinity);
    a.publish(meshOf(vertices.fill(7, 0, count)));
    network.run(6000);
    expect(b.view.get('128:1')).toEqual(meshOf(vertices));
  });
});

test('a delta whose base is missing is not applied, and the object soon goes whole', () => {
  const { network, a, b, there } = pair({ delay: 25 });
  network.run(6000, 20, (step) => {
    if (step === 100) there.track.stream.bases.remove(3, 1, Infinity);
    a.publish([thing(1, step), thing(2, step)]);
  });
  const xs = (id) => objectsOf(b).flatMap((object) => (object.id === id ? object.position.x : []));
  expect(xs(2)).toEqual(range(299));
  const missed = range(299).filter((step) => !xs(1).includes(step));
  expect(xs(1).length + missed.length).toBe(299);
  expect(missed.length).toBeGreaterThan(0);
  expect(missed.length).toBeLessThan(BASE_LIMITS.usedMs / 20);
  expect(b.of('error')).toEqual([]);
});

test('an object that the receiver cannot read costs the others nothing', () => {
  const flag = (values) =>
    defineType({ name: 'Flag', tag: 20_000, fields: { team: { type: 'enum', values } } });
  const { network, a, b } = pair(
    {},
    { types: [flag(['red', 'blue'])] },
    { types: [flag(['red'])] },
  );
  network.run(5000, 50, (step) =>
    a.publish([{ type: 'Flag', id: 1, team: step < 90 ? 'blue' : 'red' }, thing(1, step)]),
  );
  expect(
    objectsOf(b)
      .map(({ position, team }) => team ?? position.x)
      .sort(),
  ).toEqual([...range(100), ...Array(10).fill('red')].sort());
  expect(new Set(b.of('error').map(({ error }) => error.code))).toEqual(new Set(['malformed']));
});

test.each(['connect', 'broadcast'])(
  'with a tenth lost, state is no older than whole states are (%s)',
  (how) => {
    const ageWith = (options, receiver) => {
      const network = new Network(1);
      const [a, b] = [new SimulatedSession(network, options), network.player(receiver)];
      const { there } = network[how](a.player, b, { delay: 25 });
      // The same moments lose their packets in both runs.
      const fate = new Network(2).random;
      const isLost = range(2000).map(() => fate() < 0.1);
      there.tamper = (packet) => (isLost[Math.floor(network.now / 33)] ? undefined : packet);
      return agesOf(network, a, [b])[0];
    };
    expect(ageWith({ precision: PRECISION })).toBeLessThanOrEqual(
      ageWith({}, { Release: ReleasedReplica }),
    );
  },
);

test.each(['connect', 'broadcast'])('recorded deltas are still read (%s)', (how) => {
  const network = new Network(1);
  const b = network.player({ catalog });
  const track = b.replica.openTrack(network.link(b));
  const text = readFileSync(new URL(`fixtures/deltas-${how}.txt`, import.meta.url), 'utf8');
  const [expected, ...packets] = text.trim().split('\n');
  for (const hex of packets) b.replica.receive(track, { scope: '' }, Buffer.from(hex, 'hex'), 0);
  expect(packets.filter((hex) => hex.includes(DELTAS)).length).toBeGreaterThan(10);
  expect(b.of('error')).toEqual([]);
  expect(digestOf(objectsOf(b))).toBe(expected);
  expect(b.view.get('20000:300').x).toBeCloseTo(tankAt(1, 300).x, 2);
});

function digestOf(objects) {
  return `${objects.length} ${createHash('sha256').update(JSON.stringify(objects)).digest('hex')}`;
}
