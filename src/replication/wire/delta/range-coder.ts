// A binary arithmetic coder with no carry: it narrows an interval of 32 bits, and gives out a byte
// whenever both ends start with the same one. Bits that are as likely 0 as 1 bypass it, and fill
// the same bytes from the other end, as in Opus (RFC 6716, section 4.1.4).
//
//   coded bytes -->  | zeros, if it must be longer |  <-- raw bits

import type { ByteWriter } from '../../../codec/byte-writer.js';

const LOW = 0;
const HIGH = 1;
const POINT = 2;
const EVEN = 0x8000;
/** A chance moves 1/n of the way to each outcome, where n counts from 2 up to this. */
const SLOWEST_LEARNING = 48;
const RATES = /* @__PURE__ */ Int32Array.from(
  { length: SLOWEST_LEARNING + 1 },
  (_, n) => 0x8000 / n,
);
/** Enough for a full packet, and one more state that turns out not to fit. */
const BUFFER_BYTES = 4096;

/**
 * Encoding and decoding share one description of the syntax. Each method takes the value to write,
 * which a decoder ignores, and returns the value that was written or read.
 */
export abstract class RangeCoder {
  abstract readonly isEncoder: boolean;
  /** The interval's ends, and a decoder's point in it. In fields, numbers this large would be boxed. */
  protected readonly registers = Uint32Array.of(0, 0xffffffff, 0);
  /** What has been learnt. For a `flag`: the chance of a 1 in 65,536ths, times 256, plus n. */
  readonly contexts: Int32Array;

  constructor(readonly priors: Int32Array) {
    this.contexts = priors.slice();
  }

  /** Starts over. A coder is costly to make. */
  protected reset(): void {
    this.contexts.set(this.priors);
    this.registers[LOW] = this.registers[POINT] = 0;
    this.registers[HIGH] = 0xffffffff;
  }

  /** Up to 16 bits. */
  abstract raw(count: number, value: number): number;

  /** The interval's first byte is settled. */
  protected abstract shift(byte: number): void;

  /** A bit that costs less the more often its context has had the same. */
  flag(context: number, value: boolean): boolean {
    const { registers } = this;
    const state = this.contexts[context]!;
    const chance = state >> 8;
    const seen = state & 0xff;
    let low = registers[LOW]! | 0;
    let high = registers[HIGH]! | 0;
    const range = (high - low) | 0;
    const split =
      (Math.imul(range >>> 16, chance) + (Math.imul(range & 0xffff, chance) >>> 16)) | 0;
    const bit = this.isEncoder ? value : (registers[POINT]! - low) >>> 0 <= split >>> 0;
    // Masks take the place of branches, which a processor could not foresee here.
    const ones = -Number(bit);
    const middle = (low + split) | 0;
    high = (middle & ones) | (high & ~ones);
    low = (low & ones) | ((middle + 1) & ~ones);
    const next = chance + (Math.imul(1 + (0xfffe & ones) - chance, RATES[seen]!) >> 15);
    this.contexts[context] = (next << 8) | (seen < SLOWEST_LEARNING ? seen + 1 : seen);
    for (; !((low ^ high) >>> 24); low <<= 8, high = (high << 8) | 0xff) this.shift(low >>> 24);
    registers[LOW] = low;
    registers[HIGH] = high;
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

  /** The most that `finish` writes without padding. Its last point takes up to 4 bytes. */
  get length(): number {
    return this.#codedBytes + 4 + ((this.#rawBits + 7) >> 3);
  }

  get position(): Position {
    return [this.registers[LOW]!, this.registers[HIGH]!, this.#codedBytes, this.#rawBits];
  }

  start(): this {
    this.reset();
    this.#codedBytes = this.#rawBits = this.#raw[0] = 0;
    return this;
  }

  /** What was learnt since is not unlearnt, so only `finish` may follow. */
  rewind(position: Position): void {
    [this.registers[LOW], this.registers[HIGH], this.#codedBytes, this.#rawBits] = position;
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
    const last = Math.ceil(this.registers[LOW]! / unit) * unit;
    writer.bytes(this.#coded.subarray(0, this.#codedBytes));
    for (let at = 0; at < this.#endBytes; at++) writer.u8((last >>> (24 - 8 * at)) & 0xff);
    for (let at = this.length - 4 + this.#endBytes; at < leastBytes; at++) writer.u8(0);
    for (let at = (this.#rawBits - 1) >> 3; at >= 0; at--) writer.u8(this.#raw[at]!);
  }

  protected shift(byte: number): void {
    this.#coded[this.#codedBytes++] = byte;
  }

  /** The fewest bytes that name a point in the interval, whatever bytes follow them. */
  get #endBytes(): number {
    let bytes = 1;
    for (
      let unit = 1 << 24;
      (Math.ceil(this.registers[LOW]! / unit) + 1) * unit - 1 > this.registers[HIGH]!;
      unit >>= 8
    )
      bytes++;
    return bytes;
  }
}

/** Past either end it reads zeros. Its caller bounds how much is read. */
export class RangeDecoder extends RangeCoder {
  readonly isEncoder = false;
  #bytes: Uint8Array = new Uint8Array();
  #codedBytes = 0;
  #rawBits = 0;

  start(bytes: Uint8Array): this {
    this.reset();
    this.#bytes = bytes;
    this.#codedBytes = this.#rawBits = 0;
    while (this.#codedBytes < 4) this.shift();
    return this;
  }

  /** It has read more than an encoder can have written. */
  get isOverrun(): boolean {
    return this.#codedBytes - 3 + ((this.#rawBits + 7) >> 3) > this.#bytes.length;
  }

  raw(count: number): number {
    const at = this.#bytes.length - 1 - (this.#rawBits >> 3);
    const word = this.#byteAt(at) | (this.#byteAt(at - 1) << 8) | (this.#byteAt(at - 2) << 16);
    const bits = (word >> (this.#rawBits & 7)) & ((1 << count) - 1);
    this.#rawBits += count;
    return bits;
  }

  protected shift(): void {
    this.registers[POINT] = (this.registers[POINT]! << 8) | this.#byteAt(this.#codedBytes++);
  }

  #byteAt(at: number): number {
    return at >= 0 && at < this.#bytes.length ? this.#bytes[at]! : 0;
  }
}
