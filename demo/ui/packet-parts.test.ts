import { expect, test, vi } from 'vitest';
import { defineType, encode } from '../../src/codec/index.js';
import * as internal from '../../src/common/internal-types.js';
import { RecordTag } from '../../src/replication/wire/records.js';
import { partsOf } from './packet-parts.js';

// The alias that Vite gives the demo.
vi.mock('gamestate-rtp/codec', () => import('../../src/codec/index.js'));

const types = [defineType({ name: 'Ball', fields: { height: 'u8' } })] as const;
const header = new Uint8Array(17);
const partOf = (tag: number, data = new Uint8Array()): unknown =>
  partsOf({ header, payload: encode({ type: 'Unknown', tag, data }) }, types)[1];

test('a shared object has its own name and fields', () => {
  const data = Uint8Array.of(7, 42);
  expect(partOf(internal.SHARED_TAG_OFFSET + types[0].tag, data)).toMatchObject({
    title: 'Ball (shared)',
    fields: { id: 7, height: 42 },
  });
});

test('each record that a game with a shared world can send has a name', () => {
  const { MEMBER, OWNERSHIP, REQUEST, REFUSAL, TYPES } = internal;
  const ofWorld = [MEMBER, OWNERSHIP, REQUEST, REFUSAL, TYPES].map(({ tag }) => tag);
  for (const tag of [...Object.values(RecordTag), ...ofWorld])
    expect(partOf(tag)).toMatchObject({ title: expect.stringMatching(/^SDK \w/) });
  expect(partOf(RecordTag.rest)).toMatchObject({ title: 'SDK rest' });
  expect(partOf(OWNERSHIP.tag)).toMatchObject({ title: 'SDK ownership' });
});

test('anything else is shown by its tag', () => {
  expect(partOf(0x5000)).toMatchObject({ title: 'Tag 0x5000' });
});
