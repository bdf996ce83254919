import { checkBytes } from './bytes.js';
import { badBytes, badValue } from './error.js';
import { STEPS } from './half-float.js';
import { integer64At, variableAt, varSize, type Integer } from './integer.js';

// Floats pass through these, because making a DataView costs more than decoding a pose.
const double = /* @__PURE__ */ new DataView(/* @__PURE__ */ new ArrayBuffer(8));
const SINGLE = /* @__PURE__ */ new ArrayBuffer(4);
const single = /* @__PURE__ */ new Float32Array(SINGLE);
const singleBits = /* @__PURE__ */ new Int32Array(SINGLE);
let utf8: InstanceType<typeof TextDecoder> | undefined;

/**
 * Reads the format's primitives, big-endian. A read past the end throws `truncated`, and a failed
 * read leaves the position where it was.
 */
export class ByteReader {
  /** @internal */
  declare readonly source: Uint8Array;
  /** @internal */
  declare at: number;
  /** @internal Reads stop here: the end of the input, or of the object being read. */
  declare end: number;

  /** Reads from the start of `bytes`, which it does not copy. */
  constructor(bytes: Uint8Array) {
    this.source = checkBytes(bytes, 'bytes');
    this.at = 0;
    this.end = bytes.length;
  }

  /** Bytes read so far. */
  get position(): number {
    return this.at;
  }

  /** Bytes left to read. */
  get remaining(): number {
    return this.end - this.at;
  }

  /** The next byte, without moving on; `undefined` at the end. */
  peek(): number | undefined {
    return this.at < this.end ? this.source[this.at] : undefined;
  }

  /** Moves on by `count` bytes. */
  skip(count: number): void {
    if (!Number.isInteger(count) || count < 0) throw badValue('count', 'a byte count', count);
    this.take(count);
  }

  /** @internal Claims `count` bytes and returns where they start. */
  take(count: number): number {
    const at = this.at;
    if (count > this.end - at) throw badBytes('truncated', at, count, this.end - at);
    this.at = at + count;
    return at;
  }

  /** An integer from 0 to 255, in one byte. */
  u8(): number {
    return this.source[this.take(1)]!;
  }

  /** An integer from 0 to 65,535, in two bytes. */
  u16(): number {
    const at = this.take(2);
    return (this.source[at]! << 8) | this.source[at + 1]!;
  }

  /** An integer from 0 to 2³² − 1, in four bytes. */
  u32(): number {
    return this.i32() >>> 0;
  }

  /** An integer from 0 to 2⁶⁴ − 1, in eight bytes. */
  u64(): Integer {
    return integer64At(this.source, this.take(8), false);
  }

  /** An integer from −128 to 127, in one byte. */
  i8(): number {
    return (this.u8() << 24) >> 24;
  }

  /** An integer from −32,768 to 32,767, in two bytes. */
  i16(): number {
    return (this.u16() << 16) >> 16;
  }

  /** An integer from −2³¹ to 2³¹ − 1, in four bytes. */
  i32(): number {
    const at = this.take(4);
    const bytes = this.source;
    return (bytes[at]! << 24) | (bytes[at + 1]! << 16) | (bytes[at + 2]! << 8) | bytes[at + 3]!;
  }

  /** An integer from −2⁶³ to 2⁶³ − 1, in eight bytes. */
  i64(): Integer {
    return integer64At(this.source, this.take(8), true);
  }

  /** A float in two bytes: about three digits, up to 65,504. */
  f16(): number {
    return this.floats(single, 0, 1)[0]!;
  }

  /** A float in four bytes: about seven digits. */
  f32(): number {
    return this.floats(single, 1, 0)[0]!;
  }

  /** A float in eight bytes, as exact as any `number`. */
  f64(): number {
    const at = this.take(8);
    for (let index = 0; index < 8; index++) double.setUint8(index, this.source[at + index]!);
    return double.getFloat64(0);
  }

  /** Any byte but 0 is true. */
  boolean(): boolean {
    return this.u8() !== 0;
  }

  /** An integer from 0 to 2⁶⁴ − 1, in one to nine bytes. Up to 127 takes one. */
  varuint(): Integer {
    const first = this.source[this.at]!;
    if (first >= 0x80 || this.at >= this.end) return this.variable(false);
    this.at++;
    return first;
  }

  /** An integer from −2⁶³ to 2⁶³ − 1, in one to nine bytes. From −64 to 63 takes one. */
  varint(): Integer {
    return this.variable(true);
  }

  /** A VarUInt count and that much UTF-8. Invalid UTF-8 throws `malformed`. */
  string(): string {
    const start = this.at;
    const at = this.take(this.count(1));
    // For a short name, a call into TextDecoder costs more than all the rest of an object.
    let text = '';
    for (
      let index = at;
      index < this.at && this.at - at < 24 && this.source[index]! < 0x80;
      index++
    )
      text += String.fromCharCode(this.source[index]!);
    if (text.length === this.at - at) return text;
    try {
      utf8 ??= new TextDecoder('utf-8', { fatal: true, ignoreBOM: true });
      return utf8.decode(this.source.slice(at, this.at));
    } catch {
      this.at = start;
      throw badBytes('malformed', start, 'UTF-8', 'an invalid sequence');
    }
  }

  /** A VarUInt count and a copy of that many bytes. */
  blob(): Uint8Array {
    return this.bytes(this.count(1));
  }

  /** A copy of the next `count` bytes. */
  bytes(count: number): Uint8Array {
    this.skip(count);
    return new Uint8Array(this.source.subarray(this.at - count, this.at));
  }

  /** @internal Reads a count of items, refusing one that the bytes left could not hold. */
  count(leastItemSize: number): number {
    const start = this.at;
    const count = Number(this.varuint());
    const left = this.end - this.at;
    if (count * leastItemSize <= left) return count;
    this.at = start;
    throw badBytes('truncated', start, count * leastItemSize, left);
  }

  /**
   * @internal Fills `into` with so many f32 and then so many f16, as a pose has them. The loops call
   * nothing and keep their tables in locals, which makes them twice as fast in V8.
   */
  floats(into: Float32Array, singles: number, halves: number): Float32Array {
    const bytes = this.source;
    const steps = STEPS;
    const word = singleBits;
    const float = single;
    let at = this.take(4 * singles + 2 * halves);
    let index = 0;
    for (; index < singles; index++, at += 4) {
      word[0] =
        (bytes[at]! << 24) | (bytes[at + 1]! << 16) | (bytes[at + 2]! << 8) | bytes[at + 3]!;
      into[index] = float[0]!;
    }
    for (; index < singles + halves; index++, at += 2) {
      const bits = (bytes[at]! << 8) | bytes[at + 1]!;
      const exponent = bits & 0x7c00;
      const mantissa = bits & 0x3ff;
      if (exponent === 0x7c00) into[index] = mantissa ? NaN : steps[bits >> 10]! * Infinity;
      else into[index] = steps[bits >> 10]! * (exponent ? mantissa | 0x400 : mantissa);
    }
    return into;
  }

  private variable(signed: boolean): Integer {
    const first = this.peek() ?? 0;
    const size = varSize(first);
    if (!size) throw badBytes('malformed', this.at, 'a variable integer', `first byte ${first}`);
    return variableAt(this.source, this.take(size), size, signed);
  }
}
