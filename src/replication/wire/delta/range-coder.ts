// A binary arithmetic coder with no carry: it narrows an interval of 32 bits, and gives out a byte
// whenever both ends start with the same one. Bits that are as likely 0 as 1 bypass it, and fill
// the same bytes from the other end, as in Opus (RFC 6716, section 4.1.4).
//
//   coded bytes -->  | zeros, if it must be longer |  <-- raw bits

import type { ByteWriter } from '../../../codec/byte-writer.js';

export const CONTEXTS = 2048;
const EVEN = 0x8000;
/** A chance moves 1/n of the way to each outcome, where n counts from 2 up to this. */
const SLOWEST_LEARNING = 48;
/** Enough for a full packet, and one more state that turns out not to fit. */
const BUFFER_BYTES = 4096;

/**
 * Encoding and decoding share one description of the syntax. Each method takes the value to write,
 * which a decoder ignores, and returns the value that was written or read.
 */
export abstract class RangeCoder {
  /** By context: the chance of a 1 in 65,536ths, times 256, plus n. */
  readonly #chances = new Int32Array(CONTEXTS);
  protected low = 0;
  protected high = 0xffffffff;

  constructor(priors: Int32Array) {
    this.#chances.set(priors);
  }

  abstract readonly isEncoder: boolean;

  /** Up to 16 bits. */
  abstract raw(count: number, value: number): number;

  /** Settles a bit, for which values up to `middle` mean 1. */
  protected abstract choose(middle: number, bit: boolean): boolean;

  protected abstract shift(byte: number): void;

  /** A bit that costs less the more often its context has had the same. */
  flag(context: number, value: boolean): boolean {
    const state = this.#chances[context]!;
    const chance = state >>> 8;
    const seen = state & 0xff;
    const middle = this.low + Math.floor(((this.high - this.low) * chance) / 0x10000);
    const bit = this.choose(middle, value);
    if (bit) this.high = middle;
    else this.low = middle + 1;
    const next = chance + ((((bit ? 0xffff : 1) - chance) / seen) | 0);
    this.#chances[context] = (next << 8) | Math.min(seen + 1, SLOWEST_LEARNING);
    while (!((this.low ^ this.high) >>> 24)) {
      this.shift(this.low >>> 24);
      this.low = (this.low << 8) >>> 0;
      this.high = ((this.high << 8) | 0xff) >>> 0;
    }
    return bit;
  }

  /** The low `count` bits of a whole number of up to 53, lowest first. */
  wide(count: number, value: number): number {
    if (count <= 16) return this.raw(count, value);
    return this.raw(16, value % 0x10000) + 0x10000 * this.wide(count - 16, value / 0x10000);
  }
}

/** What a context starts from: a chance of 1 in 256ths, which counts as `weight` bits seen. */
export function priorOf(chance = EVEN >> 8, weight = 0): number {
  return (chance << 16) | (2 + weight);
}

/** A place in an encoder's output. */
export type Position = [low: number, high: number, coded: number, rawBits: number];

export class RangeEncoder extends RangeCoder {
  readonly isEncoder = true;
  readonly #coded = new Uint8Array(BUFFER_BYTES);
  readonly #raw = new Uint8Array(BUFFER_BYTES);
  #codedBytes = 0;
  #rawBits = 0;

  /** The most that `finish` writes without padding. */
  get length(): number {
    return this.#codedBytes + this.#endBytes + ((this.#rawBits + 7) >> 3);
  }

  get position(): Position {
    return [this.low, this.high, this.#codedBytes, this.#rawBits];
  }

  /** What was learnt since is not unlearnt, so only `finish` may follow. */
  rewind(position: Position): void {
    [this.low, this.high, this.#codedBytes, this.#rawBits] = position;
  }

  raw(count: number, value: number): number {
    const bits = value & ((1 << count) - 1);
    const at = this.#rawBits >> 3;
    const word = this.#raw[at]! | (bits << (this.#rawBits & 7));
    this.#raw[at] = word;
    this.#raw[at + 1] = word >> 8;
    this.#raw[at + 2] = word >> 16;
    this.#rawBits += count;
    return bits;
  }

  finish(writer: ByteWriter, leastBytes: number): void {
    const unit = 256 ** (4 - this.#endBytes);
    const last = Math.ceil(this.low / unit) * unit;
    writer.bytes(this.#coded.subarray(0, this.#codedBytes));
    for (let at = 0; at < this.#endBytes; at++) writer.u8((last >>> (24 - 8 * at)) & 0xff);
    for (let at = this.length; at < leastBytes; at++) writer.u8(0);
    for (let at = (this.#rawBits - 1) >> 3; at >= 0; at--) writer.u8(this.#raw[at]!);
  }

  protected choose(_middle: number, bit: boolean): boolean {
    return bit;
  }

  protected shift(byte: number): void {
    this.#coded[this.#codedBytes++] = byte;
  }

  /** The fewest bytes that name a point in the interval, whatever bytes follow them. */
  get #endBytes(): number {
    let bytes = 1;
    for (let unit = 1 << 24; (Math.ceil(this.low / unit) + 1) * unit - 1 > this.high; unit >>= 8)
      bytes++;
    return bytes;
  }
}

/** Past either end it reads zeros. Its caller bounds how much is read. */
export class RangeDecoder extends RangeCoder {
  readonly isEncoder = false;
  #point = 0;
  #codedBytes = 0;
  #rawBits = 0;

  constructor(
    priors: Int32Array,
    readonly bytes: Uint8Array,
  ) {
    super(priors);
    while (this.#codedBytes < 4) this.shift();
  }

  /** It has read more than an encoder can have written. */
  get isOverrun(): boolean {
    return this.#codedBytes - 3 + ((this.#rawBits + 7) >> 3) > this.bytes.length;
  }

  raw(count: number): number {
    const { bytes } = this;
    const at = bytes.length - 1 - (this.#rawBits >> 3);
    const word = (bytes[at] ?? 0) | ((bytes[at - 1] ?? 0) << 8) | ((bytes[at - 2] ?? 0) << 16);
    const bits = (word >> (this.#rawBits & 7)) & ((1 << count) - 1);
    this.#rawBits += count;
    return bits;
  }

  protected choose(middle: number): boolean {
    return this.#point <= middle;
  }

  protected shift(): void {
    this.#point = ((this.#point << 8) | (this.bytes[this.#codedBytes++] ?? 0)) >>> 0;
  }
}
