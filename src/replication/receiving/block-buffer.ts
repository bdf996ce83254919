import { badBytes } from '../../codec/error.js';
import { BLOCK_BYTES, hasBit, type Fragment } from '../wire/fragment.js';

/** Bytes that come in blocks, in any order and any number of times. */
export class BlockBuffer {
  readonly bytes: Uint8Array;
  readonly count: number;
  /** A bit for each block, lowest first. */
  readonly received: Uint8Array;
  #missing: number;

  constructor(totalBytes: number) {
    this.bytes = new Uint8Array(totalBytes);
    this.count = this.#missing = Math.ceil(totalBytes / BLOCK_BYTES);
    this.received = new Uint8Array(Math.ceil(this.count / 8));
  }

  get isWhole(): boolean {
    return !this.#missing;
  }

  /** Throws unless they are whole blocks of these bytes. */
  add({ totalBytes, firstBlock, blocks }: Omit<Fragment, 'transfer'>): void {
    const start = firstBlock * BLOCK_BYTES;
    const size = blocks.length;
    const end = start + size;
    const isSound = size && (end === totalBytes || (end < totalBytes && size % BLOCK_BYTES === 0));
    if (!isSound || totalBytes !== this.bytes.length)
      throw badBytes(
        'malformed',
        start,
        `whole blocks of ${totalBytes} bytes`,
        `${size} bytes ending at ${end}`,
      );
    this.bytes.set(blocks, start);
    for (let block = firstBlock; block * BLOCK_BYTES < end; block++) {
      if (!hasBit(this.received, block)) this.#missing--;
      this.received[block >> 3]! |= 1 << (block & 7);
    }
  }
}
