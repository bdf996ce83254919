import fc from 'fast-check';
import { expect, test } from 'vitest';
import { catalogOf } from './catalog.js';
import { ByteReader, encode, encodedLength } from './index.js';
import { estimateSize, sizeOfBody } from './size.js';
import { DIALECTS, gameObject, objectOf, SEEDED, typeDefinition } from './testing/arbitraries.js';

const errorOf = (object, { types, dialect }) =>
  estimateSize(catalogOf(types).layoutOf(object), object, dialect) -
  encodedLength(object, { types, dialect });

test.each(DIALECTS)('the estimate of a built-in object is within 16 bytes in %s', (dialect) => {
  const property = fc.property(gameObject(dialect), (object) => {
    expect(Math.abs(errorOf(object, { dialect }))).toBeLessThanOrEqual(16);
  });
  fc.assert(property, { ...SEEDED, numRuns: 2000 });
});

test.each(DIALECTS)('a large mesh with wide uvs is no further off in %s', (dialect) => {
  const mesh = {
    type: 'Mesh1',
    id: 1,
    vertices: new Float32Array(60_000),
    normals: new Float32Array(60_000),
    uvs: new Float32Array(40_000).fill(2 ** 40),
    triangles: Uint32Array.from({ length: 60_000 }, (_, index) => index % 20_000),
  };
  expect(Math.abs(errorOf(mesh, { dialect }))).toBeLessThanOrEqual(16);
});

test("the estimate of a game's own type is exact", () => {
  const cases = typeDefinition.chain((type) => fc.tuple(fc.constant(type), objectOf(type)));
  const property = fc.property(cases, ([type, object]) => {
    expect(errorOf(object, { types: [type], dialect: 'gse' })).toBe(0);
  });
  fc.assert(property, SEEDED);
});

test.each(DIALECTS)('the size of a built-in body is exact in %s', (dialect) => {
  const property = fc.property(gameObject(dialect), (object) => {
    const reader = new ByteReader(encode(object, { dialect }));
    reader.varuint();
    const layout = catalogOf(undefined).layoutOf(object);
    expect(sizeOfBody(layout, object, dialect)).toBe(reader.varuint());
  });
  fc.assert(property, { ...SEEDED, numRuns: 2000 });
});
