import { deepStrictEqual } from 'node:assert';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { catalogOf } from './catalog.js';
import { checkObject } from './check.js';
import { decode, decodeOne, encode, encodedLength, type GameObject } from './index.js';
import type { AnyObject } from './layout.js';
import {
  DIALECTS,
  Everything,
  gameObject,
  objectOf,
  objectsByType,
  SEEDED,
  typeDefinition,
} from './testing/arbitraries.js';
import { failureOf, join } from './testing/helpers.js';

const types = [Everything];

test('there is an arbitrary for every built-in type', () => {
  const names = catalogOf(undefined).layouts.map((layout) => layout.name);
  expect(Object.keys(objectsByType('gse')).sort()).toEqual(names.sort());
});

describe.each(DIALECTS)('%s', (dialect) => {
  const options = { dialect, types };
  const all = { ...objectsByType(dialect), Everything: objectOf(Everything) };

  describe.each(Object.entries(all as object))('%s', (_, arbitrary: fc.Arbitrary<GameObject>) => {
    test('comes back as it went in', () => {
      const run = fc.property(arbitrary, (object) => {
        const bytes = encode(object, options);
        expect(decode(bytes, options)).toStrictEqual([object]);
        expect(encodedLength(object, options)).toBe(bytes.length);
      });
      fc.assert(run, SEEDED);
    });

    test('passes the rules for live objects', () => {
      const run = fc.property(arbitrary, (value) => {
        const object: AnyObject = { ...value };
        expect(() => checkObject(catalogOf(types).layoutOf(object), object, true)).not.toThrow();
      });
      fc.assert(run, { ...SEEDED, numRuns: 30 });
    });

    test('is refused at every truncation', () => {
      const run = fc.property(arbitrary, (object) => {
        const bytes = encode(object, options);
        for (let length = 1; length < bytes.length; length++) {
          const error = failureOf(() => decode(bytes.subarray(0, length), options));
          expect(error.code).toBe('truncated');
          expect(error.offset).toBeLessThanOrEqual(length);
          expect(error.expected).toBeGreaterThan(error.actual as number);
        }
      });
      fc.assert(run, { ...SEEDED, numRuns: 8 });
    });
  });

  test('a payload keeps its order, whole or one object at a time, at any byte offset', () => {
    const run = fc.property(fc.array(gameObject(dialect)), fc.nat(9), (objects, margin) => {
      const padding = 'ff'.repeat(margin);
      const padded = join(padding, encode(objects, options), padding);
      const view = padded.subarray(margin, padded.length - margin);
      expect(decode(view, options)).toEqual(objects);

      let offset = 0;
      for (const object of objects) {
        const next = decodeOne(view, offset, options);
        expect(next.object).toEqual(object);
        offset = next.nextOffset;
      }
      expect(offset).toBe(view.length);
    });
    fc.assert(run, SEEDED);
  });

  test('decoded objects share no memory with the input', () => {
    const run = fc.property(fc.oneof(gameObject(dialect), all.Everything), (object) => {
      const buffer = Buffer.from(encode(object, options));
      const objects = decode(buffer, options);
      buffer.fill(0xff);
      expect(objects).toEqual([object]);
    });
    fc.assert(run, SEEDED);
  });

  test('any declared type comes back as it went in', () => {
    const pair = typeDefinition.chain((type) => fc.tuple(fc.constant(type), objectOf(type)));
    const run = fc.property(pair, ([type, object]) => {
      const own = { dialect, types: [type] };
      // Vitest would take a map's key `constructor` for its class.
      deepStrictEqual(decode(encode(object, own), own), [object]);
    });
    fc.assert(run, SEEDED);
  });
});

test.each([127, 128, 16383, 16384, 2 ** 21 - 1, 2 ** 21])(
  'a body of %i bytes, where the length changes its form',
  (length) => {
    const data = new Uint8Array(length).map((_, index) => index % 251);
    const bytes = encode([
      { type: 'Unknown', tag: 9, data },
      { type: 'HeadIPD1', ipd: 1 },
    ]);
    const [first, second] = decode(bytes);
    expect(first?.type === 'Unknown' && Buffer.compare(first.data, data)).toBe(0);
    expect(second).toEqual({ type: 'HeadIPD1', ipd: 1 });
  },
);
