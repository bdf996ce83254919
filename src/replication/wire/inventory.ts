// "This is all that I have, as of the stamp's revision." It lets a receiver drop an object whose
// removal it never heard.
//
//   Inventory  u8 flags | runs, to the end:  VarUInt tag | VarUInt id | VarUInt ids that follow it
//
// Objects are sorted by tag and id, and cut into pages. A page speaks for all from its first object
// to its last, and starts with the last of the page before, so each can be used alone:
//
//   page 1  (from the start)  3:1 ... 3:40
//   page 2                            3:40 ... 9:7  (to the end)

import type { ByteReader } from '../../codec/byte-reader.js';
import { ByteWriter } from '../../codec/byte-writer.js';
import type { Integer } from '../../codec/integer.js';
import { encodeRecord, readCount, RecordTag } from './records.js';

const FROM_START = 1;
const TO_END = 2;
const SELECTIVE = 4;
/** A page is closed past this, and so fits in any frame that a fragment does. */
const PAGE_BYTES = 200;

export interface ObjectName {
  tag: Integer;
  id: Integer;
}

interface Run extends ObjectName {
  lastId: Integer;
}

/** Numbers and bigints compare, though they do not subtract. */
function compare(a: ObjectName, b: ObjectName): number {
  if (a.tag !== b.tag) return a.tag < b.tag ? -1 : 1;
  return a.id < b.id ? -1 : +(a.id > b.id);
}

export function runsOf(objects: ObjectName[]): Run[] {
  const runs: Run[] = [];
  for (const { tag, id } of objects.sort(compare)) {
    const last = runs.at(-1);
    if (last?.tag === tag && typeof id === 'number' && last.lastId === id - 1) last.lastId = id;
    else runs.push({ tag, id, lastId: id });
  }
  return runs;
}

/** One record for each page. `isSelective` says that interest keeps some objects off the list. */
export function encodeInventory(
  objects: ObjectName[],
  { isSelective }: { isSelective: boolean },
): Uint8Array[] {
  const pages = [new ByteWriter()];
  for (const { tag, id, lastId } of runsOf(objects)) {
    const page = pages.at(-1)!;
    page
      .varuint(tag)
      .varuint(id)
      .varuint(Number(lastId) - Number(id));
    if (page.at > PAGE_BYTES) pages.push(new ByteWriter().varuint(tag).varuint(lastId).varuint(0));
  }
  return pages.map((page, index) => {
    const flags =
      (index ? 0 : FROM_START) | (pages[index + 1] ? 0 : TO_END) | (isSelective ? SELECTIVE : 0);
    return encodeRecord(RecordTag.inventory, (writer) => writer.u8(flags).bytes(page.toBytes()));
  });
}

export interface InventoryPage {
  isSelective: boolean;
  /** Whether the page speaks for this object, and does not list it. */
  omits(object: ObjectName): boolean;
}

export function readInventoryPage(reader: ByteReader): InventoryPage {
  const flags = reader.u8();
  const runs: Run[] = [];
  while (reader.remaining) {
    const [tag, id, more] = [reader.varuint(), reader.varuint(), readCount(reader)];
    runs.push({ tag, id, lastId: typeof id === 'number' ? id + more : id });
  }
  const omits = (object: ObjectName): boolean => {
    // How many runs start at or before it.
    let low = 0;
    for (let high = runs.length; low < high;) {
      const middle = (low + high) >> 1;
      if (compare(runs[middle]!, object) <= 0) low = middle + 1;
      else high = middle;
    }
    const run = runs[low - 1];
    if (run?.tag === object.tag && object.id <= run.lastId) return false;
    return (low > 0 || !!(flags & FROM_START)) && (low < runs.length || !!(flags & TO_END));
  };
  return { isSelective: !!(flags & SELECTIVE), omits };
}
