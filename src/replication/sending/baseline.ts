import type { KnownMaps } from '../wire/delta/delta-syntax.js';
import type { Bases } from '../wire/delta/deltas-record.js';
import type { FieldMap } from '../wire/delta/field-map.js';
import type { AcknowledgedStates } from './acknowledged-states.js';
import type { Entry } from './store.js';

/** What a state may be sent as a delta from. */
export interface Basis extends Bases {
  /** The base goes whole in the same packet, in case it was lost. */
  repeats?: Entry;
  /** Where a receiver may lack a base: any that has one base of a cohort has them all. */
  cohort?: string;
}

/** The states in one packet, or in one transfer. */
export interface SentStates {
  states: Entry[];
  /** For each, what is known of its object. */
  objects: AcknowledgedStates[];
  /** Those of them that went whole. */
  whole: Entry[];
  /** The bases that went again with their deltas. */
  repeated: Entry[];
  maps: FieldMap[];
}

/** What one stream can count on its receivers to hold. */
export interface Baseline {
  /** The maps that need not be spelt out. */
  readonly maps: KnownMaps;
  /** `whole` if there is none, and `held` if the receiver has this state already, or a newer one. It is valid until the next call. */
  basisOf(
    state: Entry,
    held: AcknowledgedStates,
    now: number,
    isChange: boolean,
  ): Basis | 'whole' | 'held';
  /** `number` is a packet's sequence number, or `transferNumber` of a transfer's id. */
  noteSent(number: number, sentStates: SentStates, now: number): void;
  noteArrived?(number: number): void;
  noteLost?(number: number): void;
  forget?(key: string): void;
  /** The receiver may have nothing. */
  clear(): void;
}

export function transferNumber(id: number): number {
  return -1 - id;
}
