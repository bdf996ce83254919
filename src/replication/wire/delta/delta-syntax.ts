// The bits of one delta, written once for both directions. docs/deltas.md has them in words.

import { badBytes, type GameStateError } from '../../../codec/error.js';
import { ROTATION_UNITS } from '../../precision.js';
import { EVEN_PACE, mayRepeat, Mode, type Delta } from './delta.js';
import {
  isBytes,
  isRotation,
  Kind,
  LAST_RUNS,
  MAX_DELTA_STATE_BYTES,
  MAX_MAP_IDS,
  MAX_RUNS,
  runOf,
  type FieldMap,
  type Run,
} from './field-map.js';
import { priorOf, type RangeCoder } from './range-coder.js';

/** A whole number has this many contexts. */
const NUMBER = 8;
/** Runs share contexts if their maps' places in the record, and their own places, agree modulo these. */
const MAP_SLOTS = 4;
const RUN_SLOTS = 16;
const SLOTS = MAP_SLOTS * RUN_SLOTS;
/** Expected sizes above this share contexts. */
const SIZE_CLASSES = 4;

let allotted = 0;
const allot = (count: number): number => (allotted += count) - count;
const Context = {
  isOtherMap: allot(1),
  isUnusual: allot(1),
  hasOtherModes: allot(MAP_SLOTS),
  isOtherMoment: allot(1),
  isOtherBase: allot(1),
  isFormerBase: allot(1),
  isRising: allot(1),
  isFlipped: allot(1),
  time: allot(NUMBER),
  isNegated: allot(1),
  map: allot(NUMBER),
  definition: allot(NUMBER),
  id: allot(2 * NUMBER),
  moment: allot(NUMBER),
  sinceBase: allot(NUMBER),
  sinceOlder: allot(NUMBER),
  pace: allot(NUMBER),
  rest: allot(NUMBER),
  length: allot(NUMBER),
  isChanged: allot(2 * SLOTS),
  isRepeated: allot(SLOTS),
  isSteady: allot(SLOTS),
  isStill: allot(SLOTS),
  size: allot(SIZE_CLASSES * 2 * 12),
};

export const PRIORS = new Int32Array(allotted).fill(priorOf());
PRIORS.fill(priorOf(128, 4), Context.size);

function malformed(expected: string, actual: unknown): GameStateError {
  return badBytes('malformed', 0, `a delta with ${expected}`, String(actual));
}

type Distances = [sinceBase: number, sinceOlder: number];

/** The maps that a record may name by their ids alone. */
export interface KnownMaps {
  get(id: number): FieldMap | undefined;
}

/** Codes the deltas of one record. Each is told by how it differs from the one before. */
export class DeltaSyntax {
  /** Those that the record has used, in order. */
  readonly maps: FieldMap[] = [];
  /** That of the last delta. */
  pace = EVEN_PACE;
  /** For each of them, the modes of its last delta. */
  readonly #lastModes: Uint8Array[] = [];
  #mapIndex = -1;
  #id = -1;
  #stride = 1;
  #revision = 0;
  #age = 0;
  #time?: number;
  /** The last `sinceBase` and `sinceOlder`, and the other pair that came before those. */
  #bases: Distances = [0, 0];
  #formerBases: Distances = [0, 0];
  /** By slot and part, the running mean of the residuals' sizes, in 16ths of a bit. */
  readonly #sizes = Array<number>(4 * SLOTS).fill(-1);
  /** By how much this delta's residuals have been larger than those means. */
  #excess = 0;

  constructor(
    readonly coder: RangeCoder,
    readonly known: KnownMaps,
  ) {}

  /** Returns false if it names a map that is not known, past which nothing can be read. */
  code(delta: Delta): boolean {
    if (!this.#codeMap(delta)) return false;
    this.#codeHeading(delta);
    this.#codeModes(delta);
    const { runs } = delta.map;
    let flipped = 0;
    this.#excess = 0;
    for (let index = 0, at = 0; index < runs.length; at += runs[index++]!.count) {
      const { kind } = runs[index]!;
      if (delta.modes[index]! < Mode.still) continue;
      if (isBytes(kind)) flipped = this.#codeBytes(delta, index, flipped);
      else if (kind === Kind.time) this.#codeTime(delta, at);
      else this.#codeResiduals(delta, index, at);
    }
    return true;
  }

  #slotOf(index: number): number {
    return (this.#mapIndex % MAP_SLOTS) * RUN_SLOTS + (index % RUN_SLOTS);
  }

  /** A whole number below 2^53: how many bits it has, in unary up to a point, and then those bits. */
  #number(context: number, value: number): number {
    const { coder } = this;
    const wanted = value < 2 ** 32 ? 32 - Math.clz32(value) : 64 - Math.clz32(value / 2 ** 32);
    let size = 0;
    while (size < NUMBER && coder.flag(context + size, size < wanted)) size++;
    if (size === NUMBER) size += coder.raw(6, wanted - NUMBER);
    if (size > 53) throw malformed('numbers under 2^53', `${size} bits`);
    return size < 2
      ? size
      : (size < 31 ? 1 << (size - 1) : 2 ** (size - 1)) + coder.wide(size - 1, value);
  }

  #signed(context: number, value: number): number {
    const size = this.#number(context, Math.abs(value));
    return size && this.coder.raw(1, Number(value < 0)) ? -size : size;
  }

  #codeMap(delta: Delta): boolean {
    const { coder, maps } = this;
    const { map } = delta;
    if (!maps.length || coder.flag(Context.isOtherMap, map !== maps[this.#mapIndex])) {
      const index = maps.indexOf(map);
      const place = maps.length && this.#number(Context.map, index + 1);
      if (place > maps.length) throw malformed('a map that it has used', place);
      if (!place) {
        if (maps.length === MAX_MAP_IDS) throw malformed('fewer maps', maps.length);
        const id = this.#number(Context.map, (map.id ?? -1) + 1) - 1;
        if (id >= MAX_MAP_IDS) throw malformed(`a map id under ${MAX_MAP_IDS}`, id);
        const isNamed = id >= 0 && coder.raw(1, Number(this.known.get(id) === map));
        const next = isNamed ? this.known.get(id) : this.#codeDefinition(map, id);
        if (!next) return false;
        maps.push(next);
      }
      this.#mapIndex = (place || maps.length) - 1;
    }
    delta.map = maps[this.#mapIndex]!;
    return true;
  }

  #codeDefinition(given: FieldMap, id: number): FieldMap {
    const tag = this.#number(Context.definition, given.tag);
    const length = this.coder.raw(6, given.runs.length - LAST_RUNS.length);
    const runs: Run[] = [];
    let numbers = 0;
    let step = 0;
    while (runs.length < length) {
      const run = this.#codeRun(given.runs[runs.length] ?? LAST_RUNS[0]!, step);
      if (!isRotation(run.kind)) step = run.step || step;
      numbers += run.count;
      runs.push(run);
    }
    if (runs.push(...LAST_RUNS) > MAX_RUNS || numbers > MAX_DELTA_STATE_BYTES)
      throw malformed('a smaller map', `${runs.length} runs of ${numbers} numbers`);
    return this.coder.isEncoder ? given : { tag, runs, id: id < 0 ? undefined : id };
  }

  #codeRun(given: Run, lastStep: number): Run {
    const { coder } = this;
    const number = (value: number): number => this.#number(Context.definition, value);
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
    const step = Number(`${text}e${1 + this.#signed(Context.definition, Number(exponent))}`);
    if (!(step > 0 && step < Infinity)) throw malformed('a step above 0', step);
    return runOf(kind, count, step);
  }

  #codeHeading(delta: Delta): void {
    const { coder } = this;
    const context = Context.id + (this.#stride === 1 ? 0 : NUMBER);
    // Ids mostly rise by one. Their order costs nothing to say while it holds.
    const isRising = coder.flag(Context.isRising, delta.id > this.#id);
    const gap = this.#number(context, isRising ? delta.id - (this.#id + 1) : this.#id - delta.id);
    this.#stride = gap + 1;
    delta.id = this.#id = isRising ? this.#id + 1 + gap : this.#id - gap;

    const isOtherMoment = delta.revision !== this.#revision || delta.age !== this.#age;
    const isOtherBase = delta.sinceBase !== this.#bases[0] || delta.sinceOlder !== this.#bases[1];
    const isUnusual = isOtherMoment || isOtherBase || delta.pace !== this.pace || delta.rest >= 0;
    if (coder.flag(Context.isUnusual, isUnusual)) {
      if (coder.flag(Context.isOtherMoment, isOtherMoment)) {
        this.#revision += this.#signed(Context.moment, delta.revision - this.#revision);
        this.#age += this.#signed(Context.moment, delta.age - this.#age);
      }
      if (coder.flag(Context.isOtherBase, isOtherBase)) this.#codeBases(delta);
      this.pace += this.#signed(Context.pace, delta.pace - this.pace);
      delta.rest = this.#number(Context.rest, delta.rest + 1) - 1;
    } else delta.rest = -1;
    delta.revision = this.#revision;
    delta.age = this.#age;
    delta.sinceBase = this.#bases[0];
    delta.sinceOlder = this.#bases[1];
    delta.pace = this.pace;

    const isSafe = Number.isSafeInteger;
    if (!(isSafe(delta.id) && delta.id >= 0 && isSafe(delta.revision) && isSafe(delta.age)))
      throw malformed('numbers under 2^53', `id ${delta.id}, revision ${delta.revision}`);
    if (delta.revision < 0) throw malformed('a revision of 0 or more', delta.revision);
  }

  #codeBases({ sinceBase, sinceOlder }: Delta): void {
    const former = this.#formerBases;
    this.#formerBases = this.#bases;
    this.#bases = this.coder.flag(
      Context.isFormerBase,
      former[0] === sinceBase && former[1] === sinceOlder,
    )
      ? former
      : [this.#number(Context.sinceBase, sinceBase), this.#number(Context.sinceOlder, sinceOlder)];
  }

  #codeModes(delta: Delta): void {
    const { coder } = this;
    const { modes, map } = delta;
    const { length } = map.runs;
    const last = (this.#lastModes[this.#mapIndex] ??= new Uint8Array(length));
    let same = 0;
    while (same < length && modes[same] === last[same]) same++;
    if (coder.flag(Context.hasOtherModes + (this.#mapIndex % MAP_SLOTS), same < length))
      for (let index = 0, hasChanged = 0; index < length; index++) {
        const context = Context.isChanged + 2 * this.#slotOf(index) + hasChanged;
        const isChanged = coder.flag(context, modes[index] !== Mode.unchanged);
        last[index] = isChanged ? this.#codeMode(delta, index) : Mode.unchanged;
        if (isChanged && map.runs[index]!.kind !== Kind.time) hasChanged = 1;
      }
    for (let index = 0; index < length; index++) modes[index] = last[index]!;
  }

  #codeMode({ map, modes, sinceOlder }: Delta, index: number): Mode {
    const { coder } = this;
    const { kind } = map.runs[index]!;
    const mode = modes[index];
    const slot = this.#slotOf(index);
    if (mayRepeat(map.runs, index) && coder.flag(Context.isRepeated + slot, mode === Mode.repeated))
      return Mode.repeated;
    if (!sinceOlder || isBytes(kind) || kind === Kind.time) return Mode.still;
    if (coder.flag(Context.isSteady + slot, mode === Mode.steady)) return Mode.steady;
    return coder.flag(Context.isStill + slot, mode === Mode.still) ? Mode.still : Mode.slowing;
  }

  /** Returns how many of the delta's `flips` are now used. */
  #codeBytes({ lengths, flips }: Delta, index: number, used: number): number {
    const { coder } = this;
    const length = this.#number(Context.length, lengths[index]!);
    if (used + length > MAX_DELTA_STATE_BYTES) throw malformed('fewer bytes', used + length);
    lengths[index] = length;
    for (let at = used; at < used + length; at++) {
      const isFlipped = coder.flag(Context.isFlipped, flips[at] !== 0);
      flips[at] = isFlipped ? coder.raw(8, flips[at]!) : 0;
    }
    return used + length;
  }

  #codeTime({ residuals }: Delta, at: number): void {
    const last = this.#time;
    residuals[at] = this.#time =
      last === undefined
        ? this.coder.raw(16, residuals[at]!)
        : (last + this.#signed(Context.time, ((residuals[at]! - last) << 16) >> 16)) & 0xffff;
  }

  #codeResiduals(delta: Delta, index: number, at: number): void {
    const slot = this.#slotOf(index);
    const { kind, count } = delta.map.runs[index]!;
    const { residuals, negated } = delta;
    const sizes = this.#sizes;
    if (isRotation(kind))
      negated[index] = Number(this.coder.flag(Context.isNegated, negated[index] === 1));
    for (let i = 0; i < count; i++) {
      const part = 4 * slot + (count > 4 ? 0 : i);
      // A field's first residual in a record is taken to be like the one before it.
      const isFixed = i === 3 && isRotation(kind);
      const mean =
        sizes[part]! >= 0 ? sizes[part]! : i && !isFixed ? sizes[part - 1]! : isFixed ? 8 : 48;
      const expected = Math.max(
        0,
        Math.min(32 * 16, mean + (isFixed || count > 4 ? 0 : this.#excess)),
      );
      const residual = (residuals[at + i] = this.#residual(
        (expected + 8) >> 4,
        residuals[at + i]!,
        isFixed ? 1 : 0,
      ));
      const size = 16 * (32 - Math.clz32(Math.abs(residual)));
      if (!isFixed && sizes[part]! >= 0) this.#excess += (size - mean - this.#excess) >> 2;
      sizes[part] = sizes[part]! < 0 ? size : mean + ((size - mean) >> 3);
    }
  }

  /** Its size in bits, by steps up or down from the expected one; then its sign and its lower bits. */
  #residual(expected: number, value: number, family: number): number {
    const { coder } = this;
    const magnitude = Math.abs(value);
    const wanted = 32 - Math.clz32(magnitude);
    const contexts = Context.size + 12 * (2 * Math.min(expected, SIZE_CLASSES - 1) + family);
    let size = expected;
    if (size < 32 && coder.flag(contexts, wanted > size)) {
      do size++;
      while (size < 32 && coder.flag(contexts + Math.min(size - expected, 5), wanted > size));
    } else {
      while (size > 0 && coder.flag(contexts + 6 + Math.min(expected - size, 5), wanted < size))
        size--;
    }
    if (!size) return 0;
    const isNegative = coder.raw(1, Number(value < 0));
    const whole = (1 << (size - 1)) + coder.wide(size - 1, magnitude);
    return isNegative ? -whole : whole;
  }
}
