import { describe, expect, test } from 'vitest';
import { createRandom, MAX_INPUT_BYTES, mutate } from './mutate.js';
import { fuzz, loadTarget, targetNames } from './target.js';

const RUNS = 1000;

test.each(targetNames())(`%s survives ${RUNS} mutations`, async (name) => {
  const target = await loadTarget(name);
  expect(target.seeds.length).toBeGreaterThan(0);
  expect(fuzz(target, createRandom(1), (runs) => runs < RUNS)).toBe(RUNS);
});

describe('the fuzzer', () => {
  test('repeats for a seed, keeps to its size, and leaves the seeds alone', () => {
    const makeSeeds = (): Uint8Array[] => [0, 9, MAX_INPUT_BYTES].map((n) => new Uint8Array(n));
    const seeds = makeSeeds();
    const inputs = (seed: number): string[] => {
      const random = createRandom(seed);
      return Array.from({ length: 200 }, () => Buffer.from(mutate(seeds, random)).toString('hex'));
    };
    expect(inputs(1)).toEqual(inputs(1));
    expect(inputs(1)).not.toEqual(inputs(2));
    expect(Math.max(...inputs(1).map((hex) => hex.length / 2))).toBe(MAX_INPUT_BYTES);
    expect(seeds).toEqual(makeSeeds());
  });

  test('finds a planted bug, and gives the input as hex', () => {
    const run = (bytes: Uint8Array): void => {
      if (bytes[0] === 1 && bytes[1] === 0xe2) throw new RangeError('planted');
    };
    const target = { seeds: [Uint8Array.of(1, 2, 3, 4)], run };
    expect(() => fuzz(target, createRandom(1), (runs) => runs < RUNS)).toThrow(/input: 01e2/);
  });
});
