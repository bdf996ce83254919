// Browsers round half floats themselves, so the unit tests, in Node 20, do not cover that path.

import fc from 'fast-check';
import { toHalf } from '../src/codec/half-float.js';
import { encode } from '../src/codec/index.js';
import { DIALECTS, fromHalf, gameObject, SEEDED } from '../src/codec/testing/arbitraries.js';
import { expect, test } from './support/fixtures.js';

test('half floats round as in Node, at every tie and beside it @firefox', async ({ a }) => {
  const values = [0, 1e-30, 65519.99, Infinity];
  for (let bits = 0; bits < 0x7bff; bits++) {
    const tie = (fromHalf(bits) + fromHalf(bits + 1)) / 2;
    values.push(tie * (1 - 2 ** -52), tie, tie * (1 + 2 ** -52));
  }
  const written = await a.evaluate((text) => {
    const pose = { ...head(1, 0), time: 0 };
    pose.rotationIn1s = pose.rotation;
    const pairs = text.split(',').map((each) => {
      const bytes = codec.encode({ ...pose, velocity: { x: +each, y: -each, z: 0 } });
      return new DataView(bytes.buffer).getUint32(17);
    });
    return pairs.join();
  }, values.join());
  const pairs = written.split(',').map(Number);
  const isWrong = (value, index) => pairs[index] !== toHalf(value) * 0x10000 + toHalf(-value);
  expect(values.filter(isWrong)).toEqual([]);
});

test('every type encodes to the bytes that it does in Node @firefox', async ({ a }) => {
  for (const dialect of DIALECTS) {
    const objects = fc.sample(gameObject(dialect), { ...SEEDED, numRuns: 500 });
    const bytes = encode(objects, { dialect }).join();
    const again = await a.evaluate(
      ([bytes, options]) =>
        codec.encode(codec.decode(Uint8Array.from(bytes.split(',')), options), options).join(),
      [bytes, { dialect }],
    );
    expect(again === bytes, dialect).toBe(true);
  }
});

test('a value that a half float cannot hold is refused by name @firefox', async ({ a }) => {
  const paths = await a.evaluate(() =>
    [65520, '1', null].map((y) => {
      const pose = { ...head(1, 0), time: 0, velocity: { x: 0, y, z: 0 } };
      try {
        return codec.encode({ ...pose, rotationIn1s: pose.rotation });
      } catch ({ path }) {
        return path;
      }
    }),
  );
  expect(paths).toEqual(Array(3).fill('Head1.velocity.y'));
});
