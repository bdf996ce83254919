//   older          base                    state
//     o-------------o - - - - - - - - - - - x     predicted: base + (base - older) * reach
//                                           |     residual
//                                           o
//
// Both sides predict with the same code, from integers, and with operations that IEEE 754 defines
// exactly. So they agree to the bit in any engine.

import type { ByteWriter } from '../../../codec/byte-writer.js';
import { RecordTag } from '../records.js';
import { Delta, EVEN_PACE, Mode } from './delta.js';
import {
  isBytes,
  isRotation,
  Kind,
  MAX_DELTA_STATE_BYTES,
  MAX_RUNS,
  WIDTHS,
  type Run,
} from './field-map.js';
import { SplitState, writeNumber } from './split-state.js';

/** In a list, a number is taken to miss by half as much as the one this far back: the same axis of the point before. */
const STRIDE = 3;
const LEAST_LIST = 9;

/** What each number was predicted to be, before it leant on another. */
const plain = new Int32Array(MAX_DELTA_STATE_BYTES);
const guess = new Float64Array(4);
const refinements = new DataView(new ArrayBuffer(2 * MAX_RUNS));

/** Works between three states and a delta, in either direction. */
export class Predictor {
  readonly delta = new Delta();
  readonly state = new SplitState();
  readonly base = new SplitState();
  readonly older = new SplitState();

  /** Loads one run of the base, and of `older` if there is one. */
  loadBases(run: Run, index: number): void {
    this.base.load(run, index);
    if (this.delta.sinceOlder) this.older.load(run, index);
  }

  /** Fills in the residuals from `at` on, for a run that is loaded in all three states. */
  subtract(index: number, at: number): void {
    this.#relate(index, at, 'subtract');
  }

  /** Writes the state that the delta stands for. */
  restore(writer: ByteWriter): void {
    const { delta, state, base } = this;
    const { runs } = delta.map;
    const body = writer.beginElement(base.wireTag);
    let refined = 0;
    let flipped = 0;
    for (let index = 0, at = 0; index < runs.length; at += runs[index++]!.count) {
      const run = runs[index]!;
      const { kind } = run;
      const mode = delta.modes[index];
      if (kind === Kind.records) this.#endBody(writer, body, refined);
      const start = base.starts[index]!;
      const had = base.ends[index]! - start;
      const inBody = kind === Kind.rotation ? 3 : run.count;
      const length = !mode ? had : isBytes(kind) ? delta.lengths[index]! : inBody * WIDTHS[kind]!;
      const to = writer.take(length);
      const { target } = writer;
      if (mode === Mode.unchanged) {
        for (let i = 0; i < had; i++) target[to + i] = base.bytes[start + i]!;
        if (kind === Kind.rotation) refinements.setUint16(refined, base.refinements[index]!);
      } else if (isBytes(kind)) {
        for (let i = 0; i < length; i++)
          target[to + i] = (i < had ? base.bytes[start + i]! : 0) ^ delta.flips[flipped++]!;
      } else if (mode === Mode.repeated) {
        for (let i = 0; i < length; i++)
          target[to + i] = to - length + i < body ? 0 : target[to - length + i]!;
        if (kind === Kind.rotation)
          refinements.setUint16(refined, refinements.getUint16(refined - 2));
      } else {
        this.loadBases(run, index);
        this.#relate(index, at, 'add');
        for (let i = 0; i < inBody; i++)
          writeNumber(writer.view, to + i * WIDTHS[kind]!, run, state.numbers[i]!);
        if (kind === Kind.rotation) writeNumber(refinements, refined, run, state.numbers[3]!);
      }
      if (kind === Kind.rotation) refined += 2;
    }
  }

  #endBody(writer: ByteWriter, body: number, refinedBytes: number): void {
    writer.endElement(body);
    if (!refinedBytes) return;
    const record = writer.beginElement(RecordTag.refinement);
    for (let at = 0; at < refinedBytes; at += 2) writer.u16(refinements.getUint16(at));
    writer.endElement(record);
  }

  #relate(index: number, at: number, direction: 'subtract' | 'add'): void {
    const { map, modes, pace, sinceBase, sinceOlder, residuals } = this.delta;
    const { kind, count, step } = map.runs[index]!;
    const share = (modes[index]! - Mode.still) / 2;
    const reach = sinceOlder && (share * pace * sinceBase) / (EVEN_PACE * sinceOlder);
    if (isRotation(kind)) return this.#relateRotation(index, at, reach, direction);

    const { numbers } = this.state;
    const base = this.base.numbers;
    const older = this.older.numbers;
    // Differences wrap at the width of the field, or at 32 bits if they count steps.
    const unused = step ? 0 : 32 - 8 * WIDTHS[kind]!;
    const isList = count >= LEAST_LIST && count % STRIDE === 0 && kind >= Kind.f16;
    for (let i = 0; i < count; i++) {
      let predicted = base[i]!;
      if (kind === Kind.time) predicted = 0;
      else if (reach) {
        const trend = ((predicted - older[i]!) << unused) >> unused;
        predicted = (predicted + (Math.round(reach * trend) | 0)) | 0;
      }
      if (isList) {
        plain[i] = predicted;
        const miss =
          i < STRIDE ? 0 : ((numbers[i - STRIDE]! - plain[i - STRIDE]!) << unused) >> unused;
        predicted += Math.trunc(miss / 2);
      }
      if (direction === 'add') numbers[i] = predicted + residuals[at + i]!;
      else residuals[at + i] = ((numbers[i]! - predicted) << unused) >> unused;
    }
  }

  /** The largest part goes last, since the other three all but fix it. */
  #relateRotation(index: number, at: number, reach: number, direction: 'subtract' | 'add'): void {
    const { map, negated, residuals } = this.delta;
    const { numbers } = this.state;
    const radius = 1 / map.runs[index]!.step;
    turnOn(this.base.numbers, this.older.numbers, reach, radius);
    let largest = 0;
    let agreement = 0;
    for (let i = 0; i < 4; i++) {
      if (Math.abs(guess[i]!) > Math.abs(guess[largest]!)) largest = i;
      agreement += guess[i]! * numbers[i]!;
    }
    if (direction === 'subtract') negated[index] = Number(agreement < 0);
    const sign = negated[index] ? -1 : 1;
    let rest = radius * radius;
    for (let turn = 0; turn < 4; turn++) {
      const i = (largest + 1 + turn) & 3;
      const part = turn < 3 ? guess[i]! : Math.sign(guess[i]!) * Math.sqrt(Math.max(0, rest));
      const predicted = Math.round(sign * part) | 0;
      if (direction === 'add') numbers[i] = predicted + residuals[at + turn]!;
      else residuals[at + turn] = numbers[i]! - predicted;
      rest -= numbers[i]! * numbers[i]!;
    }
  }
}

/** Sets `guess` to where a steady turn from older to base leads. Series stand in for the engine's own sine. */
function turnOn(base: Int32Array, older: Int32Array, reach: number, radius: number): void {
  let dot = 0;
  let square = 0;
  for (let i = 0; i < 4; i++) {
    dot += base[i]! * older[i]!;
    square += base[i]! * base[i]!;
  }
  for (let i = 0; i < 4; i++) guess[i] = base[i]!;
  if (!reach || !square) return;
  const sign = dot < 0 ? -1 : 1;
  let tangent = 0;
  for (let i = 0; i < 4; i++) {
    guess[i] = sign * ((dot / square) * base[i]! - older[i]!);
    tangent += guess[i]! * guess[i]!;
  }
  const sine = Math.sqrt(tangent) / radius;
  const angle = Math.min(2, reach * sine * (1 + (sine * sine) / 6));
  const squared = angle * angle;
  const along = 1 - (squared / 2) * (1 - squared / 12);
  const across = sine && (angle * (1 - (squared / 6) * (1 - squared / 20))) / sine;
  for (let i = 0; i < 4; i++) guess[i] = along * base[i]! + across * guess[i]!;
}
