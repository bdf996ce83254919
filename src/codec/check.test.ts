import type fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { catalogOf } from './catalog.js';
import { checkObject } from './check.js';
import { decode, encode, encodedLength } from './index.js';
import type { AnyObject } from './layout.js';
import { DIALECTS, Everything, objectOf, objectsByType } from './testing/arbitraries.js';
import { examples, failureOf, HEAD } from './testing/helpers.js';

const types = [Everything];
const catalog = catalogOf(types);
const ALL: Record<string, fc.Arbitrary<object>> = {
  ...objectsByType('gse'),
  Everything: objectOf(Everything),
};

/** A sound object of the type that `path` starts with, changed. */
function changed(path: string, change: object): AnyObject {
  return { ...examples(ALL[path.split('.')[0]!]!, 1)[0], ...change } as AnyObject;
}

describe.each(DIALECTS)(
  'in %s, every field is named when missing or of a wrong kind',
  (dialect) => {
    const all: typeof ALL = { ...ALL, ...objectsByType(dialect) };

    test.each(catalog.layouts)('$name', ({ name, fields }) => {
      const [sound] = examples(all[name]!, 1);
      for (const field of fields) {
        const { form } = field.shape;
        const junk: unknown[] = [Symbol('junk'), () => 0];
        if (form !== 'json') junk.push(null, form === 'map' ? new Map() : {});
        if (!field.optional) junk.push(undefined);
        if (form !== 'string' && form !== 'json') junk.push('', '1');
        if (form !== 'boolean' && form !== 'json') junk.push(false);
        for (const value of junk) {
          const object = { ...sound, [field.name]: value };
          const error = failureOf(() => encode(object as never, { dialect, types }));
          expect(error.code).toBe('invalid-value');
          expect(error.path?.split('.', 2)).toEqual([name, field.name]);
        }
      }
    });
  },
);

test.each<[string, object]>([
  ['Head1.id', { id: -1 }],
  ['Head1.id', { id: 1.5 }],
  ['Head1.id', { id: 2 ** 53 }],
  ['Head1.id', { id: 2n ** 64n }],
  ['Head1.time', { time: 65536 }],
  ['Head1.time', { time: 0.5 }],
  ['Head1.position.y', { position: { x: 0, y: 1e39, z: 0 } }],
  ['Head1.position.z', { position: { x: 0, y: 0 } }],
  ['Head1.position.x', { position: [0, 0, 0] }],
  ['Head1.velocity.x', { velocity: { x: -65520, y: 0, z: 0 } }],
  ['Head1.rotation.w', { rotation: { x: 0, y: 0, z: 0 } }],
  ['Head1.ipd', { ipd: 1e5 }],
  ['Hand1.left', { left: 1 }],
  ['Hand2.joints', { joints: new Float32Array(72) }],
  ['Hand2.joints[74]', { joints: new Float32Array(75).fill(1e5, 74) }],
  ['Object1.parent', { parent: -1 }],
  ['Object2.scaleRate.z', { scaleRate: { x: 0, y: 0, z: 1e5 } }],
  ['Mesh1.vertices', { vertices: new Float32Array(4) }],
  ['Mesh1.normals[1]', { normals: Float32Array.of(0, 1e5, 0) }],
  ['Mesh1.uvs', { uvs: new Float32Array(3) }],
  ['Mesh1.triangles[2]', { triangles: [0, 1, 2 ** 32] }],
  ['Mesh2.url', { url: '\ud800' }],
  ['Mesh2.texture.url', { texture: { url: '' } }],
  ['Mesh2.texture.payloadType', { texture: { payloadType: 128 } }],
  ['GameControl1.buttons', { buttons: 2 ** 31 }],
  ['GameControl1.leftStick.y', { leftStick: { x: 0, y: 1e5 } }],
  ['SixDOF1.pointer.x', { pointer: { x: '0', y: 0, z: 0 } }],
  ['Unknown.tag', { tag: 0 }],
  ['Unknown.tag', { tag: 1n }],
  ['Unknown.tag', { tag: Everything.tag }],
  ['Unknown.data', { data: [1] }],
  ['Everything.u8', { u8: 256 }],
  ['Everything.i64', { i64: 2n ** 63n }],
  ['Everything.f16', { f16: 65520 }],
  ['Everything.team', { team: 'pink' }],
  ['Everything.path[1].z', { path: [HEAD.position, { x: 0, y: 0 }] }],
  ['Everything.grid[1][0]', { grid: [[], [0.5]] }],
])('%s is refused (%#)', (path, change) => {
  for (const call of [encode, encodedLength]) {
    const error = failureOf(() => call(changed(path, change) as never, { types }));
    expect(error).toMatchObject({ code: 'invalid-value', path });
    expect(error.message).toContain(path);
  }
});

test('the error gives expected against actual', () => {
  expect(failureOf(() => encode({ ...HEAD, time: -1 }))).toMatchObject({
    name: 'GameStateError',
    expected: 'an unsigned 16-bit integer',
    actual: '-1',
  });
});

test.each([[null], [undefined], [{}], [{ type: 'Ship' }], [{ type: 'toString' }], [[[HEAD]]]])(
  '%o has no known type',
  (object) => expect(failureOf(() => encode(object as never)).path).toBe('type'),
);

test('an unknown dialect is refused', () => {
  const options = { dialect: 'GSE' as never };
  expect(failureOf(() => encode(HEAD, options)).path).toBe('dialect');
  expect(failureOf(() => decode(encode(HEAD), options)).path).toBe('dialect');
});

describe('what the codec passes but a live peer may not send', () => {
  const triangle = {
    vertices: new Float32Array(9),
    normals: new Float32Array(),
    uvs: new Float32Array(),
    triangles: Uint32Array.of(0, 1, 2),
  };

  test.each<[string, object]>([
    ['Head1.position.x', { position: { x: NaN, y: 0, z: 0 } }],
    ['Head1.ipd', { ipd: Infinity }],
    ['Head1.rotation', { rotation: { x: 2, y: 0, z: 0, w: 0 } }],
    ['Mesh1.vertices', { ...triangle, vertices: new Float32Array(6) }],
    ['Mesh1.normals', { ...triangle, normals: new Float32Array(6) }],
    ['Mesh1.uvs', { ...triangle, uvs: new Float32Array(8) }],
    ['Mesh1.triangles', { ...triangle, triangles: Uint32Array.of(0, 1) }],
    ['Mesh1.triangles[1]', { ...triangle, triangles: Uint32Array.of(0, 3, 2) }],
  ])('%s', (path, change) => {
    const object = changed(path, change);
    expect(decode(encode(object as never))).toEqual([object]);
    expect(failureOf(() => checkObject(catalog.layoutOf(object), object, true)).path).toBe(path);
  });
});
