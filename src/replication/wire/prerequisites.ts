// "Before my next message, you must hold these." It lists what has changed since the message before.
//
//   prerequisites  groups, to the end
//   group          VarUInt tag | VarUInt revision | Boolean removed | VarUInt count | that many runs
//   run            VarUInt id | VarUInt ids that follow it

import type { ByteReader } from '../../codec/byte-reader.js';
import { ByteWriter } from '../../codec/byte-writer.js';
import { overLimit } from '../../common/limits.js';
import { runsOf, type ObjectName } from './inventory.js';
import { EnvelopeKind } from './message.js';
import { readCount } from './records.js';

/** In one envelope. A longer list takes several. */
const MAX_PREREQUISITES = 4096;

/** The receiver must have news of this object that is as new as the revision. */
export interface Prerequisite extends ObjectName {
  revision: number;
  /** Then it is enough not to hold it. */
  isRemoved: boolean;
}

const writer = /* @__PURE__ */ new ByteWriter();

/** The bytes of each envelope that it takes. */
export function encodePrerequisites(all: Prerequisite[]): Uint8Array[] {
  const envelopes: Uint8Array[] = [];
  for (let start = 0; start < all.length; start += MAX_PREREQUISITES) {
    const groups = new Map<string, Prerequisite[]>();
    for (const each of all.slice(start, start + MAX_PREREQUISITES)) {
      const key = `${each.tag} ${each.revision} ${each.isRemoved}`;
      if (!groups.get(key)?.push(each)) groups.set(key, [each]);
    }
    writer.at = 0;
    writer.u8(EnvelopeKind.prerequisites);
    for (const group of groups.values()) {
      const { tag, revision, isRemoved } = group[0]!;
      const runs = runsOf(group);
      writer.varuint(tag).varuint(revision).boolean(isRemoved).varuint(runs.length);
      for (const { id, lastId } of runs) writer.varuint(id).varuint(Number(lastId) - Number(id));
    }
    envelopes.push(writer.toBytes());
  }
  return envelopes;
}

export function readPrerequisites(reader: ByteReader): Prerequisite[] {
  const all: Prerequisite[] = [];
  while (reader.remaining) {
    const [tag, revision, isRemoved] = [reader.varuint(), readCount(reader), reader.boolean()];
    for (let runs = reader.count(2); runs > 0; runs--) {
      const [first, more] = [reader.varuint(), readCount(reader)];
      if (all.length + more >= MAX_PREREQUISITES)
        throw overLimit('objects that a message waits for', MAX_PREREQUISITES);
      for (let step = 0; step <= more; step++)
        all.push({
          tag,
          id: typeof first === 'number' ? first + step : first,
          revision,
          isRemoved,
        });
    }
  }
  return all;
}
