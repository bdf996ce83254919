// Behind an SFU no one acknowledges. As in video, a moving object is sent whole now and then, and as
// a delta from that key state in between. The key is sent three times, so that few miss it.
//
//   K   K d   K d   d   d   d   d   d   d   d   d   d   d   d   K   K d ...

import { MAX_DELTA_STATE_BYTES, type FieldMap } from '../wire/delta/field-map.js';
import type { Baseline, Basis, Shipment } from './baseline.js';
import type { Entry } from './store.js';

/** How long a newcomer waits at most, and how often release 1.0 gets a state. */
const KEY_MS = 500;
const KEY_SENDS = 3;
/** An object that changes less often is repeated whole in between, and would gain nothing. */
const LONGEST_GAP_MS = 70;

interface Key {
  state: Entry;
  /** The first packets that held it. */
  packets: number[];
  sends: number;
  changedAt: number;
}

/** The key states of a stream that may have any number of receivers. */
export class KeyBaseline implements Baseline {
  /** A newcomer knows none. */
  readonly maps = new Map<number, FieldMap>();
  readonly #keys = new Map<string, Key>();
  /** The last packets that someone has asked for. */
  readonly #lost = new Set<number>();

  basisOf(state: Entry, isChange: boolean): Basis | 'whole' {
    const key = this.#keys.get(state.key);
    if (!key || !isChange || !this.#serves(key, state)) return 'whole';
    return { base: key.state, repeats: key.sends < KEY_SENDS ? key.state : undefined };
  }

  noteSent(number: number, { states, whole }: Shipment): void {
    for (const state of whole) {
      if (!state.isRounded || state.bytes.length > MAX_DELTA_STATE_BYTES) continue;
      const key = this.#keys.get(state.key);
      if (key?.state === state) {
        if (key.sends++ < KEY_SENDS) key.packets.push(number);
      } else if (!key || state.revision > key.state.revision)
        this.#keys.set(state.key, { state, packets: [number], sends: 1, changedAt: state.time });
    }
    for (const { key: name, time } of states) {
      const key = this.#keys.get(name);
      if (key) key.changedAt = Math.max(key.changedAt, time);
    }
  }

  noteLost(number: number): void {
    if (this.#lost.add(number).size > 256) this.#lost.delete(this.#lost.values().next().value!);
  }

  forget(key: string): void {
    this.#keys.delete(key);
  }

  clear(): void {
    this.#keys.clear();
  }

  #serves({ state: key, packets, sends, changedAt }: Key, { time, revision }: Entry): boolean {
    const isMissed = sends >= KEY_SENDS && packets.every((each) => this.#lost.has(each));
    return (
      revision > key.revision &&
      time - key.time < KEY_MS &&
      time - changedAt < LONGEST_GAP_MS &&
      !isMissed
    );
  }
}
