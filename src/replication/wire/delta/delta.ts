import {
  MAX_DELTA_STATE_BYTES,
  MAX_RUNS,
  opaqueMapOf,
  type FieldMap,
  type Run,
} from './field-map.js';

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

/** What is left of a state once it has been predicted from one or two earlier ones. */
export class Delta {
  map: FieldMap = opaqueMapOf(0);
  id = 0;
  revision = 0;
  /** Tenths of a millisecond before the packet's time. */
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
  if (count < 3 || !index) return false;
  const before = runs[index - 1]!;
  return before.kind === kind && before.count === count && before.step === step;
}
