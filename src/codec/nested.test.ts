import { describe, expect, test } from 'vitest';
import { hashOf } from './catalog.js';
import { copyDefinition } from './copy-definition.js';
import { ByteWriter, decode, defineMessage, defineType, encode } from './index.js';

const typeWith = (fields) => defineType({ name: 'Table', fields });
const table = (values) => ({ type: 'Table', id: 1, ...values });
const through = (values, type, reader = type) =>
  decode(encode(table(values), { types: [type] }), { types: [reader] })[0];
const readBody = (type, write) =>
  decode(
    encode({ type: 'Unknown', tag: type.tag, data: write(new ByteWriter().u8(1)).toBytes() }),
    { types: [type] },
  );
const failure = (code, path) => expect.objectContaining({ code, ...(path && { path }) });
const nest = (depth, wrap, inner) => (depth ? wrap(nest(depth - 1, wrap, inner)) : inner);

describe('a tag that is derived', () => {
  test('is FNV-1a of the name, for good', () => {
    // From the test suite of the FNV draft.
    expect([hashOf(''), hashOf('a'), hashOf('foobar')]).toEqual([
      0x811c9dc5, 0xe40c292c, 0xbf9cf968,
    ]);
    expect(typeWith({}).tag).toBe(0x10000 + (hashOf('Table') % 2_031_360));
    expect(defineMessage({ name: 'Table', fields: { a: 'u8' } }).tag).toBe(typeWith({}).tag);
  });

  test('can clash, which names both types and the way out', () => {
    const byTag = new Map();
    let type;
    for (
      let count = 0;
      !byTag.has((type = defineType({ name: `T${count}`, fields: {} })).tag);
      count++
    )
      byTag.set(type.tag, type);
    const rival = byTag.get(type.tag);
    expect(() => encode([], { types: [rival, type] })).toThrow(
      new RegExp(`^${type.name} has .* of ${rival.name} .* a tag of its own`),
    );
  });
});

test('the bytes of a map, a struct and JSON', () => {
  const type = typeWith({
    scores: { type: 'map', of: 'u8' },
    seat: { type: 'struct', fields: { a: 'u8', b: { type: 'u8', optional: true } } },
    notes: 'json',
  });
  const bytes = encode(table({ scores: { A: 5 }, seat: { a: 6 }, notes: [1] }), { types: [type] });
  expect([...bytes.subarray(4)]).toEqual([1, 1, 1, 0x41, 5, 6, 0, 3, 0x5b, 0x31, 0x5d]);
});

test.each([
  '__proto__',
  'constructor',
  'toString',
  'hasOwnProperty',
  'length',
  '',
  '0',
  'é',
  'e\u0301',
])('the key %j is only a key', (key) => {
  const type = typeWith({ map: { type: 'map', of: 'json' }, notes: 'json' });
  const map = Object.fromEntries([[key, { isPolluted: true }]]);
  const object = through({ map, notes: map }, type);
  for (const each of [object.map, object.notes]) {
    expect(Object.entries(each)).toEqual([[key, { isPolluted: true }]]);
    expect([Object.getPrototypeOf(each), each.isPolluted]).toEqual([Object.prototype, undefined]);
  }
});

describe('a default', () => {
  const fields = {
    round: { type: 'u8', default: 1 },
    seats: {
      type: 'array',
      of: { type: 'struct', fields: { cards: { type: 'array', of: 'u8', default: [] } } },
      default: [{}],
    },
    notes: { type: 'json', default: null },
  };
  const filled = table({ round: 1, seats: [{ cards: [] }], notes: null });

  test('stands in for what is left out, at any depth, and yields to any value', () => {
    expect(through({}, typeWith(fields))).toEqual(filled);
    expect(through({ round: 0, seats: [], notes: false }, typeWith(fields))).toEqual(
      table({ round: 0, seats: [], notes: false }),
    );
  });

  test("is what an older peer's object has, each time as a copy", () => {
    const type = typeWith(fields);
    through({}, typeWith({}), type).seats[0].cards.push(9);
    expect(through({}, typeWith({}), type)).toEqual(filled);
  });

  test('crosses to the worker as plain data', () => {
    const type = typeWith({
      at: { type: 'vector2', default: new Proxy({ x: 1, y: 2, add() {} }, {}) },
    });
    expect(through({}, structuredClone(copyDefinition(type))).at).toEqual({ x: 1, y: 2 });
  });
});

test.each([
  [{ a: { type: 'u8', default: 256 } }, 'Table.a'],
  [{ a: { type: 'struct', fields: { b: 'u8' }, default: {} } }, 'Table.a'],
  [{ a: { type: 'struct', fields: {} } }, 'Table.a'],
  [{ a: { type: 'struct' } }, 'Table.a'],
  [{ a: { type: 'struct', fields: { constructor: 'u8' } } }, 'Table.a.constructor'],
  [{ a: { type: 'map', of: { type: 'u8', optional: true } } }, 'Table.a'],
  [{ a: { type: 'map', of: 'string', interpolate: true } }, 'Table.a'],
  [{ a: { type: 'json', precision: 1 } }, 'Table.a'],
  [{ a: nest(33, (of) => ({ type: 'map', of }), 'u8') }, `Table.a${'[]'.repeat(33)}`],
])('the definition %# is refused', (fields, path) => {
  expect(() => typeWith(fields)).toThrow(failure('invalid-type', path));
});

describe('a wrong value is refused with its path', () => {
  const type = typeWith({
    scores: { type: 'map', of: { type: 'struct', fields: { points: 'u8' } }, default: {} },
    notes: { type: 'json', default: 0 },
  });
  const cycle = {};
  cycle.self = cycle;
  test.each([
    [{ scores: { ada: { points: -1 } } }, 'Table.scores["ada"].points'],
    [{ scores: { ada: null } }, 'Table.scores["ada"]'],
    [{ scores: new Map([['ada', { points: 1 }]]) }, 'Table.scores'],
    [{ scores: [] }, 'Table.scores'],
    [{ notes: { at: new Date() } }, 'Table.notes["at"]'],
    [{ notes: [NaN] }, 'Table.notes[0]'],
    [{ notes: [undefined] }, 'Table.notes[0]'],
    [{ notes: 1n }, 'Table.notes'],
    [{ notes: cycle }, `Table.notes${'["self"]'.repeat(32)}`],
  ])('%#', (values, path) => {
    expect(() => through(values, type)).toThrow(failure('invalid-value', path));
  });
});

test('JSON may be 32 deep, from us or from a peer, and no more', () => {
  const type = typeWith({ notes: 'json' });
  const deep = (depth) => '['.repeat(depth) + ']'.repeat(depth);
  expect(through({ notes: JSON.parse(deep(32)) }, type).notes).toEqual(JSON.parse(deep(32)));
  expect(() => through({ notes: JSON.parse(deep(33)) }, type)).toThrow(/at most 32 deep/);
  for (const text of [deep(33), deep(200_000), '1e999', '{', ''])
    expect(() => readBody(type, (writer) => writer.string(text))).toThrow(failure('malformed'));
});

test("a peer's map may not repeat a key, or count more than it holds", () => {
  const type = typeWith({ scores: { type: 'map', of: 'u8' } });
  expect(() =>
    readBody(type, (writer) => writer.u8(2).string('a').u8(1).string('a').u8(2)),
  ).toThrow(failure('malformed'));
  expect(() => readBody(type, (writer) => writer.varuint(2 ** 31))).toThrow(failure('truncated'));
});
