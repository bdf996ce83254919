import { fromFiniteHalf, nearestHalf, toHalf } from '../../../codec/half-float.js';
import { variableAt, varSize } from '../../../codec/integer.js';
import { valueAt } from '../../../common/precision.js';
import {
  Kind,
  MAX_DELTA_STATE_BYTES,
  MAX_RUNS,
  WIDTHS,
  type FieldMap,
  type Run,
} from './field-map.js';

/** The tag and the length of a Refinement. */
const REFINEMENT_HEADING = 4;

const float = new DataView(new ArrayBuffer(8));

/** Turns the bits of a float into an integer that rises with its value, and back. */
function ordered(bits: number, width: number): number {
  const unused = 32 - 8 * width;
  const signed = (bits << unused) >> unused;
  return signed ^ ((signed >> 31) & (0x7fffffff >> unused));
}

function bitsAt(bytes: Uint8Array, at: number, width: number): number {
  if (at + width > bytes.length) return 0;
  if (width === 1) return bytes[at]!;
  const high = (bytes[at]! << 8) | bytes[at + 1]!;
  return width === 2 ? high : (high << 16) | (bytes[at + 2]! << 8) | bytes[at + 3]!;
}

/** The size of the VarUInt at a place. */
function sizeAt(bytes: Uint8Array, at: number): number {
  return at < bytes.length ? varSize(bytes[at]!) : 0;
}

/** Its value. One that is too long for a length counts as 0. */
function countAt(bytes: Uint8Array, at: number): number {
  const size = sizeAt(bytes, at);
  if (size === 1) return bytes[at]!;
  return size && size < 9 ? (variableAt(bytes, at, size, false) as number) : 0;
}

/**
 * A state, cut up by a field map. The same few are filled again and again, so that nothing is
 * allocated. Any bytes can be cut by any map: what is missing reads as zeros.
 */
export class SplitState {
  bytes: Uint8Array = new Uint8Array();
  /** By run, where its bytes start and end. */
  readonly starts = new Int32Array(MAX_RUNS);
  readonly ends = new Int32Array(MAX_RUNS);
  /** By run, the bits of a rotation's w. */
  readonly refinements = new Int32Array(MAX_RUNS);
  /** The numbers of the run that was last loaded. */
  readonly numbers = new Int32Array(MAX_DELTA_STATE_BYTES);

  /** As the dialect has it. */
  get wireTag(): number {
    return countAt(this.bytes, 0);
  }

  /** Takes one framed object and its records. Returns whether the runs lie within its body. */
  split(bytes: Uint8Array, { runs }: FieldMap): boolean {
    const { starts, ends, refinements } = this;
    const lengthAt = sizeAt(bytes, 0);
    let at = lengthAt + sizeAt(bytes, lengthAt);
    const bodyEnd = Math.min(bytes.length, at + countAt(bytes, lengthAt));
    let recordsAt = bodyEnd;
    const rest = runs.length - 2;
    for (let index = 0; index < rest; index++) {
      const { kind, count } = runs[index]!;
      starts[index] = Math.min(at, bodyEnd);
      refinements[index] = 0;
      if (kind === Kind.rotation) {
        recordsAt = Math.max(recordsAt, bodyEnd + REFINEMENT_HEADING) + 2;
        refinements[index] = bitsAt(bytes, recordsAt - 2, 2);
        at += 6;
      } else if (count) at += count * WIDTHS[kind]!;
      else at += sizeAt(bytes, at) + (kind === Kind.counted ? countAt(bytes, at) : 0);
      ends[index] = Math.min(at, bodyEnd);
    }
    starts[rest] = Math.min(at, bodyEnd);
    ends[rest] = bodyEnd;
    starts[rest + 1] = Math.min(recordsAt, bytes.length);
    ends[rest + 1] = bytes.length;
    refinements[rest] = refinements[rest + 1] = 0;
    this.bytes = bytes;
    return at <= bodyEnd;
  }

  /** Whether one of our runs has the same bytes as one of another state's. */
  matches(index: number, other: SplitState, otherIndex: number): boolean {
    const { bytes } = this;
    const end = this.ends[index]!;
    let at = this.starts[index]!;
    let otherAt = other.starts[otherIndex]!;
    if (end - at !== other.ends[otherIndex]! - otherAt) return false;
    while (at < end) if (bytes[at++] !== other.bytes[otherAt++]) return false;
    return this.refinements[index] === other.refinements[otherIndex];
  }

  /** Fills `numbers`. With `checks`, returns whether `writeNumber` would give the same bytes back. */
  load({ kind, count, step }: Run, index: number, checks = false): boolean {
    const { bytes, numbers } = this;
    const width = WIDTHS[kind]!;
    let isExact = true;
    for (let i = 0, at = this.starts[index]!; i < count; i++, at += width) {
      const bits =
        kind === Kind.rotation && i === 3 ? this.refinements[index]! : bitsAt(bytes, at, width);
      if (!step) {
        numbers[i] = kind < Kind.f16 ? bits : ordered(bits, width);
        continue;
      }
      let value: number;
      if (width === 2) value = fromFiniteHalf(bits);
      else {
        float.setInt32(0, bits);
        if (width === 8) float.setInt32(4, bitsAt(bytes, at + 4, 4));
        value = width === 8 ? float.getFloat64(0) : float.getFloat32(0);
      }
      numbers[i] = Math.round(value / step) | 0;
      if (!checks) continue;
      const meant = valueAt(numbers[i]!, step);
      const stored = width === 8 ? meant : width === 4 ? Math.fround(meant) : nearestHalf(meant);
      isExact &&= Object.is(stored, value);
    }
    return isExact;
  }
}

export function writeNumber(view: DataView, at: number, { kind, step }: Run, number: number): void {
  const width = WIDTHS[kind]!;
  if (step && width === 8) return view.setFloat64(at, valueAt(number, step));
  if (step && width === 4) return view.setFloat32(at, valueAt(number, step));
  const bits = step
    ? toHalf(valueAt(number, step))
    : kind < Kind.f16
      ? number
      : ordered(number, width);
  if (width === 4) view.setInt32(at, bits);
  else if (width === 2) view.setUint16(at, bits);
  else view.setUint8(at, bits);
}
