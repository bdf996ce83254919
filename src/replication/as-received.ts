import { ByteReader } from '../codec/byte-reader.js';
import { ByteWriter } from '../codec/byte-writer.js';
import type { Catalog } from '../codec/catalog.js';
import type { AnyObject } from '../codec/layout.js';
import type { Dialect } from '../codec/types.js';
import { Store } from './sending/store.js';
import { readPayload } from './wire/payload.js';
import { writeStamp } from './wire/records.js';

/** One of our own objects with every rounding that it suffers on the way to a peer. */
export function asReceived(
  object: AnyObject,
  catalog: Catalog,
  dialect: Dialect,
): AnyObject | undefined {
  const [group] = new Store(catalog, dialect).publish([object], {
    time: 0,
    priority: 1,
    teleport: false,
    history: 0,
  });
  const entry = group!.items[0]!;
  const writer = new ByteWriter();
  writeStamp(writer, entry, 0);
  let received: AnyObject | undefined;
  const ignore = (): void => undefined;
  readPayload(
    new ByteReader(writer.bytes(entry.bytes).toBytes()),
    { catalog, dialect, sentAt: 0 },
    {
      state: (arrival) => (received = arrival.object),
      removal: ignore,
      record: ignore,
      refusal: ignore,
    },
  );
  return received;
}
