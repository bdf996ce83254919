import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ByteWriter } from '../../../codec/index.js';
import { SEEDED } from '../../../codec/testing/arbitraries.js';
import { priorOf, RangeDecoder, RangeEncoder } from './range-coder.js';

const PRIORS = new Int32Array(4).fill(priorOf());
/** A raw number, or a run of one flag. Long runs take a chance to its extremes. */
const symbols = fc.array(
  fc.oneof(
    fc.record({ bits: fc.integer({ min: 0, max: 53 }), value: fc.maxSafeNat() }),
    fc.record({ context: fc.nat(3), flag: fc.boolean(), times: fc.constantFrom(1, 1, 2, 900) }),
  ),
  { maxLength: 80, size: 'max' },
);

const code = (coder, { bits, value, context, flag, times }) =>
  times ? Array.from({ length: times }, () => coder.flag(context, flag)) : coder.wide(bits, value);

test('what is coded reads back, whatever was taken back after it and however it is padded', () => {
  const property = fc.property(symbols, symbols, fc.nat(40), (kept, undone, padding) => {
    const encoder = new RangeEncoder(PRIORS).start();
    const written = kept.map((symbol) => code(encoder, symbol));
    const { position, length } = encoder;
    for (const symbol of undone) code(encoder, symbol);
    encoder.rewind(position);
    const writer = new ByteWriter();
    encoder.finish(writer, padding);
    expect(writer.position).toBeLessThanOrEqual(Math.max(length, padding));

    const decoder = new RangeDecoder(PRIORS).start(writer.toBytes());
    const blind = kept.map((symbol) => code(decoder, { ...symbol, value: 0, flag: false }));
    expect(blind).toEqual(written);
    expect(written.filter(Number.isFinite)).toEqual(
      kept.flatMap(({ bits, value, times }) => (times ? [] : value % 2 ** bits)),
    );
    expect(decoder.isOverrun).toBe(false);
  });
  fc.assert(property, { ...SEEDED, numRuns: 300 });
});
