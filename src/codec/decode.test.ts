import fc from 'fast-check';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { ByteReader, decode, decodeOne, encode, GameStateError } from './index.js';
import { DIALECTS, Everything, gameObject, objectOf, SEEDED } from './testing/arbitraries.js';
import { element, failureOf, fromHex, HEAD, HEAD_BODY, join, POSE_HEX } from './testing/helpers.js';

const types = [Everything];
const HUGE = 'e1 7fffffff';
const MESH2 = `01 ${POSE_HEX} ${'00'.repeat(18)}`;

afterEach(() => vi.unstubAllGlobals());

test('an empty payload has no objects, but decodeOne needs one', () => {
  expect(decode(new Uint8Array())).toEqual([]);
  expect(failureOf(() => decodeOne(new Uint8Array())).code).toBe('truncated');
});

test.each([-1, 0.5, NaN])('%d is not an offset', (offset) => {
  const error = failureOf(() => decodeOne(encode(HEAD), offset));
  expect(error).toMatchObject({ code: 'invalid-value', path: 'offset' });
});

test('tags, lengths and ids may be longer than they need to be', () => {
  expect(decode(fromHex(`e20000000000000001 c00022 8007 0005 ${POSE_HEX}`))).toEqual([HEAD]);
});

test.each<[string, Uint8Array, string, number, string | number, string | number]>([
  ['tag 0', fromHex('00 00'), 'malformed', 0, 'a tag above 0', 0],
  ['tag 0 in a long form', fromHex('8000 00'), 'malformed', 0, 'a tag above 0', 0],
  ['a bad length', fromHex('01 e0'), 'malformed', 1, 'a variable integer', 'first byte 224'],
  ['a length past the end', fromHex('01 21 07'), 'truncated', 1, 33, 1],
  ['the largest length', fromHex('09 e2ffffffffffffffff'), 'truncated', 1, 2 ** 64, 0],
  ['a short body', element(1, '07 0005 00'), 'truncated', 5, 30, 1],
  ['a short ipd', element(1, HEAD_BODY, '8082 01 3c 00'), 'truncated', 38, 2, 1],
  ['an ipd longer than its head', element(1, HEAD_BODY, '8082 03 3c00'), 'truncated', 37, 3, 2],
  ['a short pointer', element(135, `07 0005 00 ${POSE_HEX} 8088 00`), 'truncated', 39, 12, 1],
  ['a URL', element(132, MESH2, '01 ff'), 'malformed', 52, 'UTF-8', 'an invalid sequence'],
  ['a texture', element(128, '01 8001 ff'), 'malformed', 4, 'UTF-8', 'an invalid sequence'],
  ['a mesh after a payload type', element(128, '01 60 02 00'), 'truncated', 5, 24, 1],
  [
    'an index past 32 bits',
    element(32768, '01 00 00 00 01 e20000000100000000'),
    'malformed',
    9,
    'a value under 4294967296',
    2 ** 32,
  ],
  [
    'buttons past 32 bits',
    element(133, '01 0000 e20000000100000000'),
    'malformed',
    6,
    'a 32-bit mask',
    2 ** 32,
  ],
])('%s fails with a code, the offset, and expected against actual', (_, bytes, ...details) => {
  const [code, offset, expected, actual] = details;
  const error = failureOf(() => decode(join(encode(HEAD), bytes)));
  expect(error).toMatchObject({ code, offset: 35 + offset, expected, actual });
});

test.each([
  ['a body', fromHex(`09 ${HUGE}`)],
  ['vertices', element(32768, '01', HUGE)],
  ['vertices that would fit as bytes', element(32768, '01 05 0000000000')],
  ['normals', element(32768, '01 00', HUGE)],
  ['gse UVs', element(32768, '01 00 00', HUGE)],
  ['draft UVs', element(128, '01 8000 00 00', HUGE)],
  ['triangles', element(32768, '01 00 00 00', HUGE)],
  ['a URL', element(132, MESH2, HUGE)],
])('too large a count of %s is refused before anything is allocated', (_, bytes) => {
  let allocated = 0;
  for (const type of [Uint8Array, Uint32Array, Float32Array]) {
    const construct = (_: unknown, args: unknown[]): object => {
      const array = Reflect.construct(type, args) as Uint8Array;
      allocated += array.length;
      return array;
    };
    vi.stubGlobal(type.name, new Proxy(type, { construct }));
  }
  expect(failureOf(() => decode(bytes)).code).toBe('truncated');
  expect(allocated).toBe(0);
});

describe.each(DIALECTS)('%s', (dialect) => {
  const options = { dialect, types };
  const outcome = (bytes: Uint8Array): unknown => {
    try {
      return decodeOne(bytes, 0, options);
    } catch (error) {
      if (!(error instanceof GameStateError)) throw error;
      return { ...error };
    }
  };

  test('no read crosses a stated length, wherever the body is cut', () => {
    const run = fc.property(fc.oneof(gameObject(dialect), objectOf(Everything)), (object) => {
      const reader = new ByteReader(encode(object, options));
      const [tag, body] = [reader.varuint(), reader.blob()];
      for (let length = 0; length < body.length; length++) {
        const short = element(tag, body.subarray(0, length));
        // The missing bytes follow the object, so a read that strays would find them.
        expect(outcome(join(short, body.subarray(length)))).toEqual(outcome(short));
      }
    });
    fc.assert(run, { ...SEEDED, numRuns: 40 });
  });

  test('a random body under a known tag decodes, or fails with the details', () => {
    const tags = [1, 2, 3, 128, 129, 130, 131, 132, 133, 134, 135, 20000, 32768, 32769, 32770];
    const body = fc.uint8Array({ maxLength: 220, size: 'max' });
    const run = fc.property(fc.constantFrom(...tags), body, (tag, data) => {
      const bytes = element(tag, data);
      const failure = {
        name: 'GameStateError',
        code: expect.stringMatching(/^(truncated|malformed)$/),
        offset: expect.toSatisfy((offset: number) => offset <= bytes.length),
        expected: expect.anything(),
        actual: expect.anything(),
      };
      expect([{ object: expect.anything(), nextOffset: bytes.length }, failure]).toContainEqual(
        outcome(bytes),
      );
    });
    fc.assert(run, { ...SEEDED, numRuns: 500 });
  });
});
