import { ByteReader } from '../codec/byte-reader.js';
import type { Catalog } from '../codec/catalog.js';
import { enterObject, readBody } from '../codec/decode.js';
import { attempt } from '../codec/error.js';
import type { Dialect } from '../codec/types.js';
import { TIMESTAMPS_PER_MS } from '../common/timestamps.js';
import { peekHeader, RecordTag } from '../replication/index.js';
import { labelOf } from './type-label.js';

/** The header of a packet, one of its objects, or one of the SDK's records. */
export interface PacketPart {
  title: string;
  bytes: Uint8Array;
  fields: object;
  isObject?: boolean;
}

/** The packet is a peer's, and may be unsound. What cannot be read is a part too, with the reason. */
export function partsOf(
  { header, payload }: Record<'header' | 'payload', Uint8Array>,
  catalog: Catalog,
): PacketPart[] {
  const read = peekHeader(header);
  if (!read) return [{ title: 'Unreadable', bytes: header, fields: {} }];
  const { dialect, carrier, stream, instance, sequence, timestamp } = read;
  const timeMs = timestamp / TIMESTAMPS_PER_MS;
  const fields = { dialect, carrier, stream, instance, sequence, timeMs };
  const parts: PacketPart[] = [{ title: 'Header', bytes: header, fields }];
  for (let at = 0; at < payload.length; at += parts.at(-1)!.bytes.length)
    parts.push(firstPartOf(payload.subarray(at), catalog, dialect));
  return parts;
}

function firstPartOf(bytes: Uint8Array, catalog: Catalog, dialect: Dialect): PacketPart {
  const part: PacketPart = { title: 'Unreadable', bytes, fields: {} };
  const read = (): void => {
    const reader = new ByteReader(bytes);
    const tag = enterObject(reader);
    part.bytes = bytes.subarray(0, reader.end);
    const record = Object.entries(RecordTag).find(([, each]) => each === tag);
    if (record) return void (part.title = `${record[0]} (SDK)`);
    const layout = catalog.byTag.get(tag);
    part.title = layout ? labelOf(layout) : 'Unknown';
    part.isObject = true;
    const entries = Object.entries(readBody(reader, tag, catalog, dialect));
    part.fields = Object.fromEntries(entries.filter(([name]) => name !== 'type'));
  };
  attempt(read, ({ message }) => (part.fields = { error: message }));
  return part;
}
