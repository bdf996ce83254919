import { BASE_LIMITS } from '../../common/limits.js';
import { MAX_DELTA_STATE_BYTES, type FieldMap } from '../wire/delta/field-map.js';
import type { Baseline, Basis, SentStates } from './baseline.js';
import type { Entry } from './store.js';

interface History {
  /** The two newest states that have been acknowledged. */
  base?: Entry;
  older?: Entry;
  /** The revision that this generation of the object was first sent with. */
  firstRevision: number;
  /** When a state was first sent after the last ack. */
  waitingSince: number;
  /** The newest revision that has been sent, how many have been, and how many had been up to `base`. */
  lastRevision: number;
  sentCount: number;
  baseCount: number;
}

/** A packet or a transfer that is on its way. */
interface Flight extends Pick<SentStates, 'states' | 'maps'> {
  /** For each state, its object's history, and that history's `sentCount` with it. */
  histories: History[];
  counts: number[];
  weight: number;
  sentAt: number;
}

function weightOf({ states }: SentStates): number {
  let weight = 0;
  for (const { bytes } of states) weight += bytes.length + BASE_LIMITS.overheadBytes;
  return weight;
}

/** The newest states of each object that the one receiver of a two-way stream has acknowledged. */
export class AcknowledgedBaseline implements Baseline {
  readonly maps = new Map<number, FieldMap>();
  readonly #histories = new Map<string, History>();
  /** Oldest first. */
  readonly #inFlight = new Map<number, Flight>();
  #weight = 0;

  basisOf(state: Entry, _isChange: boolean, now: number): Basis | 'whole' | 'held' {
    const history = this.#histories.get(state.key);
    const base = history?.base;
    if (!base) return 'whole';
    if (base.revision >= state.revision) return 'held';
    // The receiver may have let go of the base. Whole states start a new one.
    const { older, waitingSince, sentCount, baseCount } = history!;
    if (now - waitingSince > BASE_LIMITS.usedMs || sentCount - baseCount > BASE_LIMITS.states / 2)
      return 'whole';
    if (older && state.time - older.time >= BASE_LIMITS.usedMs) history!.older = undefined;
    return history as Basis;
  }

  noteSent(number: number, sentStates: SentStates, now: number): void {
    const { states, maps } = sentStates;
    const [histories, counts]: [History[], number[]] = [[], []];
    for (const { key, revision } of states) {
      let history = this.#histories.get(key);
      if (!history) {
        history = {
          base: undefined,
          older: undefined,
          firstRevision: revision,
          waitingSince: now,
          lastRevision: -1,
          sentCount: 0,
          baseCount: 0,
        };
        this.#histories.set(key, history);
      }
      history.waitingSince = Math.min(history.waitingSince, now);
      if (revision > history.lastRevision) {
        history.lastRevision = revision;
        history.sentCount++;
      }
      histories.push(history);
      counts.push(revision === history.lastRevision ? history.sentCount : history.baseCount);
    }
    const weight = weightOf(sentStates);
    this.#inFlight.set(number, { states, maps, histories, counts, weight, sentAt: now });
    this.#weight += weight;
    for (const [oldest, { sentAt }] of this.#inFlight) {
      // A transfer may take long.
      const isStale = oldest >= 0 && now - sentAt > BASE_LIMITS.usedMs;
      if (isStale || this.#weight > BASE_LIMITS.bytes / 2) this.#take(oldest);
      else if (oldest >= 0) break;
    }
  }

  noteArrived(number: number): void {
    const sentStates = this.#take(number);
    if (!sentStates) return;
    for (const map of sentStates.maps) if (map.id !== undefined) this.maps.set(map.id, map);
    // A history that has been forgotten since is changed to no effect.
    for (let at = 0; at < sentStates.states.length; at++) {
      const state = sentStates.states[at]!;
      const history = sentStates.histories[at]!;
      const { revision } = state;
      const { base } = history;
      if (revision < history.firstRevision) continue;
      if (base && base.revision >= revision) continue;
      history.older = base && base.bytes.length <= MAX_DELTA_STATE_BYTES ? base : undefined;
      history.base = state;
      history.baseCount = Math.max(history.baseCount, sentStates.counts[at]!);
      history.waitingSince = Infinity;
    }
  }

  forget(key: string): void {
    this.#histories.delete(key);
  }

  clear(): void {
    this.maps.clear();
    this.#histories.clear();
    this.#inFlight.clear();
    this.#weight = 0;
  }

  #take(number: number): Flight | undefined {
    const sentStates = this.#inFlight.get(number);
    this.#inFlight.delete(number);
    this.#weight -= sentStates?.weight ?? 0;
    return sentStates;
  }
}
