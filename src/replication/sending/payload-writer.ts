import type { ByteWriter } from '../../codec/byte-writer.js';
import { writeStamp, type Stamp } from '../wire/records.js';

/** How a stream's payloads are laid out. */
export interface Format {
  /** Objects alone, with none of our records, for peers that speak only the draft. */
  isBare: boolean;
  /** The revision of the input that came before one on this stream, if that is known. */
  inputBefore(revision: number): number | undefined;
}

/** Writes items into one payload, with a stamp wherever the one in force will not do. */
export class PayloadWriter {
  /** The stamp in force. */
  stamp?: Stamp;

  constructor(
    readonly bytes: ByteWriter,
    readonly format: Format,
    readonly time: number,
  ) {}

  write(item: Stamp & { bytes: Uint8Array }): void {
    const { stamp, format } = this;
    const isInForce =
      stamp?.revision === item.revision && stamp.time === item.time && stamp.logged === item.logged;
    if (!isInForce && !format.isBare) {
      writeStamp(
        this.bytes,
        item,
        this.time,
        item.logged ? format.inputBefore(item.revision) : undefined,
      );
      this.stamp = item;
    }
    this.bytes.bytes(item.bytes);
  }
}
