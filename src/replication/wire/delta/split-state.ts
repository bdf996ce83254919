import type { ByteWriter } from '../../../codec/byte-writer.js';
import { nearestHalf, STEPS, toHalf } from '../../../codec/half-float.js';
import { variableAt, varSize } from '../../../codec/integer.js';
import { valueAt } from '../../precision.js';
import { RecordTag } from '../records.js';
import {
  isBytes,
  Kind,
  MAX_DELTA_STATE_BYTES,
  MAX_RUNS,
  type FieldMap,
  type Run,
} from './field-map.js';

/** By kind, the bytes of one number. */
const WIDTHS = [0, 0, 1, 2, 4, 2, 2, 4, 8, 2, 2];
/** The tag and the length of a Refinement. */
const REFINEMENT_HEADING = 4;

const float = new DataView(new ArrayBuffer(8));

/** Turns the bits of a float into an integer that rises with its value, and back. */
function ordered(bits: number, width: number): number {
  const unused = 32 - 8 * width;
  const signed = (bits << unused) >> unused;
  return signed ^ ((signed >> 31) & (0x7fffffff >> unused));
}

/**
 * A state, cut up by a field map. The same few are filled again and again, so that nothing is
 * allocated. Any bytes can be cut by any map: what is missing reads as zeros.
 */
export class SplitState {
  /** The numbers of all runs, in order. */
  readonly numbers = new Int32Array(MAX_DELTA_STATE_BYTES);
  /** By run, where its bytes start and end in `bytes`. */
  readonly starts = new Int32Array(MAX_RUNS);
  readonly ends = new Int32Array(MAX_RUNS);
  bytes: Uint8Array = new Uint8Array();
  /** As the dialect has it. */
  wireTag = 0;
  #isExact = true;

  /** Takes one framed object and its records. Returns whether `join` would give the same bytes. */
  split(bytes: Uint8Array, { runs }: FieldMap): boolean {
    const { numbers, starts, ends } = this;
    this.bytes = bytes;
    this.#isExact = true;
    this.wireTag = this.#countAt(0);
    let at = varSize(bytes[0]!);
    const bodyEnd = Math.min(bytes.length, at + varSize(bytes[at]!) + this.#countAt(at));
    at += varSize(bytes[at]!);
    let refinedAt = bodyEnd + REFINEMENT_HEADING;
    let filled = 0;
    for (let index = 0; index < runs.length; index++) {
      const run = runs[index]!;
      const { kind, count } = run;
      if (isBytes(kind)) {
        const isRefined = refinedAt > bodyEnd + REFINEMENT_HEADING;
        if (kind === Kind.records) at = isRefined ? refinedAt : bodyEnd;
        starts[index] = Math.min(at, bytes.length);
        if (kind === Kind.records) at = bytes.length;
        else if (kind === Kind.rest)
          [this.#isExact, at] = [this.#isExact && at <= bodyEnd, bodyEnd];
        else at += varSize(bytes[at] ?? 0) + (kind === Kind.counted ? this.#countAt(at) : 0);
        ends[index] = Math.max(starts[index]!, Math.min(at, bytes.length));
        continue;
      }
      const inBody = kind === Kind.rotation ? 3 : count;
      for (let i = 0; i < inBody; i++, at += WIDTHS[kind]!) numbers[filled++] = this.#read(run, at);
      if (kind !== Kind.rotation) continue;
      numbers[filled++] = this.#read(run, refinedAt);
      refinedAt += 2;
    }
    return this.#isExact;
  }

  join(writer: ByteWriter, { runs }: FieldMap): void {
    const { numbers, bytes, starts, ends } = this;
    const body = writer.beginElement(this.wireTag);
    let isRefined = false;
    for (let index = 0, used = 0; index < runs.length; index++) {
      const run = runs[index]!;
      if (run.kind === Kind.records) {
        writer.endElement(body);
        if (isRefined) this.#writeRefinement(writer, runs);
      }
      if (isBytes(run.kind)) {
        let to = writer.take(ends[index]! - starts[index]!);
        for (let from = starts[index]!; from < ends[index]!;) writer.target[to++] = bytes[from++]!;
        continue;
      }
      const inBody = run.kind === Kind.rotation ? 3 : run.count;
      isRefined ||= run.kind === Kind.rotation;
      for (let i = 0; i < inBody; i++) write(writer, run, numbers[used + i]!);
      used += run.count;
    }
  }

  #writeRefinement(writer: ByteWriter, runs: readonly Run[]): void {
    const body = writer.beginElement(RecordTag.refinement);
    let used = 0;
    for (const run of runs) {
      used += run.count;
      if (run.kind === Kind.rotation) write(writer, run, this.numbers[used - 1]!);
    }
    writer.endElement(body);
  }

  #countAt(at: number): number {
    const first = this.bytes[at] ?? 0;
    if (first < 0x80) return first;
    const size = varSize(first);
    return size && size < 9 ? (variableAt(this.bytes, at, size, false) as number) : 0;
  }

  #bitsAt(at: number, width: number): number {
    const { bytes } = this;
    if (at + width > bytes.length) return 0;
    let bits = 0;
    for (let i = 0; i < width; i++) bits = (bits << 8) | bytes[at + i]!;
    return bits;
  }

  #read({ kind, step }: Run, at: number): number {
    const width = WIDTHS[kind]!;
    const bits = this.#bitsAt(at, Math.min(width, 4));
    if (kind < Kind.f16) return bits;
    if (!step) return ordered(bits, width);
    let value: number;
    if (width === 2) value = STEPS[bits >> 10]! * ((bits & 0x3ff) | (bits & 0x7c00 && 0x400));
    else {
      float.setInt32(0, bits);
      if (width === 8) float.setInt32(4, this.#bitsAt(at + 4, 4));
      value = width === 8 ? float.getFloat64(0) : float.getFloat32(0);
    }
    const steps = Math.round(value / step) | 0;
    const meant = valueAt(steps, step);
    const stored = width === 2 ? nearestHalf(meant) : width === 4 ? Math.fround(meant) : meant;
    this.#isExact &&= Object.is(stored, value);
    return steps;
  }
}

function write(writer: ByteWriter, { kind, step }: Run, number: number): void {
  const width = WIDTHS[kind]!;
  const at = writer.take(width);
  const { view } = writer;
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

/** By how many bits a number of this run is narrower than 32. Its differences wrap at that width. */
export function unusedBitsOf({ kind, step }: Run): number {
  return step ? 0 : 32 - 8 * WIDTHS[kind]!;
}
