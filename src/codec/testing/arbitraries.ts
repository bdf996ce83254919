// Every value here is one that the wire holds exactly and that a live peer may send: finite
// numbers, unit quaternions, sound meshes. So a round trip can be compared with `toEqual`.

import fc from 'fast-check';
import { nearestHalf } from '../half-float.js';
import {
  ByteReader,
  defineType,
  type Dialect,
  type FieldDefinition,
  type GameObject,
  type Integer,
  type Mesh1,
  type ObjectOf,
  type Quaternion,
  type TypeDefinition,
} from '../index.js';
import { narrow } from '../integer.js';
import type { FieldValues } from '../type-definition.js';

type Model<T> = { [K in keyof T]: fc.Arbitrary<T[K]> };

export const DIALECTS: readonly Dialect[] = ['gse', 'draft'];

/** For `fc.assert`, so that a failure repeats. */
export const SEEDED = { seed: 0x6a5e, numRuns: 100 };

function record<T extends object, O extends object = object>(
  required: Model<T>,
  optional?: Model<O>,
): fc.Arbitrary<T & Partial<O>> {
  const model = { ...required, ...optional } as Model<Record<string, unknown>>;
  const requiredKeys = Object.keys(required);
  return fc.record(model, { requiredKeys, noNullPrototype: true }) as fc.Arbitrary<T & Partial<O>>;
}

/** Picks the width first, so that every size of variable integer is common. */
function integer(signed: boolean): fc.Arbitrary<Integer> {
  return fc
    .constantFrom(7n, 14n, 21n, 32n, 53n, 64n)
    .map((bits) => 1n << (signed ? bits - 1n : bits))
    .chain((end) => fc.bigInt(signed ? -end : 0n, end - 1n))
    .map(narrow);
}

export const fromHalf = (bits: number): number =>
  new ByteReader(Uint8Array.of(bits >> 8, bits)).f16();
const named = <const Name>(name: Name): fc.Arbitrary<Name> => fc.constant(name);
const floats = (item: fc.Arbitrary<number>, length: number): fc.Arbitrary<Float32Array> =>
  fc.array(item, { minLength: length, maxLength: length }).map((list) => Float32Array.from(list));

export const id = integer(false);
export const time = fc.nat(0xffff);
export const half = fc
  .tuple(fc.nat(0x7bff), fc.boolean())
  .map(([bits, negative]) => fromHalf(negative ? bits | 0x8000 : bits));
export const float = fc.float({ noNaN: true, noDefaultInfinity: true });
export const text = fc.string({ unit: 'binary', maxLength: 60, size: 'max' });
export const blob = fc.uint8Array({ maxLength: 200, size: 'max' });
export const vector = record({ x: float, y: float, z: float });
export const halfVector = record({ x: half, y: half, z: half });

/** Unit length to half precision, with the `w` that a decoder rebuilds. */
export const rotation: fc.Arbitrary<Quaternion> = fc
  .array(fc.integer({ min: -1000, max: 1000 }), { minLength: 4, maxLength: 4 })
  .map((parts) => {
    const length = Math.hypot(...parts) || 1;
    const [x = 0, y = 0, z = 0] = parts.map((part) => nearestHalf(part / length));
    return { x, y, z, w: Math.sqrt(Math.max(0, 1 - x * x - y * y - z * z)) };
  });

export const texture = fc.oneof(
  record({ url: text.filter(Boolean) }),
  record({ payloadType: fc.nat(127) }),
);

function mesh1(dialect: Dialect): fc.Arbitrary<Mesh1> {
  const uv = dialect === 'gse' ? fc.nat(2 ** 24) : float;
  return fc.integer({ min: 3, max: 14 }).chain((count) => {
    const perVertex = (item: fc.Arbitrary<number>, stride: number): fc.Arbitrary<Float32Array> =>
      fc.oneof(floats(item, 0), floats(item, stride * count));
    const index = fc.nat(count - 1);
    const geometry = {
      type: named('Mesh1'),
      id,
      vertices: floats(float, 3 * count),
      normals: perVertex(half, 3),
      uvs: perVertex(uv, 2),
      triangles: fc.array(fc.tuple(index, index, index)).map((all) => Uint32Array.from(all.flat())),
    };
    return dialect === 'gse' ? record(geometry) : record(geometry, { texture });
  });
}

/** One arbitrary for each built-in type, within what the dialect can hold. */
export function objectsByType(dialect: Dialect): {
  [O in GameObject as O['type']]: fc.Arbitrary<O>;
} {
  const flag = fc.boolean();
  const turning = { rotation, rotationIn1s: rotation };
  const pose = { position: vector, velocity: halfVector, ...turning };
  const scaled = { ...pose, scale: vector, scaleRate: halfVector };
  const hand = { id, time, left: flag, ...pose };
  const axis = fc.integer({ min: -1024, max: 1024 }).map((step) => step / 1024);
  const stick = record({ x: axis, y: axis });
  const scale = dialect === 'gse' ? vector : half.map((x) => ({ x, y: x, z: x }));
  return {
    Head1: record({ type: named('Head1'), id, time, ...pose }, { ipd: half }),
    Hand1: record({ type: named('Hand1'), ...hand }),
    Hand2: record({ type: named('Hand2'), ...hand, joints: floats(half, 75) }),
    Object1: record(
      { type: named('Object1'), id, time, position: vector, rotation, scale, active: flag },
      { parent: id },
    ),
    Object2: record({ type: named('Object2'), id, time, ...scaled, active: flag }, { parent: id }),
    Mesh1: mesh1(dialect),
    Mesh2: record(
      { type: named('Mesh2'), id, ...scaled, url: text },
      { texture: texture.filter((item) => 'url' in item || item.payloadType !== 4), parent: id },
    ),
    HeadIPD1: record({ type: named('HeadIPD1'), ipd: half }),
    GameControl1: record({
      type: named('GameControl1'),
      id,
      time,
      buttons: fc.oneof(fc.nat(0xfffff), fc.integer()),
      buttonsTime: time,
      leftStick: stick,
      rightStick: stick,
    }),
    ThreeDOF1: record({ type: named('ThreeDOF1'), id, time, left: flag, ...turning }),
    SixDOF1: record({ type: named('SixDOF1'), ...hand }, { pointer: vector }),
    Unknown: record({
      type: named('Unknown'),
      // Clear of the built-in tags, the SDK's own, and all that a game may declare.
      tag: fc.oneof(
        fc.integer({ min: 4, max: 127 }),
        fc.integer({ min: 136, max: 16383 }),
        id.filter((tag) => tag > 0x1fffff),
      ),
      data: blob,
    }),
  };
}

/** Any built-in object. */
export function gameObject(dialect: Dialect): fc.Arbitrary<GameObject> {
  return fc.oneof(...Object.values<fc.Arbitrary<GameObject>>(objectsByType(dialect)));
}

const PLAIN: Model<FieldValues> = {
  u8: fc.nat(0xff),
  u16: fc.nat(0xffff),
  u32: fc.integer({ min: 0, max: 0xffffffff }),
  u64: integer(false),
  i8: fc.integer({ min: -0x80, max: 0x7f }),
  i16: fc.integer({ min: -0x8000, max: 0x7fff }),
  i32: fc.integer(),
  i64: integer(true),
  varuint: integer(false),
  varint: integer(true),
  f16: half,
  f32: float,
  f64: fc.double({ noNaN: true, noDefaultInfinity: true }),
  boolean: fc.boolean(),
  string: text,
  blob,
  vector2: record({ x: float, y: float }),
  vector3: vector,
  quaternion: rotation.map((parts) => ({ ...parts, w: nearestHalf(parts.w) })),
  json: fc.jsonValue({ maxDepth: 3 }).map((value) => JSON.parse(JSON.stringify(value))),
};

const key = fc.oneof(
  text,
  fc.constantFrom('__proto__', 'constructor', 'toString', 'length', '', '7'),
);

/** A value for one field of a game's own type. */
export function valueOf(field: FieldDefinition): fc.Arbitrary<unknown> {
  if (typeof field === 'string') return PLAIN[field];
  if (field.type === 'enum') return fc.constantFrom(...field.values);
  if (field.type === 'struct') return valuesOf(field.fields, {});
  if (field.type === 'map')
    return fc.array(fc.tuple(key, valueOf(field.of)), { maxLength: 4 }).map(Object.fromEntries);
  return field.type === 'array' ? fc.array(valueOf(field.of), { maxLength: 4 }) : PLAIN[field.type];
}

function valuesOf(
  fields: TypeDefinition['fields'],
  required: Model<Record<string, unknown>>,
): fc.Arbitrary<unknown> {
  const optional: Model<Record<string, unknown>> = {};
  for (const [name, field] of Object.entries(fields)) {
    (typeof field === 'object' && field.optional ? optional : required)[name] = valueOf(field);
  }
  return record(required, optional);
}

/** An object of a game's own type. */
export function objectOf<D extends TypeDefinition>({ name, fields }: D): fc.Arbitrary<ObjectOf<D>> {
  return valuesOf(fields, { type: named(name), id }) as fc.Arbitrary<ObjectOf<D>>;
}

/** A type with one field of every kind. */
export const Everything = defineType({
  name: 'Everything',
  tag: 20000,
  fields: {
    ...(Object.fromEntries(Object.keys(PLAIN).map((name) => [name, name])) as {
      [Name in keyof FieldValues]: Name;
    }),
    team: { type: 'enum', values: ['red', 'green', 'blue'] },
    path: { type: 'array', of: 'vector3' },
    grid: { type: 'array', of: { type: 'array', of: 'varint' } },
    scores: { type: 'map', of: 'i32' },
    hands: {
      type: 'array',
      of: { type: 'struct', fields: { who: 'string', at: { type: 'vector2', optional: true } } },
    },
    label: { type: 'string', optional: true },
    mood: { type: 'enum', values: ['calm', 'angry'], optional: true },
  },
});

function field(depth: number): fc.Arbitrary<Exclude<FieldDefinition, string>> {
  const flat = fc.oneof(
    { weight: 5, arbitrary: record({ type: fc.constantFrom(...(Object.keys(PLAIN) as 'u8'[])) }) },
    record({ type: named('enum'), values: fc.uniqueArray(fc.string(), { minLength: 1 }) }),
  );
  if (!depth) return flat;
  const array = record({ type: named('array'), of: field(depth - 1) });
  const map = record({ type: named('map'), of: field(depth - 1) });
  const struct = record({
    type: named('struct'),
    fields: fields(depth - 1, { minLength: 1, maxLength: 3 }),
  });
  return fc.oneof({ weight: 5, arbitrary: flat }, array, map, struct);
}

function fields(depth: number, count = {}): fc.Arbitrary<TypeDefinition['fields']> {
  return fc
    .array(fc.tuple(field(depth), fc.boolean()), count)
    .map((list) =>
      Object.fromEntries(list.map(([kind, optional], at) => [`field${at}`, { ...kind, optional }])),
    );
}

/** A sound declaration of a type named `Custom`. */
export const typeDefinition: fc.Arbitrary<TypeDefinition> = record({
  name: named('Custom'),
  tag: fc.integer({ min: 32771, max: 0x1ffeff }),
  fields: fields(2),
});

/** `bytes` cut at any places, empty chunks included. */
export function chunksOf(bytes: Uint8Array): fc.Arbitrary<Uint8Array[]> {
  return fc.array(fc.nat(bytes.length), { maxLength: 30, size: 'max' }).map((cuts) => {
    const ends = [...cuts.sort((a, b) => a - b), bytes.length];
    return ends.map((end, index) => bytes.slice(ends[index - 1] ?? 0, end));
  });
}
