import { ByteReader } from '../../codec/byte-reader.js';
import { ByteWriter } from '../../codec/byte-writer.js';
import { HEADER_BYTES } from '../wire/packet.js';
import { forEachObject } from '../wire/payload.js';
import { RecordTag, writeStamp, type Stamp } from '../wire/records.js';

/** For `capturePacket`: a packet as it would be with whole states, so that the codec can read them. */
export class PacketExpander {
  /** By where a Deltas or a Patch record ends, the stamped states that it gave. */
  readonly #states = new Map<number, ByteWriter>();

  note(recordEnd: number, bytes: Uint8Array, stamp: Stamp, sentAt: number): void {
    const writer = this.#states.get(recordEnd) ?? new ByteWriter();
    writeStamp(writer, stamp, sentAt);
    this.#states.set(recordEnd, writer.bytes(bytes));
  }

  expand(packet: Uint8Array): Uint8Array {
    if (!this.#states.size) return packet.slice();
    const writer = new ByteWriter().bytes(packet.subarray(0, HEADER_BYTES));
    const reader = new ByteReader(packet);
    const last = { stamp: packet.subarray(0, 0) };
    const copy = (tag: unknown, start: number): void => {
      const [record, states] = [packet.subarray(start, reader.end), this.#states.get(reader.end)];
      if (tag === RecordTag.stamp) last.stamp = record;
      // What follows is still under the stamp that came before.
      if (states)
        writer
          .bytes(states.written())
          .bytes(reader.end < packet.length ? last.stamp : new Uint8Array());
      else writer.bytes(record);
    };
    reader.skip(HEADER_BYTES);
    forEachObject(reader, copy, () => undefined);
    return writer.toBytes();
  }
}
