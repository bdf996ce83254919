import { checkBytes, isText } from './bytes.js';
import { badValue, GameStateError } from './error.js';
import { checkFloat, FLOAT_OVERFLOW, HALF_OVERFLOW } from './float.js';
import { setHalves } from './half-float.js';
import { describeInteger, fitsInteger, sizeOfVariable, type Integer } from './integer.js';

let utf8: InstanceType<typeof TextEncoder> | undefined;

/**
 * Writes the format's primitives, big-endian. A wrong value throws `invalid-value`, and a failed
 * write changes nothing.
 */
export class ByteWriter {
  /** @internal */
  declare target: Uint8Array;
  /** @internal */
  declare view: DataView;
  /** @internal */
  declare at: number;
  declare private readonly fixed: boolean;
  declare private kept: Uint8Array;

  /** Given a buffer, writes into it and throws `buffer-full` at its end. Without one, grows. */
  constructor(buffer?: Uint8Array) {
    this.target = buffer === undefined ? new Uint8Array(256) : checkBytes(buffer, 'buffer');
    this.view = new DataView(this.target.buffer, this.target.byteOffset, this.target.length);
    this.at = 0;
    this.fixed = buffer !== undefined;
    this.kept = this.target;
  }

  /** Bytes written so far. */
  get position(): number {
    return this.at;
  }

  /** Bytes that still fit: `Infinity` for a writer that grows. */
  get remaining(): number {
    return this.fixed ? this.target.length - this.at : Infinity;
  }

  /** A copy of what was written. */
  toBytes(): Uint8Array<ArrayBuffer> {
    return new Uint8Array(this.written());
  }

  /** @internal The view is kept, since making one costs more than encoding a pose. */
  written(): Uint8Array {
    if (this.kept.length !== this.at) this.kept = this.target.subarray(0, this.at);
    return this.kept;
  }

  /** @internal Claims `count` bytes and returns where they start. May replace `target` and `view`. */
  take(count: number): number {
    const at = this.at;
    if (at + count > this.target.length) this.grow(count);
    this.at = at + count;
    return at;
  }

  /** An integer from 0 to 255, in one byte. */
  u8(value: number): this {
    return isWithin(value, 0xff) ? this.byte(value) : this.integer(value, 1, false);
  }

  /** An integer from 0 to 65,535, in two bytes. */
  u16(value: number): this {
    if (!isWithin(value, 0xffff)) return this.integer(value, 2, false);
    const at = this.take(2);
    this.view.setUint16(at, value);
    return this;
  }

  /** An integer from 0 to 2³² − 1, in four bytes. */
  u32(value: number): this {
    return this.integer(value, 4, false);
  }

  /** An integer from 0 to 2⁶⁴ − 1, in eight bytes. */
  u64(value: Integer): this {
    return this.integer(value, 8, false);
  }

  /** An integer from −128 to 127, in one byte. */
  i8(value: number): this {
    return this.integer(value, 1, true);
  }

  /** An integer from −32,768 to 32,767, in two bytes. */
  i16(value: number): this {
    return this.integer(value, 2, true);
  }

  /** An integer from −2³¹ to 2³¹ − 1, in four bytes. */
  i32(value: number): this {
    return this.integer(value, 4, true);
  }

  /** An integer from −2⁶³ to 2⁶³ − 1, in eight bytes. */
  i64(value: Integer): this {
    return this.integer(value, 8, true);
  }

  /** A float in two bytes: about three digits, up to 65,504. */
  f16(value: number): this {
    return this.halves([checkFloat(value, HALF_OVERFLOW)]);
  }

  /** A float in four bytes: about seven digits. */
  f32(value: number): this {
    checkFloat(value, FLOAT_OVERFLOW);
    const at = this.take(4);
    this.view.setFloat32(at, value);
    return this;
  }

  /** A float in eight bytes, as exact as any `number`. */
  f64(value: number): this {
    checkFloat(value, Infinity);
    const at = this.take(8);
    this.view.setFloat64(at, value);
    return this;
  }

  /** One byte, 0 or 1. */
  boolean(value: boolean): this {
    if (typeof value !== 'boolean') throw badValue('value', 'a boolean', value);
    return this.byte(value ? 1 : 0);
  }

  /** An integer from 0 to 2⁶⁴ − 1, in one to nine bytes. Up to 127 takes one. */
  varuint(value: Integer): this {
    return isWithin(value, 0x7f) ? this.byte(value) : this.variable(value, false);
  }

  /** An integer from −2⁶³ to 2⁶³ − 1, in one to nine bytes. From −64 to 63 takes one. */
  varint(value: Integer): this {
    return this.variable(value, true);
  }

  /** A VarUInt count and UTF-8. */
  string(value: string): this {
    // For a short name, a call into TextEncoder costs more than all the rest of an object.
    if (typeof value === 'string' && /^[ -~]{0,63}$/.test(value)) {
      const at = this.take(1 + value.length);
      this.target[at] = value.length;
      for (let index = 0; index < value.length; index++)
        this.target[at + 1 + index] = value.charCodeAt(index);
      return this;
    }
    if (!isText(value)) throw badValue('value', 'a well-formed string', value);
    return this.blob((utf8 ??= new TextEncoder()).encode(value));
  }

  /** A VarUInt count and the bytes. */
  blob(value: Uint8Array): this {
    const { length } = checkBytes(value, 'value');
    // Claimed in one piece first, so that a full buffer is not left with the count alone.
    this.at = this.take(sizeOfVariable(length, false) + length);
    return this.varuint(length).bytes(value);
  }

  /** The bytes alone. */
  bytes(value: Uint8Array): this {
    const at = this.take(checkBytes(value, 'value').length);
    this.target.set(value, at);
    return this;
  }

  /** @internal A list of f16, without its count. */
  halves(values: ArrayLike<number>): this {
    const at = this.take(2 * values.length);
    setHalves(this.view, at, values);
    return this;
  }

  /** @internal Starts a tag, length and body. Returns what `endElement` needs. */
  beginElement(tag: Integer): number {
    if (!isWithin(tag, 0x7f)) return this.variable(tag, false).take(1) + 1;
    const at = this.take(2);
    this.target[at] = tag;
    return at + 2;
  }

  /** @internal Fills in the length, moving the body along in the rare case that it needs more room. */
  endElement(bodyStart: number): void {
    const length = this.at - bodyStart;
    if (length < 0x80) this.target[bodyStart - 1] = length;
    else this.endLongElement(bodyStart, length);
  }

  private endLongElement(bodyStart: number, length: number): void {
    const extra = sizeOfVariable(length, false) - 1;
    const bodyEnd = this.take(extra);
    this.target.copyWithin(bodyStart + extra, bodyStart, bodyEnd);
    this.at = bodyStart - 1;
    this.varuint(length).at += length;
  }

  private byte(value: number): this {
    const at = this.take(1);
    this.target[at] = value;
    return this;
  }

  private integer(value: Integer, size: number, signed: boolean): this {
    checkInteger(value, size * 8, signed);
    this.store(this.take(size), size, value);
    return this;
  }

  private variable(value: Integer, signed: boolean): this {
    checkInteger(value, 64, signed);
    const size = sizeOfVariable(value, signed);
    const at = this.take(size);
    if (size > 3) {
      this.target[at] = size === 5 ? 0xe1 : 0xe2;
      this.store(at + 1, size - 1, value);
    } else {
      const prefix = size === 1 ? 0 : size === 2 ? 0x8000 : 0xc00000;
      this.store(at, size, prefix | (Number(value) & ((1 << (7 * size)) - 1)));
    }
    return this;
  }

  private store(at: number, size: number, value: Integer): void {
    if (size === 8) return this.view.setBigUint64(at, BigInt(value));
    for (let index = at + size - 1, rest = Number(value); index >= at; index--, rest >>= 8) {
      this.target[index] = rest;
    }
  }

  private grow(count: number): void {
    if (this.fixed) {
      const details = { offset: this.at, expected: count, actual: this.remaining };
      throw new GameStateError(
        'buffer-full',
        `Need ${count} bytes, ${this.remaining} left`,
        details,
      );
    }
    const larger = new Uint8Array(2 * (this.at + count));
    larger.set(this.target);
    this.target = this.kept = larger;
    this.view = new DataView(larger.buffer);
  }
}

/** The quick check that most integers pass. */
function isWithin(value: unknown, mask: number): value is number {
  return typeof value === 'number' && value === (value & mask);
}

function checkInteger(value: unknown, bits: number, signed: boolean): void {
  if (!fitsInteger(value, bits, signed)) {
    throw badValue('value', describeInteger(bits, signed), value);
  }
}
