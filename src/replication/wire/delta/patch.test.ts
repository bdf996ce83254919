import fc from 'fast-check';
import { expect, test } from 'vitest';
import { enterObject } from '../../../codec/decode.js';
import { ByteReader, ByteWriter } from '../../../codec/index.js';
import { SEEDED } from '../../../codec/testing/arbitraries.js';
import { seededRandom } from '../../testing/random.js';
import { applyPatch, encodePatch, readPatch } from './patch.js';

const edits = fc.array(
  fc.record({ at: fc.nat(8000), removed: fc.nat(100), added: fc.uint8Array({ maxLength: 40 }) }),
  { maxLength: 6 },
);

test('a patch gives the new bytes, and is about as long as what was put in', () => {
  const random = seededRandom(1);
  const base = Uint8Array.from({ length: 8000 }, () => 256 * random());
  const property = fc.property(edits, (list) => {
    const edited = [...base];
    for (const { at, removed, added } of list) edited.splice(at, removed, ...added);
    const bytes = Uint8Array.from(edited);
    const patch = encodePatch({ tag: 1, id: 2, revision: 9, bytes }, { revision: 4, bytes: base });
    const reader = new ByteReader(patch);
    enterObject(reader);
    expect(Buffer.compare(applyPatch(readPatch(reader), base), bytes)).toBe(0);
    expect(patch.length).toBeLessThan(20 + 130 * list.length);
  });
  fc.assert(property, { ...SEEDED, numRuns: 300 });
});

test('a patch that is too long, or reads past its base, is refused', () => {
  const patchOf = (length) =>
    readPatch(
      new ByteReader(
        new ByteWriter()
          .bytes(Uint8Array.of(1, 1, 1, 0))
          .varuint(length)
          .u8(0)
          .toBytes(),
      ),
    );
  expect(() => patchOf(2 ** 30)).toThrow(expect.objectContaining({ code: 'limit-exceeded' }));
  expect(() => applyPatch(patchOf(101), new Uint8Array(100))).toThrow(
    expect.objectContaining({ code: 'malformed' }),
  );
});
