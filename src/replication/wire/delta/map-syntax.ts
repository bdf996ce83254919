import { ROTATION_UNITS } from '../../../common/precision.js';
import { codeNumber, codeSigned, Context, malformed } from './contexts.js';
import {
  isBytes,
  isRotation,
  Kind,
  LAST_RUNS,
  MAX_DELTA_STATE_BYTES,
  MAX_RUNS,
  runOf,
  type FieldMap,
  type Run,
} from './field-map.js';
import type { RangeCoder } from './range-coder.js';

/** Spells a map out. A decoder ignores `given`. */
export function codeDefinition(coder: RangeCoder, given: FieldMap, id: number): FieldMap {
  const tag = codeNumber(coder, Context.definition, given.tag);
  const length = coder.raw(6, given.runs.length - LAST_RUNS.length);
  const runs: Run[] = [];
  let numbers = 0;
  let step = 0;
  while (runs.length < length) {
    const run = codeRun(coder, given.runs[runs.length] ?? LAST_RUNS[0]!, step);
    if (!isRotation(run.kind)) step = run.step || step;
    numbers += run.count;
    runs.push(run);
  }
  if (runs.push(...LAST_RUNS) > MAX_RUNS || numbers > MAX_DELTA_STATE_BYTES)
    throw malformed('a smaller map', `${runs.length} runs of ${numbers} numbers`);
  return coder.isEncoder ? given : { tag, runs, id: id < 0 ? undefined : id };
}

function codeRun(coder: RangeCoder, given: Run, lastStep: number): Run {
  const number = (value: number): number => codeNumber(coder, Context.definition, value);
  const kind = coder.raw(4, given.kind) as Kind;
  if (kind >= Kind.rest) throw malformed('known kinds of run', kind);
  if (isBytes(kind)) return runOf(kind);
  if (isRotation(kind))
    return runOf(kind, 4, (1 + coder.raw(7, given.step * ROTATION_UNITS - 1)) / ROTATION_UNITS);
  const count = kind === Kind.time ? 1 : 1 + number(given.count - 1);
  if (kind < Kind.f16 || (kind < Kind.f64 && !coder.raw(1, Number(given.step > 0))))
    return runOf(kind, count);
  if (lastStep && coder.raw(1, Number(given.step === lastStep)))
    return runOf(kind, count, lastStep);
  // Steps are short in decimal, and its shortest form gives a double back exactly.
  const [digits, exponent] = given.step.toExponential().replace('.', '').split('e');
  let text = '0.';
  for (let at = 0, length = 1 + number(digits!.length - 1); at < Math.min(length, 17); at++)
    text += coder.raw(4, Number(digits![at]));
  const step = Number(`${text}e${1 + codeSigned(coder, Context.definition, Number(exponent))}`);
  if (!(step > 0 && step < Infinity)) throw malformed('a step above 0', step);
  return runOf(kind, count, step);
}
