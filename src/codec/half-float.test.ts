import { describe, expect, test } from 'vitest';
import { nearestHalf, toHalf } from './half-float.js';
import { fromHalf } from './testing/arbitraries.js';

const ALL = Array.from({ length: 65536 }, (_, bits) => bits);

/** IEEE 754's definition, with none of the shortcuts under test. */
function reference(bits: number): number {
  const sign = bits & 0x8000 ? -1 : 1;
  const exponent = (bits >> 10) & 31;
  const fraction = (bits & 1023) / 1024;
  if (exponent === 31) return fraction ? NaN : sign * Infinity;
  return sign * (exponent ? (1 + fraction) * 2 ** (exponent - 15) : fraction * 2 ** -14);
}

function nextDouble(value: number, step: bigint): number {
  const double = Float64Array.of(value);
  new BigInt64Array(double.buffer)[0]! += step;
  return double[0]!;
}

describe('all 65,536 half floats', () => {
  test('decode to their IEEE 754 value', () => {
    expect(ALL.filter((bits) => !Object.is(fromHalf(bits), reference(bits)))).toEqual([]);
  });

  test('encode back to their bits, or to a NaN', () => {
    const survives = (bits: number): boolean => {
      const again = toHalf(reference(bits));
      return Number.isNaN(reference(bits)) ? Number.isNaN(reference(again)) : again === bits;
    };
    expect(ALL.filter((bits) => !survives(bits))).toEqual([]);
  });
});

describe('rounding between every pair of neighbours', () => {
  const lower = ALL.filter((bits) => (bits & 0x7fff) < 0x7bff);
  const tie = (bits: number): number => (reference(bits) + reference(bits + 1)) / 2;

  test('sends a tie to the even one', () => {
    expect(lower.filter((bits) => toHalf(tie(bits)) !== bits + (bits & 1))).toEqual([]);
  });

  test('gives the value of the half that it goes to', () => {
    const isRight = (bits) => Object.is(nearestHalf(tie(bits)), reference(bits + (bits & 1)));
    expect(lower.filter((bits) => !isRight(bits))).toEqual([]);
  });

  test('goes to the nearer one, even from one double off the tie', () => {
    expect(lower.filter((bits) => toHalf(nextDouble(tie(bits), -1n)) !== bits)).toEqual([]);
    expect(lower.filter((bits) => toHalf(nextDouble(tie(bits), 1n)) !== bits + 1)).toEqual([]);
  });
});

test.each([
  [nextDouble(65520, -1n), 0x7bff],
  [65520, 0x7c00],
  [-1e300, 0xfc00],
  [Number.MIN_VALUE, 0],
  [-Number.MIN_VALUE, 0x8000],
])('%d, at the edge of the range, becomes %i', (value, bits) => {
  expect(toHalf(value)).toBe(bits);
});
