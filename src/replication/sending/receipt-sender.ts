import type { ByteWriter } from '../../codec/byte-writer.js';
import { FEEDBACK_GAP_MS } from '../../common/limits.js';
import { writeReceipt, type Receipt } from '../wire/message.js';

/** Behind an SFU everyone hears every receipt, so they go at the pace of other feedback. */
const GAP_MS = { twoWay: 30, oneWay: FEEDBACK_GAP_MS };
/** Long enough for a reply from the game to share the packet. */
const DELAY_MS = 8;

export interface ReceiptSource {
  receipt(): Receipt;
}

/** The receipts that one stream owes for its peers' messages. */
export class ReceiptSender {
  readonly #owed = new Set<ReceiptSource>();
  readonly #gapMs: number;
  #owedAt = 0;
  #sentAt = -Infinity;

  constructor(link: { twoWay: boolean }) {
    this.#gapMs = GAP_MS[link.twoWay ? 'twoWay' : 'oneWay'];
  }

  /** When they are worth a packet of their own. */
  get due(): number {
    return this.#owed.size
      ? Math.max(this.#sentAt + this.#gapMs, this.#owedAt + DELAY_MS)
      : Infinity;
  }

  owe(source: ReceiptSource, now: number): void {
    if (!this.#owed.size) this.#owedAt = now;
    this.#owed.add(source);
  }

  /** For a peer that has left. */
  forget(source: ReceiptSource): void {
    this.#owed.delete(source);
  }

  /** Writes those that have waited longest, up to position `end`. */
  write(writer: ByteWriter, end: number, now: number): void {
    if (!this.#owed.size || now < this.#sentAt + this.#gapMs) return;
    this.#sentAt = now;
    for (const source of this.#owed) {
      const start = writer.at;
      const receipt = source.receipt();
      writeReceipt(writer, receipt);
      if (writer.at > end) {
        // Saying less of what is held is always safe.
        writer.at = start;
        writeReceipt(writer, { ...receipt, held: [] });
      }
      if (writer.at > end) return void (writer.at = start);
      this.#owed.delete(source);
    }
  }
}
