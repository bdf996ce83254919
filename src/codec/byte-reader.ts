import { checkBytes } from './bytes.js';
import { badBytes, badValue } from './error.js';
import { fromHalf } from './half-float.js';
import { integer64At, variableAt, varSize, type Integer } from './integer.js';

// Floats pass through this, because making a DataView costs more than decoding a pose.
const scratch = /* @__PURE__ */ new DataView(/* @__PURE__ */ new ArrayBuffer(8));
let utf8: InstanceType<typeof TextDecoder> | undefined;

export function halfAt(bytes: Uint8Array, at: number): number {
  return fromHalf((bytes[at]! << 8) | bytes[at + 1]!);
}

function int32At(bytes: Uint8Array, at: number): number {
  return (bytes[at]! << 24) | (bytes[at + 1]! << 16) | (bytes[at + 2]! << 8) | bytes[at + 3]!;
}

export function floatAt(bytes: Uint8Array, at: number): number {
  scratch.setInt32(0, int32At(bytes, at), true);
  return scratch.getFloat32(0, true);
}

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

  u8(): number {
    return this.source[this.take(1)]!;
  }

  u16(): number {
    const at = this.take(2);
    return (this.source[at]! << 8) | this.source[at + 1]!;
  }

  u32(): number {
    return this.i32() >>> 0;
  }

  u64(): Integer {
    return integer64At(this.source, this.take(8), false);
  }

  i8(): number {
    return (this.u8() << 24) >> 24;
  }

  i16(): number {
    return (this.u16() << 16) >> 16;
  }

  i32(): number {
    return int32At(this.source, this.take(4));
  }

  i64(): Integer {
    return integer64At(this.source, this.take(8), true);
  }

  f16(): number {
    return halfAt(this.source, this.take(2));
  }

  f32(): number {
    return floatAt(this.source, this.take(4));
  }

  f64(): number {
    const at = this.take(8);
    scratch.setInt32(0, int32At(this.source, at));
    scratch.setInt32(4, int32At(this.source, at + 4));
    return scratch.getFloat64(0);
  }

  /** Any byte but 0 is true. */
  boolean(): boolean {
    return this.u8() !== 0;
  }

  varuint(): Integer {
    const first = this.source[this.at]!;
    if (first >= 0x80 || this.at >= this.end) return this.variable(false);
    this.at++;
    return first;
  }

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

  private variable(signed: boolean): Integer {
    const first = this.peek() ?? 0;
    const size = varSize(first);
    if (!size) throw badBytes('malformed', this.at, 'a variable integer', `first byte ${first}`);
    return variableAt(this.source, this.take(size), size, signed);
  }
}
