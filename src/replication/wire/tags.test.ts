// The specifications' tables of tags, against the code.

import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import {
  catalogOf,
  defineType,
  FIRST_COME_TAG,
  FIRST_INTERNAL_TYPE_TAG,
  FIRST_RESERVED_TAG,
} from '../../codec/catalog.js';
import {
  liveCatalogOf,
  REPLY_TAG_OFFSET,
  REQUEST_TAG_OFFSET,
  SHARED_TAG_OFFSET,
} from '../../common/internal-types.js';
import { isInternalTypeTag, RecordTag } from './records.js';

/** The cells of the first table under a heading, less its head. */
function tableOf(page: string, heading: string): string[][] {
  const text = readFileSync(new URL(page, import.meta.url), 'utf8');
  const [table] = /(^\|.*\n)+/m.exec(text.split(`# ${heading}\n`)[1]!)!;
  const cellsOf = (row: string) =>
    row
      .split('|')
      .slice(1, -1)
      .map((cell) => cell.replaceAll('`', '').trim());
  return table.trim().split('\n').slice(2).map(cellsOf);
}

test('the table of records has every record and internal type, under its tag', () => {
  const inCode = { $tick: 'tickmark', $request: 'ownershiprequest', $types: 'typelist' };
  const types = liveCatalogOf([])
    .layouts.filter(({ tag }) => isInternalTypeTag(tag))
    .map(({ name, tag }) => [tag, inCode[name] ?? name.slice(1)]);
  const records = Object.entries(RecordTag).map(([name, tag]) => [tag, name.toLowerCase()]);
  expect(
    tableOf('README.md', 'Records').map(([tag, name]) => [
      Number(tag),
      name!.replace(' ', '').toLowerCase(),
    ]),
  ).toEqual([...records, ...types].sort(([a], [b]) => a - b));
});

test('the table of objects has every built-in type, with its tag in each dialect', () => {
  const rows = tableOf('../../codec/README.md', 'Objects').filter(([name]) => name !== 'Unknown');
  expect(Object.fromEntries(rows.map(([name, , tags]) => [name, tags]))).toEqual(
    Object.fromEntries(
      catalogOf([])
        .layouts.filter(({ tag }) => tag)
        .map(({ name, tag, gseTag }) => [name, gseTag ? `${tag} (${gseTag})` : `${tag}`]),
    ),
  );
});

test('the table of ranges has every range', () => {
  const lastOwn = FIRST_RESERVED_TAG - 1;
  const ranges = tableOf('../../codec/README.md', 'Tags').map((row) => row.slice(0, 2).map(Number));
  expect(ranges).toEqual([
    [1, FIRST_COME_TAG - 1],
    [FIRST_COME_TAG, lastOwn],
    [FIRST_RESERVED_TAG, FIRST_INTERNAL_TYPE_TAG - 1],
    [FIRST_INTERNAL_TYPE_TAG, FIRST_RESERVED_TAG + 0xff],
    [SHARED_TAG_OFFSET + 1, SHARED_TAG_OFFSET + lastOwn],
    [REQUEST_TAG_OFFSET + FIRST_COME_TAG, REQUEST_TAG_OFFSET + lastOwn],
    [REPLY_TAG_OFFSET + FIRST_COME_TAG, REPLY_TAG_OFFSET + lastOwn],
  ]);
  const define = (tag: number) => () => defineType({ name: 'Own', tag, fields: {} });
  const [first, last] = ranges[1]!;
  for (const tag of [first, last]) expect(define(tag)).not.toThrow();
  for (const tag of [first - 1, 32768, 32770, last + 1]) expect(define(tag)).toThrow(/tag/);
});
