// The bits of one delta, written once for both directions. src/replication/wire/README.md has them in words.

import {
  codeNumber,
  codeSigned,
  Context,
  malformed,
  MAP_SLOTS,
  NUMBER,
  RUN_SLOTS,
} from './contexts.js';
import { EVEN_PACE, mayRepeat, Mode, type Delta } from './delta.js';
import { isBytes, Kind, MAX_DELTA_STATE_BYTES, MAX_MAP_IDS, type FieldMap } from './field-map.js';
import { codeDefinition } from './map-syntax.js';
import type { RangeCoder } from './range-coder.js';
import { ResidualSyntax } from './residual-syntax.js';

type Distances = [sinceBase: number, sinceOlder: number];

/** The maps that a record may name by their ids alone. */
export interface KnownMaps {
  get(id: number): FieldMap | undefined;
}

/** Codes the deltas of one record. Each is told by how it differs from the one before. */
export class DeltaSyntax {
  /** Those that the record has used, in order. */
  readonly maps: FieldMap[] = [];
  /** The residuals and the changed bytes of the last delta. */
  valuesCoded = 0;
  /** That of the last delta. */
  pace = EVEN_PACE;
  readonly #residuals: ResidualSyntax;
  /** For each of `maps`, the modes of its last delta. */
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

  constructor(
    readonly coder: RangeCoder,
    readonly known: KnownMaps,
  ) {
    this.#residuals = new ResidualSyntax(coder);
  }

  /** Returns false if it names a map that is not known, past which nothing can be read. */
  code(delta: Delta): boolean {
    if (!this.#codeMap(delta)) return false;
    this.#codeHeading(delta);
    this.#codeModes(delta);
    const { runs } = delta.map;
    let flipped = 0;
    this.#residuals.excess = this.valuesCoded = 0;
    for (let index = 0, at = 0; index < runs.length; at += runs[index++]!.count) {
      const { kind } = runs[index]!;
      if (delta.modes[index]! < Mode.still) continue;
      this.valuesCoded += runs[index]!.count;
      if (isBytes(kind)) flipped = this.#codeBytes(delta, index, flipped);
      else if (kind === Kind.time) this.#codeTime(delta, at);
      else this.#residuals.code(delta, index, at, this.#slotOf(index));
    }
    this.valuesCoded += flipped;
    return true;
  }

  #slotOf(index: number): number {
    return (this.#mapIndex % MAP_SLOTS) * RUN_SLOTS + (index % RUN_SLOTS);
  }

  #codeMap(delta: Delta): boolean {
    const { coder, maps } = this;
    const { map } = delta;
    if (!maps.length || coder.flag(Context.isOtherMap, map !== maps[this.#mapIndex])) {
      const index = maps.indexOf(map);
      const place = maps.length && codeNumber(coder, Context.map, index + 1);
      if (place > maps.length) throw malformed('a map that it has used', place);
      if (!place) {
        if (maps.length === MAX_MAP_IDS) throw malformed('fewer maps', maps.length);
        const id = codeNumber(coder, Context.map, (map.id ?? -1) + 1) - 1;
        if (id >= MAX_MAP_IDS) throw malformed(`a map id under ${MAX_MAP_IDS}`, id);
        const isNamed = id >= 0 && coder.raw(1, Number(this.known.get(id) === map));
        const next = isNamed ? this.known.get(id) : codeDefinition(coder, map, id);
        if (!next) return false;
        maps.push(next);
      }
      this.#mapIndex = (place || maps.length) - 1;
    }
    delta.map = maps[this.#mapIndex]!;
    return true;
  }

  #codeHeading(delta: Delta): void {
    const { coder } = this;
    const context = Context.id + (this.#stride === 1 ? 0 : NUMBER);
    // Ids mostly rise by one. Their order costs nothing to say while it holds.
    const isRising = coder.flag(Context.isRising, delta.id > this.#id);
    const gap = codeNumber(
      coder,
      context,
      isRising ? delta.id - (this.#id + 1) : this.#id - delta.id,
    );
    this.#stride = gap + 1;
    delta.id = this.#id = isRising ? this.#id + 1 + gap : this.#id - gap;

    const isOtherMoment = delta.revision !== this.#revision || delta.age !== this.#age;
    const isOtherBase = delta.sinceBase !== this.#bases[0] || delta.sinceOlder !== this.#bases[1];
    const isUnusual = isOtherMoment || isOtherBase || delta.pace !== this.pace || delta.rest >= 0;
    if (coder.flag(Context.isUnusual, isUnusual)) {
      if (coder.flag(Context.isOtherMoment, isOtherMoment)) {
        this.#revision += codeSigned(coder, Context.moment, delta.revision - this.#revision);
        this.#age += codeSigned(coder, Context.moment, delta.age - this.#age);
      }
      if (coder.flag(Context.isOtherBase, isOtherBase)) this.#codeBases(delta);
      this.pace += codeSigned(coder, Context.pace, delta.pace - this.pace);
      delta.rest = codeNumber(coder, Context.rest, delta.rest + 1) - 1;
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
      : [
          codeNumber(this.coder, Context.sinceBase, sinceBase),
          codeNumber(this.coder, Context.sinceOlder, sinceOlder),
        ];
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
    const length = codeNumber(coder, Context.length, lengths[index]!);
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
        : (last + codeSigned(this.coder, Context.time, ((residuals[at]! - last) << 16) >> 16)) &
          0xffff;
  }
}
