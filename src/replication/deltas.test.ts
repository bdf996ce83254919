import fc from 'fast-check';
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { ByteWriter, defineType } from '../codec/index.js';
import {
  DIALECTS,
  Everything,
  objectOf,
  objectsByType,
  SEEDED,
  typeDefinition,
} from '../codec/testing/arbitraries.js';
import { SimulatedSession } from '../session/testing/simulated-session.js';
import { BASE_LIMITS, MAX_PACKET_BYTES, MAX_STATE_BYTES } from './limits.js';
import { BaseStore } from './receiving/base-store.js';
import { avatarAt, catalog, PRECISION, tankAt } from './testing/motion.js';
import { bitrateOf, Network, thing } from './testing/network.js';
import { ReleasedReplica } from './testing/released.js';
import { DeltasWriter } from './wire/delta/deltas-record.js';
import { opaqueMapOf } from './wire/delta/field-map.js';
import { HEADER_BYTES } from './wire/packet.js';

const range = (count) => Array.from({ length: count }, (_, index) => index);
const DELTAS = 'dfff19';
const holds = (packet, hex) => Buffer.from(packet).includes(hex, 'hex');
const objectsOf = (player) => player.of('state').map(({ object }) => object);
const payloadSince = (stream, since) =>
  stream.sent.reduce(
    (sum, { at, packet }) => sum + (at >= since ? packet.length - HEADER_BYTES : 0),
    0,
  );

function pair(conditions = {}, sender = {}, receiver = sender, seed = 1) {
  const network = new Network(seed);
  const [a, b] = [network.player(sender), network.player(receiver)];
  const link = network.connect(a, b, conditions);
  network.run(300);
  return { network, a, b, ...link };
}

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

/** An avatar at 30 Hz for a minute. Returns how old each receiver's newest state was at the 99th percentile. */
function agesOf(network, sender, receivers) {
  const ages = receivers.map(() => []);
  const newest = receivers.map(() => network.now);
  receivers.forEach((receiver, at) =>
    receiver.listeners.push(({ object, time }) => object?.id === 3 && (newest[at] = time)),
  );
  network.run(60_000, 11, (step) => {
    if (step % 3 === 0) sender.publish(avatarAt(network.now / 1000));
    newest.forEach((time, at) => ages[at].push(network.now - time));
  });
  return ages.map((each) => each.sort((x, y) => x - y)[Math.floor(0.99 * each.length)]);
}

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

describe('behind an SFU', () => {
  function room(options, conditions) {
    const network = new Network(1);
    const sender = new SimulatedSession(network, options);
    const [player, viewer] = [network.player(), network.player()];
    const released = network.player({ Release: ReleasedReplica });
    const { uplinks, downlinks } = network.room([sender.player, player, released], conditions, [
      viewer,
    ]);
    const play = (ms) => network.run(ms, 33, () => sender.publish(avatarAt(network.now / 1000)));
    const [toPlayer, toViewer] = [downlinks[1][0], downlinks[3][0]];
    return { network, player, viewer, released, stream: uplinks[0], toPlayer, toViewer, play };
  }

  test('there are no deltas without a precision', () => {
    const { stream, released, play } = room();
    play(3300);
    expect(stream.sent.some(({ packet }) => holds(packet, DELTAS))).toBe(false);
    expect(released.of('state')).toHaveLength(300);
  });

  test('an avatar takes under 80 kbit/s at 10% loss, and a released peer gets true states', () => {
    const { network, stream, player, viewer, released, play } = room(
      { precision: PRECISION },
      { loss: 0.1 },
    );
    play(20_000);
    expect(bitrateOf(stream, 2000, network.now)).toBeLessThan(80_000);
    network.run(2000);
    const nameOf = ({ time, object }) => `${time} ${object.id}`;
    const known = new Map(
      player
        .of('state')
        .concat(viewer.of('state'))
        .map((each) => [nameOf(each), each.object]),
    );
    const theirs = released.of('state').filter((each) => known.has(nameOf(each)));
    expect(theirs.length).toBeGreaterThan(3 * 2 * 18);
    for (const each of theirs) expect(each.object).toEqual(known.get(nameOf(each)));
    const held = (each) => [...each.seen.values()].find((view) => view.size);
    expect(held(released)).toEqual(held(viewer));
    expect([player, viewer, released].flatMap((each) => each.of('error'))).toEqual([]);
  });

  test('a viewer who comes late, or was cut off, is back in half a second with no way to ask', () => {
    const { network, viewer, toViewer, play } = room({ precision: PRECISION });
    for (let outage = 0; outage < 12; outage++) {
      toViewer.down = true;
      play(1000 + 33 * outage);
      toViewer.down = false;
      const since = network.now;
      play(1000);
      const heard = viewer.of('state').filter(({ at }) => at > since);
      expect(heard[0].at - since).toBeLessThan(560);
      expect(heard.filter(({ at }) => at > since + 560).length).toBeGreaterThan(35);
    }
  });

  test('an array is not seen torn, though its objects began and stop at different times', () => {
    for (let seed = 0; seed < 20; seed++) {
      const network = new Network(seed);
      const [a, b] = [new SimulatedSession(network, { precision: PRECISION }), network.player()];
      const { there } = network.broadcast(a.player, b, { loss: 0.2, burst: 3 });
      const restsAt = (step) => (step % 40 < 30 ? step : step - (step % 40) + 29);
      network.run(6000, 33, (step) => {
        there.down = step < 20 + seed;
        a.publish([thing(1, step), ...(step < 7 ? [] : [thing(2, restsAt(step))])]);
        const [x1, x2] = [1, 2].map((id) => b.view.get(`3:${id}`)?.position.x);
        expect(x2, `seed ${seed}`).toBe(x1 && restsAt(x1));
      });
      expect(b.of('state').length).toBeGreaterThan(150);
    }
  });

  test.each(range(6))('an array of %i more than 24 objects disturbs no delta beside it', (more) => {
    const network = new Network(1);
    const [a, b] = [new SimulatedSession(network, { precision: PRECISION }), network.player()];
    network.broadcast(a.player, b, {}, { maxBitrate: 5e6 });
    const at = (id, step) => thing(id, step + id, { time: step });
    network.run(4000, 33, (step) => {
      a.publish(at(100, step), { priority: 10 });
      a.publish(
        range(24 + more).map((id) => at(id, step)),
        { priority: 5 },
      );
      a.publish(at(200, step), { priority: 1 });
    });
    expect([b.view.size, b.of('error')]).toEqual([26 + more, []]);
    expect(objectsOf(b).filter(({ id, time, position }) => position.x !== time + id)).toEqual([]);
  });

  test('a player who has lost every copy of a key state asks, and gets a new one at once', () => {
    const { network, player, toPlayer, play } = room({ precision: PRECISION });
    play(3000);
    let copies = 0;
    toPlayer.tamper = (packet) => {
      if (!copies && packet.length > 400 && !holds(packet, DELTAS)) copies = network.now;
      return copies && network.now < copies + 80 ? undefined : packet;
    };
    play(2000);
    expect(player.of('state').find(({ at }) => at > copies + 20).at - copies).toBeLessThan(400);
  });
});

describe('what a sender can make a receiver do', () => {
  test('the bases of one stream are bounded', () => {
    const bases = new BaseStore();
    const bytes = new Uint8Array(1000);
    for (let revision = 0; revision < 60_000; revision++)
      bases.add(1, revision % 300, revision, bytes, 0);
    expect(bases.bytes).toBeLessThan(BASE_LIMITS.bytes + 300 * 1200 + 1);
    bases.expire(BASE_LIMITS.keptMs + 1);
    expect(bases.bytes).toBe(300 * 1200);
    for (let id = 0; id < 60_000; id++) bases.add(2, id, 0, bytes, 0);
    expect(bases.bytes).toBeLessThan(MAX_STATE_BYTES + BASE_LIMITS.bytes);
  });

  test('an honest sender keeps a few states of each object there, and one at rest', () => {
    const { network, a, there } = pair({ delay: 25 });
    const { bases } = there.track.stream;
    const publish = (step) => a.publish(range(100).map((id) => thing(id, step)));
    publish(0);
    network.run(1000);
    const oneEach = bases.bytes;
    network.run(10_000, 16, publish);
    expect(bases.bytes / oneEach).toBeLessThan(24);
    network.run(6000);
    expect(bases.bytes).toBe(oneEach);
    for (const id of range(100)) a.remove(3, id);
    network.run(1000);
    expect(bases.bytes).toBe(0);
  });

  test.each([0, 7])(
    'deltas that stand for far more than their bytes are refused, for id %i',
    (id) => {
      const { network, a, b, there, stream } = pair();
      a.publish({ type: 'Unknown', tag: 30_000, data: new Uint8Array(1000) });
      network.run(1000);
      const { base } = there.track.stream.bases.find(
        30_000,
        0,
        b.replica.peers.present.values().next().value.objects.revisionOf('30000:0'),
      );
      const deltas = new DeltasWriter(new Map(), 0, 'first');
      const maps = [opaqueMapOf(30_000)];
      // Nothing of id 7 is there, and its deltas must be paid for all the same.
      const bytes = id ? base.bytes.with(900, 1) : base.bytes;
      for (let count = 1; count <= 200; count++)
        deltas.add({ bytes, id, time: 0, revision: base.revision + count, maps }, { base });
      deltas.weight = 0;
      const writer = new ByteWriter().bytes(
        stream.sender.nextPacket(a.now + 5000).subarray(0, HEADER_BYTES),
      );
      deltas.finish(writer);
      there.deliver(writer.toBytes());
      expect(b.of('state').length).toBeLessThan(135);
      expect(b.of('error').map(({ error }) => error.code)).toEqual(['limit-exceeded']);
    },
  );

  test('an honest sender stays within that, and within a packet', () => {
    const { network, a, b, stream } = pair();
    const publish = () =>
      a.publish(
        range(300).map((id) => ({
          type: 'Unknown',
          tag: 30_000 + (id % 3),
          data: Uint8Array.of(id >> 2, ...new Uint8Array(1000)),
        })),
      );
    network.run(12_000, 100, publish);
    expect(b.of('state').filter(({ at }) => at > 11_300).length).toBeGreaterThan(2000);
    expect(b.of('error')).toEqual([]);
    expect(Math.max(...stream.sent.map(({ packet }) => packet.length))).toBeLessThanOrEqual(
      MAX_PACKET_BYTES,
    );
  });

  test('patches give no more than 8 MB a second', () => {
    const { network, a, b } = pair();
    const data = new Uint8Array(400_000);
    a.publish({ type: 'Unknown', tag: 30_000, data });
    network.run(8000);
    b.events.length = 0;
    b.listeners.push(() => (b.events.at(-1).object = undefined));
    network.run(2000, 10, (step) =>
      a.publish({ type: 'Unknown', tag: 30_000, data: data.with(9, step) }),
    );
    expect(b.of('state').length).toBeLessThanOrEqual(43);
    network.run(3000);
    expect(b.view.get('30000:0').data[9]).toBe(199);
  });
});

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
