// Behind an SFU no one acknowledges. As in video, a moving object is sent whole now and then, and as
// a delta from that key state in between. The key is sent three times, so that few miss it.
//
//   K   K d   K d   d   d   d   d   d   d   d   d   d   d   d   K   K d ...

import { MAX_DELTA_STATE_BYTES, type FieldMap } from '../wire/delta/field-map.js';
import type { Baseline, Basis, SentStates } from './baseline.js';
import type { Entry } from './store.js';

/** How long a newcomer waits at most, and how often release 1.0 gets a state. */
const KEY_MS = 500;
const KEY_SENDS = 3;
/** An object that is sent less often is repeated whole in between, and would gain nothing. */
const LONGEST_GAP_MS = 70;
const LOSSES_KEPT = 256;

interface Key {
  state: Entry;
  /** The packets that held it. */
  packets: number[];
  madeAt: number;
  usedAt: number;
  /** The newest revision of the object that has been sent. */
  sentRevision: number;
  /** Its state had been sent before, so a receiver may have it without the rest of its cohort. */
  wasKnown: boolean;
}

/** The key states of a stream that may have any number of receivers. */
export class KeyBaseline implements Baseline {
  /** Maps are spelt out twice after each new key, for newcomers. */
  readonly maps = new Map<number, FieldMap>();
  readonly #spelledOnce = new Set<FieldMap>();
  readonly #keys = new Map<string, Key>();
  /** The last packets that someone has asked for. */
  readonly #lost = new Set<number>();

  basisOf(state: Entry, _held: unknown, now: number, isChange: boolean): Basis | 'whole' {
    const key = this.#keys.get(state.key);
    if (!key || !isChange || state.revision < key.state.revision || this.#isSpent(key, now))
      return 'whole';
    if (key.wasKnown && state !== key.state) return 'whole';
    const repeats = key.packets.length < KEY_SENDS ? key.state : undefined;
    return { base: key.state, repeats, cohort: key.packets.join() };
  }

  noteSent(number: number, { states, whole, repeated, maps }: SentStates, now: number): void {
    for (const map of maps) {
      if (map.id !== undefined && this.#spelledOnce.has(map)) this.maps.set(map.id, map);
      else if (map.id !== undefined) this.#spelledOnce.add(map);
    }
    for (const { key } of repeated) this.#keys.get(key)!.packets.push(number);
    for (const state of whole) {
      if (!state.isRounded || state.bytes.length > MAX_DELTA_STATE_BYTES) continue;
      const sentRevision = this.#keys.get(state.key)?.sentRevision ?? 0;
      const wasKnown = sentRevision >= state.revision;
      this.#keys.set(state.key, {
        state,
        packets: [number],
        madeAt: now,
        usedAt: now,
        sentRevision,
        wasKnown,
      });
      this.maps.clear();
      this.#spelledOnce.clear();
    }
    for (const state of states) {
      const key = this.#keys.get(state.key);
      if (!key) continue;
      key.usedAt = now;
      key.sentRevision = state.revision;
    }
  }

  noteLost(number: number): void {
    if (this.#lost.add(number).size > LOSSES_KEPT)
      this.#lost.delete(this.#lost.values().next().value!);
  }

  forget(key: string): void {
    this.#keys.delete(key);
  }

  clear(): void {
    for (const key of this.#keys.values()) key.madeAt = -Infinity;
  }

  #isSpent({ packets, madeAt, usedAt }: Key, now: number): boolean {
    if (now - madeAt >= KEY_MS || now - usedAt >= LONGEST_GAP_MS) return true;
    return packets.length >= KEY_SENDS && packets.every((each) => this.#lost.has(each));
  }
}
