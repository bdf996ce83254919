import { BASE_LIMITS } from '../../common/limits.js';
import { MAX_DELTA_STATE_BYTES, type FieldMap } from '../wire/delta/field-map.js';
import type { AcknowledgedStates } from './acknowledged-states.js';
import type { Baseline, Basis, SentStates } from './baseline.js';
import type { Entry } from './store.js';

/** A packet or a transfer that is on its way. */
interface Flight extends Pick<SentStates, 'states' | 'objects' | 'maps'> {
  /** For each state, its object's `sentCount` with it. */
  counts: number[];
  weight: number;
  sentAt: number;
}

/** Codes against the newest states of each object that the one receiver of a two-way stream has acknowledged. */
export class AcknowledgedBaseline implements Baseline {
  readonly maps = new Map<number, FieldMap>();
  /** Oldest first. */
  readonly #inFlight = new Map<number, Flight>();
  #weight = 0;

  basisOf(state: Entry, held: AcknowledgedStates, now: number): Basis | 'whole' | 'held' {
    const { base, older, waitingSince = now, sentCount, baseCount } = held;
    if (!base) return 'whole';
    if (base.revision >= state.revision) return 'held';
    // The receiver may have let go of the base. Whole states start a new one.
    if (now - waitingSince > BASE_LIMITS.usedMs || sentCount - baseCount > BASE_LIMITS.states / 2)
      return 'whole';
    if (older && state.time - older.time >= BASE_LIMITS.usedMs) held.older = undefined;
    return held as Basis;
  }

  noteSent(number: number, { states, objects, maps }: SentStates, now: number): void {
    let weight = 0;
    const counts = objects.map((held, at) => {
      const { revision, bytes } = states[at]!;
      weight += bytes.length + BASE_LIMITS.overheadBytes;
      held.firstRevision ??= revision;
      held.waitingSince ??= Math.floor(now);
      if (revision < held.lastRevision) return held.baseCount;
      if (revision > held.lastRevision) held.sentCount++;
      held.lastRevision = revision;
      return held.sentCount;
    });
    this.#inFlight.set(number, { states, objects, maps, counts, weight, sentAt: now });
    this.#weight += weight;
    for (const [oldest, { sentAt }] of this.#inFlight) {
      // A transfer may take long.
      const isStale = oldest >= 0 && now - sentAt > BASE_LIMITS.usedMs;
      if (isStale || this.#weight > BASE_LIMITS.bytes / 2) this.#take(oldest);
      else if (oldest >= 0) break;
    }
  }

  noteArrived(number: number): void {
    const flight = this.#take(number);
    if (!flight) return;
    const { states, objects, counts, maps } = flight;
    for (const map of maps) if (map.id !== undefined) this.maps.set(map.id, map);
    for (let at = 0; at < states.length; at++) {
      const state = states[at]!;
      const held = objects[at]!;
      const { base, firstRevision = Infinity } = held;
      if (state.revision < firstRevision || (base && base.revision >= state.revision)) continue;
      held.older = base && base.bytes.length <= MAX_DELTA_STATE_BYTES ? base : undefined;
      held.base = state;
      held.baseCount = Math.max(held.baseCount, counts[at]!);
      held.waitingSince = undefined;
    }
  }

  clear(): void {
    this.maps.clear();
    this.#inFlight.clear();
    this.#weight = 0;
  }

  #take(number: number): Flight | undefined {
    const flight = this.#inFlight.get(number);
    this.#inFlight.delete(number);
    this.#weight -= flight?.weight ?? 0;
    return flight;
  }
}
