import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { catalogOf, defineType } from '../codec/catalog.js';
import { objectOf, SEEDED, typeDefinition } from '../codec/testing/arbitraries.js';
import { Gap } from '../motion/gap.js';
import { HEADER_BYTES } from '../replication/index.js';
import { Path } from '../replication/testing/network.js';
import { publishedBy } from './outgoing-state.js';
import { SimulatedRoom } from './testing/simulated-room.js';

const range = (count) => Array.from({ length: count }, (_, index) => index);

async function start(fields, options) {
  const room = new SimulatedRoom(1, {
    types: [defineType({ name: 'Table', fields })],
    conditions: { delay: 20 },
    ...options,
  });
  const [a, b] = room.add('a', 'b');
  await room.run(2000);
  const put = (values) => a.publish({ type: 'Table', id: 1, ...values });
  const seen = () => b.peers.get('a').get('Table', 1);
  /** The bytes that a change adds to the first packet that has it. */
  const costOf = async (values) => {
    await room.run(1500);
    const [path] = room.paths;
    let bytes = 0;
    path.send = (packet) => {
      bytes += packet.length - HEADER_BYTES;
      Path.prototype.send.call(path, packet);
    };
    put(values);
    await room.run(2);
    delete path.send;
    await room.run(500);
    expect([seen(), b.errors]).toEqual([{ type: 'Table', id: 1, ...values }, []]);
    return bytes;
  };
  return { room, a, b, put, seen, costOf, peer: b.peers.get('a') };
}

describe.each([20, 80, 200, 2000])('among %i entries', (count) => {
  const middle = count / 2;
  const keyOf = (at) => `player-${(at * 7919) % 10007}`;
  const scores = Object.fromEntries(range(count).map((at) => [keyOf(at), at * 31]));
  const lines = range(count).map((at) => ({ who: keyOf(at), text: `line ${at ** 3}` }));
  const line = { who: 'ada', text: 'good game' };
  const fewer = Object.fromEntries(Object.entries(scores).toSpliced(middle, 1));
  test.each([
    ['changing one of a map', { scores: { ...scores, [keyOf(middle)]: -5 } }],
    ['adding one to a map', { scores: { ...scores, ada: 1 } }],
    ['removing one from a map', { scores: fewer }],
    ['appending to a list', { lines: [...lines, line] }],
    ['appending to a list and dropping its first', { lines: [...lines.slice(1), line] }],
    [
      'lengthening one of a list',
      { lines: lines.with(middle, { ...lines[middle], text: 'rather longer now' }) },
    ],
    ['adding one to JSON', { notes: { ada: 1, ...scores } }],
  ])('%s costs about that entry', async (_name, change) => {
    const [[name]] = Object.entries(change);
    const fields = {
      scores: { type: 'map', of: 'i32' },
      lines: { type: 'array', of: { type: 'struct', fields: { who: 'string', text: 'string' } } },
      notes: 'json',
    };
    const { put, costOf, room } = await start({ [name]: fields[name], after: 'string' });
    const after = 'a field that follows it';
    put({ [name]: { scores, lines, notes: scores }[name], after });
    await room.run(3000);
    const bytes = await costOf({ ...change, after });
    expect(bytes).toBeGreaterThan(0);
    expect(bytes).toBeLessThan(64);
  });
});

test('whatever the type, a peer ends with each state as it was published, under loss', () =>
  fc.assert(
    fc.asyncProperty(
      typeDefinition.chain((type) =>
        fc.tuple(fc.constant(type), fc.array(objectOf(type), { minLength: 2, maxLength: 4 })),
      ),
      async ([type, objects]) => {
        const room = new SimulatedRoom(2, { types: [type], conditions: { delay: 20, loss: 0.1 } });
        const [a, b] = room.add('a', 'b');
        const flat = Object.keys(type.fields).filter(
          (name) => type.fields[name].type === 'quaternion',
        );
        let state = { ...objects[0], id: 1 };
        for (const [at, next] of objects.entries()) {
          // One field at a time, so that there is something to take a delta from.
          const name = Object.keys(type.fields)[at];
          state = { ...state, ...(name && name in next && { [name]: next[name] }) };
          a.publish(state);
          await room.run(1500);
          const lessRotations = (object) => ({
            ...object,
            ...Object.fromEntries(flat.map((each) => [each, 0])),
          });
          expect(lessRotations(b.peers.get('a').get('Custom', 1))).toEqual(lessRotations(state));
        }
        expect(b.errors).toEqual([]);
      },
    ),
    { ...SEEDED, numRuns: 60 },
  ));

test('what is published is a copy, with well-formed text and its defaults', async () => {
  const seat = { type: 'struct', fields: { name: 'string', chips: { type: 'u8', default: 9 } } };
  const { put, seen, room, a } = await start({ seats: { type: 'map', of: seat }, notes: 'json' });
  const values = {
    seats: { 'a\ud83d': { name: 'b\ud83d', other: 1 } },
    notes: { list: [1], gone: undefined },
  };
  put(values);
  values.notes.list.push(2);
  await room.run(100);
  const expected = {
    type: 'Table',
    id: 1,
    seats: { 'a\ufffd': { name: 'b\ufffd', chips: 9 } },
    notes: { list: [1] },
  };
  expect([seen(), ...publishedBy(a).values()]).toStrictEqual([expected, expected]);
  expect(() => put({ ...values, notes: 'x'.repeat(500_001) })).toThrow(
    expect.objectContaining({ code: 'too-large' }),
  );
  expect(() => put({ ...values, id: 2n ** 60n })).toThrow(/Table.id must be a number/);
});

test("precision reaches inside: a field's own, its container's, and the game's", async () => {
  const unit = {
    type: 'struct',
    fields: {
      position: 'vector2',
      fuel: { type: 'f32', precision: 0.5 },
      exact: 'f64',
      turn: 'quaternion',
    },
  };
  const fields = {
    units: { type: 'map', of: unit },
    all: { type: 'struct', fields: { x: 'f32', name: 'string' }, precision: 2 },
  };
  const { put, seen, room, b } = await start(fields, {
    precision: { distance: 0.25, angle: 0.05 },
  });
  let count = 0;
  b.on('Table', () => count++);
  const valuesAt = (noise) => ({
    units: Object.fromEntries([
      [
        '__proto__',
        {
          position: { x: 1.1 + noise, y: 0 },
          fuel: 3.4 + noise,
          exact: 0.123,
          turn: { x: Math.sin(0.3 + noise / 10), y: 0, z: 0, w: Math.cos(0.3 + noise / 10) },
        },
      ],
    ]),
    all: { x: 4.9 + noise, name: 'n' },
  });
  for (const noise of [0, 0.03, -0.03]) {
    put(valuesAt(noise));
    await room.run(100);
  }
  const [{ turn, ...rest }] = Object.values(seen().units);
  expect([rest, seen().all, count]).toEqual([
    { position: { x: 1, y: 0 }, fuel: 3.5, exact: 0.123 },
    { x: 4, name: 'n' },
    1,
  ]);
  expect(Math.hypot(turn.x, turn.w)).toBeCloseTo(1, 3);
  expect(turn.x).toBeCloseTo(Math.sin(0.3), 1);
});

describe('interpolation reaches inside', () => {
  const unit = {
    type: 'struct',
    fields: {
      x: { type: 'f32', interpolate: true },
      heading: { type: 'angle', interpolate: true },
      hp: 'f32',
      name: 'string',
    },
  };
  const fields = {
    units: { type: 'map', of: unit },
    queue: { type: 'array', of: unit },
    spots: { type: 'map', of: 'vector2', interpolate: true },
  };
  const valuesAt = (step) => {
    const each = { x: step, heading: step % 2 ? 3.1 : -3.1, hp: step, name: `n${step}` };
    // An entry comes and another goes with every state.
    return {
      units: { [`new${step}`]: each, kept: each },
      queue: [each],
      spots: { a: { x: step, y: 0 } },
    };
  };

  test.each(['delayed', 'predicted'])(
    'in %s mode, while other entries come and go',
    async (mode) => {
      const { room, put, peer } = await start(fields);
      const drawn = [];
      let frame = 0;
      await room.run(6000, 10, () => {
        if (frame++ % 5 === 0) put(valuesAt((frame - 1) / 5));
        if (frame > 400) drawn.push(peer.sample('Table', 1, { mode }));
      });
      for (const read of [
        (each) => each.units.kept.x,
        (each) => each.queue[0].x,
        (each) => each.spots.a.x,
      ]) {
        const steps = drawn.slice(1).map((each, at) => read(each) - read(drawn[at]));
        expect(Math.min(...steps)).toBeGreaterThan(0.1);
        expect(Math.max(...steps)).toBeLessThan(0.3);
      }
      for (const { kept } of drawn.map(({ units }) => units)) {
        expect(kept.name).toBe(`n${kept.hp}`);
        expect(Math.abs(kept.heading)).toBeGreaterThan(3);
      }
      expect(Number.isInteger(peer.get('Table', 1).units.kept.x)).toBe(true);
    },
  );

  test('when a correction is eased', () => {
    const layout = catalogOf([defineType({ name: 'Table', fields })]).byName.get('Table');
    const gap = new Gap(layout, valuesAt(4), valuesAt(0));
    const state = valuesAt(10);
    gap.addTo(state, 0.5);
    expect(state).toMatchObject({
      units: { kept: { x: 12, hp: 10 }, new10: { x: 10 } },
      spots: { a: { x: 12 } },
    });
    expect(gap.length).toBeCloseTo(Math.sqrt(48));
  });
});

test('a view and sampleAll can be asked for one type', async () => {
  const { room, a, b, put, peer } = await start({ round: 'u8' });
  put({ round: 1 });
  a.publish({ type: 'HeadIPD1', ipd: 0.5 });
  await room.run(1000);
  const made = [];
  b.createView('Table', {
    create: (object) => made.push(object.type),
    update() {},
    destroy() {},
  }).update();
  expect([made, peer.sampleAll('Table'), peer.sampleAll().length]).toEqual([
    ['Table'],
    [{ type: 'Table', id: 1, round: 1 }],
    2,
  ]);
  expect(() => peer.sampleAll('Tabel')).toThrow(/Tabel/);
});

test("what a list's items say of themselves counts for more than what is around them", async () => {
  const listOf = (of) => ({ type: 'array', of: { type: 'f32', ...of } });
  const fields = {
    fine: { ...listOf({ precision: 0.25 }), precision: 2 },
    ship: { type: 'struct', fields: { ammo: listOf({ interpolate: false }) }, interpolate: true },
  };
  const { room, put, seen, peer } = await start(fields);
  const drawn = [];
  let frame = 0;
  await room.run(2000, 10, () => {
    if (frame++ % 5 === 0) put({ fine: [0.3], ship: { ammo: [frame] } });
    if (frame > 100) drawn.push(peer.sample('Table', 1).ship.ammo[0] % 5);
  });
  expect([seen().fine, [...new Set(drawn)]]).toEqual([[0.25], [1]]);
});
