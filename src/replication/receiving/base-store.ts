import type { Integer } from '../../codec/integer.js';
import { BASE_LIMITS, MAX_OBJECTS, MAX_STATE_BYTES } from '../../common/limits.js';
import type { Base, Bases, BaseSource } from '../wire/delta/deltas-record.js';
import type { FieldMap } from '../wire/delta/field-map.js';

/** Room for the newest state of all that a peer may have, and for some whose removal was missed. */
const MAX_HISTORIES = 2 * MAX_OBJECTS;
const MAX_BYTES = MAX_STATE_BYTES + BASE_LIMITS.bytes;
const TIDY_MS = 1000;

interface History {
  /** By revision. */
  states: Base[];
  touchedAt: number;
}

function weightOf({ bytes }: Base): number {
  return bytes.length + BASE_LIMITS.overheadBytes;
}

/**
 * The recent states of each object on one stream, as bytes, for deltas to be applied to. It keeps
 * those that could not be read too: they are acknowledged, and the next may be sound.
 */
export class BaseStore implements BaseSource {
  readonly maps = new Map<number, FieldMap>();
  /** By tag and id. */
  readonly #histories = new Map<Integer, Map<Integer, History>>();
  #count = 0;
  /** Of all states, and of those that are not their object's newest. */
  #weight = 0;
  #earlierWeight = 0;
  /** States live just long enough to be costly to collect, so the last one dropped is used again. */
  #unused?: Base;
  #tidiedAt = -Infinity;

  /** What it holds, counted as its limits count. */
  get bytes(): number {
    return this.#weight;
  }

  /** Keeps a copy. Returns false if it had this state already. */
  add(tag: Integer, id: Integer, revision: number, bytes: Uint8Array, now: number): boolean {
    const history = this.#histories.get(tag)?.get(id) ?? this.#open(tag, id);
    const { states } = history;
    let at = states.length;
    while (at > 0 && states[at - 1]!.revision > revision) at--;
    if (at > 0 && states[at - 1]!.revision === revision) return false;
    const isReusable = this.#unused?.bytes.length === bytes.length;
    const state = isReusable ? this.#unused! : { revision, bytes: new Uint8Array(bytes.length) };
    this.#unused = undefined;
    state.revision = revision;
    state.bytes.set(bytes);
    if (at < states.length) states.splice(at, 0, state);
    else states.push(state);
    history.touchedAt = now;
    this.#weight += weightOf(state);
    if (states.length > 1)
      this.#earlierWeight += weightOf(states[Math.min(at, states.length - 2)]!);
    while (
      states.length > BASE_LIMITS.states ||
      (states.length > 1 && this.#earlierWeight > BASE_LIMITS.bytes)
    )
      this.#dropOldest(states);
    if (this.#count > MAX_HISTORIES || this.#weight > MAX_BYTES) this.#evict();
    return true;
  }

  /** A sender never goes back to a base before one that it has used, so those are let go. */
  find(tag: Integer, id: Integer, revision: number, olderRevision?: number): Bases | undefined {
    const states = this.#histories.get(tag)?.get(id)?.states;
    if (!states) return undefined;
    const oldest = olderRevision ?? revision;
    let at = states.length - 1;
    while (at > 0 && states[at]!.revision > revision) at--;
    const base = states[at]!;
    while (at > 0 && states[at]!.revision > oldest) at--;
    const older = olderRevision === undefined ? undefined : states[at]!;
    if (base.revision !== revision || states[at]!.revision !== oldest) return undefined;
    // Drop one old base for each delta that arrives, but keep a few for reordered packets.
    if (at > BASE_LIMITS.reorderMargin) this.#dropOldest(states);
    for (; at > 4 * BASE_LIMITS.reorderMargin; at--) this.#dropOldest(states);
    return { base, older };
  }

  /** The object was removed at this revision. */
  remove(tag: Integer, id: Integer, revision: number): void {
    const states = this.#histories.get(tag)?.get(id)?.states;
    if (states && states[states.length - 1]!.revision < revision) this.#close(tag, id, states);
  }

  has(tag: Integer, id: Integer, revision: number): boolean {
    return !!this.#histories
      .get(tag)
      ?.get(id)
      ?.states.some((each) => each.revision === revision);
  }

  /** Of an object at rest, only the newest state can be a base. */
  expire(now: number): void {
    if (!this.#earlierWeight || now - this.#tidiedAt < TIDY_MS) return;
    this.#tidiedAt = now;
    for (const byId of this.#histories.values())
      for (const { states, touchedAt } of byId.values())
        while (states.length > 1 && now - touchedAt > BASE_LIMITS.keptMs) this.#dropOldest(states);
  }

  #open(tag: Integer, id: Integer): History {
    const history: History = { states: [], touchedAt: 0 };
    const byId = this.#histories.get(tag) ?? new Map<Integer, History>();
    this.#histories.set(tag, byId.set(id, history));
    this.#count++;
    return history;
  }

  #close(tag: Integer, id: Integer, states: Base[]): void {
    while (states.length > 1) this.#dropOldest(states);
    this.#weight -= weightOf(states[0]!);
    this.#count--;
    const byId = this.#histories.get(tag)!;
    if (byId.delete(id) && !byId.size) this.#histories.delete(tag);
  }

  #dropOldest(states: Base[]): void {
    const weight = weightOf((this.#unused = states.shift()!));
    this.#weight -= weight;
    this.#earlierWeight -= weight;
  }

  /** Drops the quarter that has not changed for longest. Their sender notices, and sends them whole. */
  #evict(): void {
    const all = [...this.#histories]
      .flatMap(([tag, byId]) => Array.from(byId, ([id, history]) => ({ tag, id, ...history })))
      .sort((a, b) => a.touchedAt - b.touchedAt);
    for (const { tag, id, states } of all) {
      if (this.#count <= 0.75 * MAX_HISTORIES && this.#weight <= 0.75 * MAX_BYTES) return;
      this.#close(tag, id, states);
    }
  }
}
