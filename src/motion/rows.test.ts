import fc from 'fast-check';
import { expect, it } from 'vitest';
import { liveCatalogOf } from '../common/internal-types.js';
import { BatchReader, BatchWriter } from '../protocol/batch.js';
import { readEvent, writeEvent } from '../protocol/messages.js';
import { PeerState } from '../session/peer.js';
import { SampleClock } from '../session/sample-clock.js';
import { sampleInto } from '../session/sample-into.js';
import { node, Scene, yaw } from './testing/scene.js';

const smooth = (type, more) => ({ type, interpolate: true, ...more });
const Flat = {
  name: 'Flat',
  tag: 20_000,
  fields: {
    kind: { type: 'enum', values: ['a', 'b'] },
    big: 'u64',
    fuel: smooth('f64', { optional: true }),
    size: { type: 'vector2', optional: true },
    isOn: 'boolean',
  },
};
const Mixed = {
  name: 'Mixed',
  tag: 20_001,
  fields: { name: 'string', trail: smooth('array', { of: 'vector2' }), x: smooth('f64') },
};
const catalog = liveCatalogOf([Flat, Mixed]);

const number = fc.integer({ min: -1000, max: 1000 }).map((value) => value / 8);
const vector = fc.record({ x: number, y: number }, { noNullPrototype: true });
const recordOf = (model, requiredKeys) => fc.record(model, { requiredKeys, noNullPrototype: true });
const flat = recordOf(
  {
    type: fc.constant('Flat'),
    id: fc.constant(1),
    kind: fc.constantFrom('a', 'b'),
    big: fc.oneof(fc.nat(), fc.constant(2n ** 60n)),
    fuel: number,
    size: vector,
    isOn: fc.boolean(),
  },
  ['type', 'id', 'kind', 'big', 'isOn'],
);
const mixed = recordOf({
  type: fc.constant('Mixed'),
  id: fc.constant(1),
  name: fc.string(),
  trail: fc.array(vector, { maxLength: 6 }),
  x: number,
});

/** A peer that gets its states through a batch, as in a page, or as objects, as in Node. */
function play(states, viaBatch) {
  let now = 1000;
  const peer = new PeerState('p', 1, catalog, new SampleClock(() => now), 0);
  const writer = new BatchWriter(catalog);
  const [times, drawn] = [[], []];
  for (const [object, gap] of states) {
    times.push((now += gap));
    const event = { kind: 'state', peer: 1, object, time: now, receivedAt: now, teleported: false };
    writeEvent(writer, event);
    const received = readEvent(new BatchReader(catalog, writer.take()));
    peer.apply(viaBatch ? received : event);
    expect(peer.get(object.type, 1)).toStrictEqual(object);
    for (const mode of ['delayed', 'predicted']) drawn.push(peer.sample(object.type, 1, { mode }));
  }
  return { peer, times, drawn };
}

it('gives back each state that it keeps, and draws the same, whether that came as a row or not', () => {
  const runOf = (state) =>
    fc.array(fc.tuple(state, fc.constantFrom(1, 16, 50, 400)), {
      minLength: 1,
      maxLength: 60,
      size: 'max',
    });
  fc.assert(
    fc.property(fc.oneof(runOf(flat), runOf(mixed)), (states) => {
      const { peer, times, drawn } = play(states, true);
      expect(drawn).toEqual(play(states, false).drawn);
      expect(
        JSON.stringify(drawn, (_, value) => (typeof value === 'bigint' ? 0 : value)),
      ).not.toMatch(/:null/);
      states.forEach(([object], at) => {
        if (times[at] > times.at(-1) - 200)
          expect(peer.sample(object.type, 1, { mode: 'immediate', time: times[at] })).toEqual(
            object,
          );
      });
    }),
    { seed: 1, numRuns: 200 },
  );
});

it('draws each of a crowd as it would alone, while its constant fields begin to change', () => {
  const types = () => liveCatalogOf([{ ...Flat, fields: { ...Flat.fields, x: smooth('f64') } }]);
  const stateOf = (id, step) => ({
    type: 'Flat',
    id,
    kind: step < 10 + id ? 'a' : 'b',
    big: 7,
    isOn: step % 40 < 30 + id,
    ...(step > 20 && id % 2 && { fuel: Math.sin(step / 5) }),
    x: step < 3 * id ? id : Math.cos(id + step / 4),
  });
  const draw = (ids) => {
    let now = 1000;
    const peer = new PeerState('p', 1, types(), new SampleClock(() => now), 0, 120);
    const drawn = new Map(ids.map((id) => [id, []]));
    for (let step = 0; step < 60; step++) {
      const when = { time: (now += 50) - 20, receivedAt: now, teleported: false };
      for (const id of ids)
        if ((step + id) % 11) peer.apply({ kind: 'state', object: stateOf(id, step), ...when });
      for (const [id, frames] of drawn)
        frames.push(peer.get('Flat', id), peer.sample('Flat', id, { time: now + 15 }));
    }
    return drawn;
  };
  const ids = Array.from({ length: 20 }, (_, id) => id);
  const drawn = draw(ids);
  for (const id of ids) expect(drawn.get(id)).toEqual(draw([id]).get(id));
  expect(drawn.get(3).at(-2)).toEqual(stateOf(3, 59));
});

it('keeps one header for states that arrive together, and a constant field once', () => {
  const scene = new Scene();
  const ids = Array.from({ length: 10 }, (_, id) => id);
  scene.play(2020, (t) => ids.map((id) => node(id, id + t)));
  const { all } = scene.peer.own;
  expect(new Set(all.map(({ newest }) => newest)).size).toBe(1);
  const places = (name) => {
    const at = all[0].fields.findIndex((field) => field.name === name);
    return new Set([0, 1, 2].map((index) => all[0].startOf(index, at))).size;
  };
  expect([places('position'), places('id')]).toEqual([3, 1]);
});

it('keeps a ring in its lane while states come in bursts', () => {
  let now = 1000;
  const peer = new PeerState('p', 1, liveCatalogOf([]), new SampleClock(() => now), 0, 120);
  const slabs = new Set();
  for (let burst = 0; burst < 200; burst++) {
    now += 200;
    for (const age of [170, 120, 70, 20]) {
      const object = { ...node(1, now - age), time: 0 };
      peer.apply({ kind: 'state', object, time: now - age, receivedAt: now, teleported: false });
      if (burst > 20) slabs.add(peer.own.all[0].slab);
    }
    peer.sample('Object2', 1);
  }
  expect(slabs.size).toBe(1);
});

function crowd() {
  const scene = new Scene({ types: [Flat, Mixed], loss: 0.1 });
  scene.play(2020, (t) => [
    ...[7, 8, 9].map((id) =>
      node(id, id * t, { rotation: yaw(t), ...(id === 9 && { parent: 7 }) }),
    ),
    { type: 'Flat', id: 7, kind: 'b', big: 5, isOn: true },
  ]);
  return scene;
}

it.each(['delayed', 'predicted', 'immediate'])(
  'samples a type into an array as sampleAll does: %s',
  (mode) => {
    const { peer, now: time } = crowd();
    const array = new Float64Array(30).fill(-1);
    const count = sampleInto(peer, 'Object2', array, {
      fields: ['rotation', 'id', 'position', 'parent'],
      mode,
      time,
    });
    const expected = peer
      .sampleAll({ mode, time })
      .filter(({ type }) => type === 'Object2')
      .flatMap(({ rotation, id, position, parent = NaN }) => [
        ...Object.values(rotation),
        id,
        ...Object.values(position),
        parent,
      ]);
    expect([count, ...array]).toEqual([3, ...expected, -1, -1, -1]);
  },
);

it('writes whole objects into a short array, and says how many there are', () => {
  const { peer } = crowd();
  const array = new Float32Array(5);
  expect([sampleInto(peer, 'Object2', array, { fields: ['id', 'active'] }), ...array]).toEqual([
    3, 7, 1, 8, 1, 0,
  ]);
  expect([
    sampleInto(peer, 'Flat', array, { fields: ['kind', 'fuel'] }),
    array[0],
    array[1],
  ]).toEqual([1, 1, NaN]);
  expect(sampleInto(peer, 'Head1', array, { fields: ['position'] })).toBe(0);
});

it('follows objects that come and go', () => {
  const scene = crowd();
  const array = new Uint32Array(4);
  const ids = () => [
    ...array.subarray(0, sampleInto(scene.peer, 'Object2', array, { fields: ['id'] })),
  ];
  expect(ids()).toEqual([7, 8, 9]);
  scene.sender.remove(131, 8);
  scene.play(2000, (t) => node(10, t));
  expect(ids()).toEqual([7, 9, 10]);
});

it.each([
  ['type', 'Nothing', new Float32Array(1), ['id']],
  ['array', 'Flat', [], ['id']],
  ['array', 'Flat', new BigInt64Array(1), ['id']],
  ['fields', 'Flat', new Float32Array(1), []],
  ['fields', 'Flat', new Float32Array(1), ['colour']],
  ['fields', 'Mixed', new Float32Array(1), ['trail']],
])('refuses a wrong %s', (path, type, array, fields) => {
  expect(() => sampleInto(crowd().peer, type, array, { fields })).toThrow(
    expect.objectContaining({ code: 'invalid-value', path }),
  );
});
