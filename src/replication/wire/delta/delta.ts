// A delta is what is left of a state once it has been predicted from one or two earlier states.
//
//   older          base                    state
//     o-------------o - - - - - - - - - - - x     predicted: base + (base - older) * reach
//                                           |     residual
//                                           o
//
// Both sides predict with the same code, from integers, and with operations that IEEE 754 defines
// exactly. So they agree to the bit in any engine.

import {
  isBytes,
  isRotation,
  Kind,
  MAX_DELTA_STATE_BYTES,
  MAX_RUNS,
  opaqueMapOf,
  type FieldMap,
  type Run,
} from './field-map.js';
import { SplitState, unusedBitsOf } from './split-state.js';

/** How a run is predicted. */
export const Mode = {
  /** It is the base's. */
  unchanged: 0,
  /** It is the same as the run before it, as `rotationIn1s` often is. */
  repeated: 1,
  /** From the base as it stands, or going on as from older to base: at half the pace, or in full. */
  still: 2,
  slowing: 3,
  steady: 4,
} as const;
export type Mode = (typeof Mode)[keyof typeof Mode];

/** A `pace` of this much takes revisions to be evenly spaced in time. */
export const EVEN_PACE = 32;
/** In a list, a number is taken to miss by half as much as the one this far back: the same axis of the point before. */
const STRIDE = 3;
const LEAST_LIST = 9;

export class Delta {
  map: FieldMap = opaqueMapOf(0);
  id = 0;
  revision = 0;
  /** Ticks before the packet's time. */
  age = 0;
  /** Revisions from the base to the state, and from older to the base. With no older, that is 0. */
  sinceBase = 0;
  sinceOlder = 0;
  pace = EVEN_PACE;
  /** As a Rest record has it, or -1 for none. */
  rest = -1;
  /** These three are by run. */
  readonly modes = new Uint8Array(MAX_RUNS);
  /** A rotation's four parts have the other sign than was predicted. */
  readonly negated = new Uint8Array(MAX_RUNS);
  /** Of a run of bytes that has changed. */
  readonly lengths = new Int32Array(MAX_RUNS);
  /** One for each number, whatever the mode. A `time` is here as it is. */
  readonly residuals = new Int32Array(MAX_DELTA_STATE_BYTES);
  /** The runs of bytes that have changed, one after another, each XOR its base. */
  readonly flips = new Uint8Array(MAX_DELTA_STATE_BYTES);
}

export function mayRepeat(runs: readonly Run[], index: number): boolean {
  const { kind, count, step } = runs[index]!;
  const before = runs[index - 1];
  return count > 2 && before?.kind === kind && before.count === count && before.step === step;
}

/** What each number was predicted to be, before it leant on another. */
const plain = new Int32Array(MAX_DELTA_STATE_BYTES);
const guess = new Float64Array(4);
const rebuilt = new Uint8Array(2 * MAX_DELTA_STATE_BYTES);

/** Works between three states and a delta, in either direction. */
export class Predictor {
  constructor(
    readonly delta: Delta,
    readonly state: SplitState,
    readonly base: SplitState,
    readonly older: SplitState,
  ) {}

  /** Fills in the residuals of one run, whose first number is `at`, for the mode that it has. */
  subtract(index: number, at: number): void {
    this.#relate(index, at, true);
  }

  /** Fills in `state` from the delta. */
  restore(): void {
    const { delta, state, base } = this;
    const { runs } = delta.map;
    let filled = 0;
    let flip = 0;
    for (let index = 0, at = 0; index < runs.length; at += runs[index++]!.count) {
      const { kind, count } = runs[index]!;
      const mode = delta.modes[index];
      if (isBytes(kind)) {
        const start = base.starts[index]!;
        const had = base.ends[index]! - start;
        state.starts[index] = filled;
        for (let i = 0; i < (mode ? delta.lengths[index]! : had); i++)
          rebuilt[filled++] =
            (i < had ? base.bytes[start + i]! : 0) ^ (mode! && delta.flips[flip++]!);
        state.ends[index] = filled;
      } else if (mode === Mode.unchanged)
        for (let i = at; i < at + count; i++) state.numbers[i] = base.numbers[i]!;
      else if (mode === Mode.repeated) state.numbers.copyWithin(at, at - count, at);
      else this.#relate(index, at, false);
    }
    state.bytes = rebuilt;
    state.wireTag = base.wireTag;
  }

  #relate(index: number, at: number, isSubtracting: boolean): void {
    const { map, modes, pace, sinceBase, sinceOlder, residuals } = this.delta;
    const run = map.runs[index]!;
    const share = (modes[index]! - Mode.still) / 2;
    const reach = sinceOlder && (share * pace * sinceBase) / (EVEN_PACE * sinceOlder);
    if (isRotation(run.kind)) return this.#relateRotation(index, at, reach, isSubtracting);

    const { numbers } = this.state;
    const base = this.base.numbers;
    const older = this.older.numbers;
    const unused = unusedBitsOf(run);
    const isList = run.count >= LEAST_LIST && run.count % STRIDE === 0 && run.kind >= Kind.f16;
    for (let i = at; i < at + run.count; i++) {
      let predicted = base[i]!;
      if (run.kind === Kind.time) predicted = 0;
      else if (reach)
        predicted += Math.round(reach * (((predicted - older[i]!) << unused) >> unused)) | 0;
      plain[i] = predicted;
      if (isList && i - at >= STRIDE)
        predicted += Math.trunc(
          (((numbers[i - STRIDE]! - plain[i - STRIDE]!) << unused) >> unused) / 2,
        );
      if (isSubtracting) residuals[i] = ((numbers[i]! - predicted) << unused) >> unused;
      else numbers[i] = predicted + residuals[i]!;
    }
  }

  /** The largest part goes last, since the other three all but fix it. */
  #relateRotation(index: number, at: number, reach: number, isSubtracting: boolean): void {
    const { map, negated, residuals } = this.delta;
    const { numbers } = this.state;
    const radius = 1 / map.runs[index]!.step;
    turnOn(this.base.numbers, this.older.numbers, at, reach, radius);
    let largest = 0;
    let agreement = 0;
    for (let i = 0; i < 4; i++) {
      if (Math.abs(guess[i]!) > Math.abs(guess[largest]!)) largest = i;
      agreement += guess[i]! * numbers[at + i]!;
    }
    if (isSubtracting) negated[index] = Number(agreement < 0);
    const sign = negated[index] ? -1 : 1;
    let rest = radius * radius;
    for (let turn = 0; turn < 4; turn++) {
      const i = (largest + 1 + turn) & 3;
      const part = turn < 3 ? guess[i]! : Math.sign(guess[i]!) * Math.sqrt(Math.max(0, rest));
      const predicted = Math.round(sign * part);
      if (isSubtracting) residuals[at + turn] = numbers[at + i]! - predicted;
      else numbers[at + i] = predicted + residuals[at + turn]!;
      rest -= numbers[at + i]! * numbers[at + i]!;
    }
  }
}

/** Sets `guess` to where a steady turn from older to base leads. Series stand in for the engine's own sine. */
function turnOn(
  base: Int32Array,
  older: Int32Array,
  at: number,
  reach: number,
  radius: number,
): void {
  let dot = 0;
  let square = 0;
  for (let i = at; i < at + 4; i++) {
    dot += base[i]! * older[i]!;
    square += base[i]! * base[i]!;
  }
  if (!reach || !square) return void guess.set(base.subarray(at, at + 4));
  const sign = dot < 0 ? -1 : 1;
  let tangent = 0;
  for (let i = 0; i < 4; i++) {
    guess[i] = sign * ((dot / square) * base[at + i]! - older[at + i]!);
    tangent += guess[i]! * guess[i]!;
  }
  const sine = Math.sqrt(tangent) / radius;
  const angle = Math.min(2, reach * sine * (1 + (sine * sine) / 6));
  const squared = angle * angle;
  const along = 1 - (squared / 2) * (1 - squared / 12);
  const across = sine && (angle * (1 - (squared / 6) * (1 - squared / 20))) / sine;
  for (let i = 0; i < 4; i++) guess[i] = along * base[at + i]! + across * guess[i]!;
}
