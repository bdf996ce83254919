// The rules of src/codec/README.md, against bytes written out in the test.

import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { Buttons, ByteReader, decode, encode } from './index.js';
import type { GameObject, Mesh1, Mesh2, Object1, Texture } from './index.js';
import { DIALECTS, gameObject, objectsByType, SEEDED } from './testing/arbitraries.js';
import {
  element,
  examples,
  failureOf,
  fromHex,
  HEAD,
  HEAD_BODY,
  POSE,
  POSE_HEX,
  toHex,
} from './testing/helpers.js';

const draft = { dialect: 'draft' } as const;
const ONE = { x: 1, y: 1, z: 1 };
const ONE_HEX = '3f800000'.repeat(3);
const ascii = (text: string): Uint8Array => new TextEncoder().encode(text);

const OBJECT: Object1 = {
  type: 'Object1',
  id: 1,
  time: 2,
  position: ONE,
  rotation: POSE.rotation,
  scale: ONE,
  active: true,
};
const OBJECT_START = `01 0002 ${ONE_HEX} 3800 3800 3800`;

const MESH1: Mesh1 = {
  type: 'Mesh1',
  id: 1,
  vertices: Float32Array.of(1, 1, 1),
  normals: new Float32Array(),
  uvs: Float32Array.of(1, 0),
  triangles: Uint32Array.of(200),
};
const GEOMETRY = `01 ${ONE_HEX}  00  01 3f800000 00000000  01 80c8`;

const MESH2: Mesh2 = { type: 'Mesh2', id: 1, ...POSE, scale: ONE, scaleRate: ONE, url: 'm' };
const MESH2_START = `01 ${POSE_HEX} ${ONE_HEX} 3c00 3c00 3c00 01 6d`;

test.each([
  ['Head1', 1, 1],
  ['Hand1', 2, 2],
  ['Object1', 3, 3],
  ['Mesh1', 32768, 128],
  ['Hand2', 32769, 129],
  ['HeadIPD1', 32770, 130],
  ['Object2', 131, 131],
  ['Mesh2', 132, 132],
  ['GameControl1', 133, 133],
  ['ThreeDOF1', 134, 134],
  ['SixDOF1', 135, 135],
] as const)('%s has tag %i by default and %i in the draft', (type, ...tags) => {
  const written = ([undefined, 'draft'] as const).map((dialect) => {
    const objects = examples<GameObject>(objectsByType(dialect ?? 'gse')[type], 1);
    return new ByteReader(encode(objects, { dialect })).varuint();
  });
  expect(written).toEqual(tags);
});

describe('reading', () => {
  test.each([
    ['gse', 'draft'],
    ['draft', 'gse'],
  ] as const)('what %s wrote is read as %s, Object1 apart', (from, to) => {
    const objects = gameObject(from).filter((object) => object.type !== 'Object1');
    const run = fc.property(objects, (object) => {
      expect(decode(encode(object, { dialect: from }), { dialect: to })).toEqual([object]);
    });
    fc.assert(run, { ...SEEDED, numRuns: 300 });
  });

  test('Object1 follows the option, even when both layouts fit', () => {
    const bytes = element(3, OBJECT_START, '3c00 01  04 09 e20000000000000105');
    expect(decode(bytes, draft)).toEqual([{ ...OBJECT, parent: 261 }]);
    expect(decode(bytes)).toMatchObject([{ scale: { z: 0 }, active: true, parent: 5 }]);
  });
});

describe('writing', () => {
  test('a parent is bare in a gse Object1, and an element in the draft', () => {
    const child = { ...OBJECT, parent: 9 };
    expect(encode(child)).toEqual(element(3, OBJECT_START, ONE_HEX, '01 09'));
    expect(encode(child, draft)).toEqual(element(3, OBJECT_START, '3c00 01 04 01 09'));
  });

  test.each([
    ['Mesh1.texture', 'gse', "'draft'", { ...MESH1, texture: { url: 'a' } }],
    ['Mesh1.uvs[1]', 'gse', "'draft'", { ...MESH1, uvs: Float32Array.of(0, 0.5) }],
    ['Mesh1.uvs[0]', 'gse', "'draft'", { ...MESH1, uvs: Float32Array.of(-1, 0) }],
    ['Object1.scale', 'draft', 'Object2', { ...OBJECT, scale: { ...ONE, y: 2 } }],
    ['Object1.scale', 'draft', 'Object2', { ...OBJECT, scale: { ...ONE, z: 2 } }],
    ['Object1.scale', 'draft', 'Object2', { ...OBJECT, scale: { x: 1e5, y: 1e5, z: 1e5 } }],
  ] as const)('%s beyond %s is refused, pointing to %s (%#)', (path, dialect, wayOut, object) => {
    const error = failureOf(() => encode(object, { dialect }));
    expect(error).toMatchObject({ code: 'invalid-value', path });
    expect(error.message).toContain(wayOut);
    const other = { dialect: dialect === 'gse' ? 'draft' : 'gse' } as const;
    expect(decode(encode(object, other), other)).toEqual([object]);
  });
});

describe('rotations', () => {
  test('a negative w negates all four parts', () => {
    const rotation = { x: -0.5, y: -0.5, z: -0.5, w: -0.5 };
    expect(encode({ ...HEAD, rotation })).toEqual(element(1, HEAD_BODY));
  });

  test('nothing is normalised, and w stops at 0', () => {
    const [head] = decode(encode({ ...HEAD, rotation: { x: 2, y: 0, z: 0, w: 2 } }));
    expect(head).toEqual({ ...HEAD, rotation: { x: 2, y: 0, z: 0, w: 0 } });
  });

  test('parts round to the nearest half float, ties to even', () => {
    const rotation = { x: 0.5 + 2 ** -12, y: 0.5 + 3 * 2 ** -12, z: 0.75 * 2 ** -24, w: 0.7 };
    expect(toHex(encode({ ...HEAD, rotation }).subarray(23, 29))).toBe('380038020001');
  });
});

describe('texture', () => {
  test.each<[Texture, string]>([
    [{ payloadType: 0 }, '00'],
    [{ payloadType: 127 }, '7f'],
    [{ url: 'a' }, '8001 61'],
    [{ url: 'a'.repeat(127) }, `807f ${'61'.repeat(127)}`],
    [{ url: 'a'.repeat(128) }, `8080 ${'61'.repeat(128)}`],
  ])('is told by its first byte (%#)', (texture, hex) => {
    const objects = [
      { ...MESH1, texture },
      { ...MESH2, texture, parent: 9 },
    ];
    const bytes = [element(128, '01', hex, GEOMETRY), element(132, MESH2_START, hex, '04 01 09')];
    expect(objects.map((object) => encode(object, draft))).toEqual(bytes);
    expect(bytes.flatMap((one) => decode(one))).toEqual(objects);
  });

  test('is an empty URL when a Mesh1 has none', () => {
    const bytes = element(128, '01 8000', GEOMETRY);
    expect(encode(MESH1, draft)).toEqual(bytes);
    expect(decode(bytes)).toStrictEqual([MESH1]);
  });

  test('cannot be payload type 4 in Mesh2, where that byte starts the parent', () => {
    const texture = { payloadType: 4 };
    expect(decode(element(132, MESH2_START, '04 01 09'))).toEqual([{ ...MESH2, parent: 9 }]);
    expect(failureOf(() => encode({ ...MESH2, texture })).path).toBe('Mesh2.texture.payloadType');
    expect(decode(encode({ ...MESH1, texture }, draft))).toEqual([{ ...MESH1, texture }]);
  });

  test("may be another encoder's URL with a one-byte length", () => {
    // At 118 bytes, "ht" and the rest also look like one nested element.
    for (let length = 8; length < 128; length++) {
      const texture = { url: 'https://'.padEnd(length, 'x') };
      const short = [Uint8Array.of(length), ascii(texture.url)];
      expect(decode(element(128, '01', ...short, GEOMETRY))).toEqual([{ ...MESH1, texture }]);
      expect(decode(element(132, MESH2_START, ...short))).toEqual([{ ...MESH2, texture }]);
      expect(decode(element(132, MESH2_START, ...short, '04 01 09'))).toEqual([
        { ...MESH2, texture, parent: 9 },
      ]);
    }
  });
});

describe('extra bytes', () => {
  /** Without these, the first extra byte is by definition a parent or a texture. */
  const isClosed = (object: GameObject): boolean =>
    object.type === 'Object1' || object.type === 'Mesh2'
      ? object.parent !== undefined
      : object.type !== 'Unknown';

  test.each(DIALECTS)('after a %s object are skipped', (dialect) => {
    const extra = fc.constantFrom('ff', '00', '09 02 aabb', '09 7f', 'c0', '80f0 00 09 00');
    const run = fc.property(gameObject(dialect).filter(isClosed), extra, (object, hex) => {
      const reader = new ByteReader(encode(object, { dialect }));
      const longer = element(reader.varuint(), reader.blob(), hex);
      expect(decode(Buffer.concat([longer, encode(HEAD)]), { dialect })).toEqual([object, HEAD]);
    });
    fc.assert(run, { ...SEEDED, numRuns: 500 });
  });

  test('do not hide a known element behind an unknown one', () => {
    const other = '09 02 0401';
    expect(decode(element(1, HEAD_BODY, other, '8082 03 3c00 ff'))).toEqual([{ ...HEAD, ipd: 1 }]);
    expect(decode(element(3, OBJECT_START, '3c00 01', other, '04 01 09'), draft)).toEqual([
      { ...OBJECT, parent: 9 },
    ]);
    expect(decode(element(132, MESH2_START, '60', other, '04 01 09'))).toEqual([
      { ...MESH2, texture: { payloadType: 96 }, parent: 9 },
    ]);
  });

  test('are never written in Head1, where gse would throw', () => {
    const [head] = decode(element(1, HEAD_BODY, '09 01 00', '8082 02 3c00'));
    expect(encode(head!)).toEqual(element(1, HEAD_BODY, 'c08002 02 3c00'));
  });
});

describe("the draft's errata", () => {
  test('a tag above 127 is a VarUInt', () => {
    expect(encode({ type: 'HeadIPD1', ipd: 1 }, draft)).toEqual(fromHex('8082 02 3c00'));
  });

  test('05 00 is time 1280', () => {
    expect(decode(element(1, `07 0500 ${POSE_HEX}`))).toEqual([{ ...HEAD, time: 1280 }]);
  });
});

test('the pointer of SixDOF1 has a tag and no length', () => {
  expect(encode({ ...HEAD, type: 'SixDOF1', left: true, pointer: ONE })).toEqual(
    element(135, `07 0005 01 ${POSE_HEX} 8088 ${ONE_HEX}`),
  );
});

test('buttons are named from the lowest bit, and all fit three bytes', () => {
  const names = `Menu View A B X Y DPadUp DPadDown DPadLeft DPadRight LeftShoulder RightShoulder
    LeftStick RightStick LeftTrigger RightTrigger LeftShoulder2 RightShoulder2 Z Pause`;
  expect(Buttons).toEqual(Object.fromEntries(names.split(/\s+/).map((n, bit) => [n, 1 << bit])));

  const control = { type: 'GameControl1', id: 1, time: 2, buttonsTime: 3 } as const;
  const sticks = { leftStick: { x: 1, y: -1 }, rightStick: { x: 0, y: 0.5 } };
  expect(encode({ ...control, ...sticks, buttons: Buttons.Pause | Buttons.A })).toEqual(
    element(133, '01 0002 c80004 0003 3c00 bc00 0000 3800'),
  );
});

test.each([4, 136, 0x1fff00, 0x1fffff, 2n ** 64n - 1n])('tag %s is kept intact', (tag) => {
  const bytes = element(tag, 'ff00e0');
  expect(decode(bytes)).toEqual([{ type: 'Unknown', tag, data: fromHex('ff00e0') }]);
  for (const dialect of DIALECTS) expect(encode(decode(bytes), { dialect })).toEqual(bytes);
});
