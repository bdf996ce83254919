import type { ByteWriter } from '../../codec/byte-writer.js';
import { BLOCK_BYTES, FRAGMENT_HEADER_BYTES, hasBit, writeFragment } from '../wire/fragment.js';

/** The blocks of a transfer from `first` up to, and not including, `end`. */
export interface BlockRange {
  transfer: number;
  first: number;
  end: number;
}

/** A payload on its way out in fragments. It is gone through in passes, skipping what has arrived. */
export class Transfer {
  /** The receiver has it all. */
  isAcknowledged = false;
  readonly #blockCount: number;
  #received: Uint8Array = new Uint8Array();
  /** What is left of the present pass. */
  readonly #pass: BlockRange;
  /** Blocks that were lost, to be sent without waiting for a pass. */
  #lost: BlockRange[] = [];

  constructor(
    readonly id: number,
    readonly payload: Uint8Array,
    /** It is of use only to a receiver that holds an earlier state. */
    readonly hasPatch = false,
  ) {
    this.#blockCount = Math.ceil(payload.length / BLOCK_BYTES);
    this.#pass = { transfer: id, first: 0, end: this.#blockCount };
  }

  get isInPass(): boolean {
    return this.#pass.first > 0;
  }

  get missingBytes(): number {
    let blocks = 0;
    for (let block = 0; block < this.#blockCount; block++)
      blocks += +!hasBit(this.#received, block);
    return blocks * BLOCK_BYTES;
  }

  /** The newest word counts, since a receiver may drop an unfinished transfer. */
  noteProgress(received: Uint8Array): void {
    if (received.length) this.#received = received.slice();
    else this.isAcknowledged = true;
  }

  forgetProgress(): void {
    this.isAcknowledged = false;
    this.#received = new Uint8Array();
  }

  noteLost(blocks: BlockRange): void {
    // More than that is the whole of it several times over.
    if (this.#lost.length < this.#blockCount) this.#lost.push({ ...blocks });
  }

  /** Writes lost blocks up to position `end`, and adds them to `sent`. Returns true when none is left. */
  writeLost(writer: ByteWriter, end: number, sent: BlockRange[]): boolean {
    while (this.#lost[0] && this.#write(this.#lost[0], writer, end, sent)) this.#lost.shift();
    return !this.#lost.length;
  }

  /** Goes on with the pass in the same way. Returns true when that ends it. */
  writePass(writer: ByteWriter, end: number, sent: BlockRange[]): boolean {
    if (!this.#write(this.#pass, writer, end, sent)) return false;
    this.#pass.first = 0;
    return true;
  }

  /** Takes what it writes off the front of `range`, and returns whether that was all. */
  #write(range: BlockRange, writer: ByteWriter, end: number, sent: BlockRange[]): boolean {
    const { id: transfer, payload } = this;
    while (!this.isAcknowledged) {
      let { first } = range;
      while (first < range.end && hasBit(this.#received, first)) first++;
      if (first >= range.end) break;
      const fitting = Math.floor((end - writer.at - FRAGMENT_HEADER_BYTES) / BLOCK_BYTES);
      if (fitting < 1) return false;
      let next = first + 1;
      while (next < Math.min(range.end, first + fitting) && !hasBit(this.#received, next)) next++;
      const blocks = payload.subarray(first * BLOCK_BYTES, next * BLOCK_BYTES);
      writeFragment(writer, { transfer, totalBytes: payload.length, firstBlock: first, blocks });
      sent.push({ transfer, first, end: next });
      range.first = next;
    }
    return true;
  }
}
