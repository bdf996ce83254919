// What a page that predicts and its host tell each other. Both are state, and not messages: each
// `$inputs` holds all that is unconfirmed, so a lost packet is made good by the next, with no round trip.
//
//   runs:   ( VarUInt count | VarUInt length | input )...      equal inputs in a row are one run
//
// Where they do not all fit in a packet, each also goes in an `$inputs` of its own, under `singleId`.

import { ByteReader } from '../codec/byte-reader.js';
import { ByteWriter } from '../codec/byte-writer.js';
import type { Integer } from '../codec/integer.js';
import type { AnyObject } from '../codec/layout.js';
import { areSame } from '../codec/bytes.js';
import { MAX_STEP_BYTES } from './rules.js';
import type { SessionCore } from '../session/core.js';

/** The most inputs that either side keeps waiting. */
export const MAX_PENDING = 256;
/** In place of a peer's id: the page that is itself the host. */
export const SELF = 'self';
/** A player waits for each of these. */
export const URGENT = { priority: 10 };

export interface Inputs extends AnyObject {
  token: number;
  first: number;
  runs: Uint8Array;
}

export interface Confirmation extends AnyObject {
  applied: number;
  backlog: number;
  teleports: number;
  state: Uint8Array;
}

/** Above the tag of any type that a game can define. */
const ID_STRIDE = 2 ** 21;

/** The id for one input by itself. It comes round again when that input has been confirmed. */
export function singleId(tag: number, number: number): number {
  return tag + ID_STRIDE * (1 + (number % MAX_PENDING));
}

/** What a game keeps for one type of object. A host's own player and its authority talk through it. */
export interface Loopback {
  /** By id. */
  readonly inputs: Map<number, Inputs>;
  confirmation?: Confirmation;
  /** A game has one of each for a type, as they would publish under the same id. */
  hasPrediction?: boolean;
  hasAuthority?: boolean;
  /** By id, the jumps that the authority has yet to publish: made by its `set`, or by the player's own `step`. */
  readonly jumps: Map<Integer, 'set' | 'step'>;
  /** By player and token, how far the queues that have ended had got, oldest first. */
  readonly appliedBefore: Map<string, number>;
}

const loopbacks = new WeakMap<SessionCore, Map<number, Loopback>>();

export function loopbackOf(session: SessionCore, tag: number): Loopback {
  const byTag = loopbacks.get(session) ?? new Map<number, Loopback>();
  if (!byTag.has(tag))
    byTag.set(tag, { inputs: new Map(), jumps: new Map(), appliedBefore: new Map() });
  loopbacks.set(session, byTag);
  return byTag.get(tag)!;
}

/** Writes as many of the first inputs as fit in a packet, and says how many those are. */
export function writeRuns(inputs: readonly Uint8Array[]): { runs: Uint8Array; count: number } {
  const writer = new ByteWriter();
  let count = 0;
  for (let input; (input = inputs[count]) && writer.at + input.length <= MAX_STEP_BYTES;) {
    const start = count;
    while (count < inputs.length && areSame(inputs[count]!, input)) count++;
    writer.varuint(count - start).blob(input);
  }
  return { runs: writer.toBytes(), count };
}

/** Reads up to `MAX_PENDING` inputs, whatever the counts say. Throws `truncated`. */
export function readRuns(runs: Uint8Array): Uint8Array[] {
  const inputs: Uint8Array[] = [];
  const reader = new ByteReader(runs.subarray(0, 2 * MAX_STEP_BYTES));
  while (reader.remaining && inputs.length < MAX_PENDING) {
    const end = Math.min(MAX_PENDING, inputs.length + Number(reader.varuint()));
    const input = reader.blob();
    while (inputs.length < end) inputs.push(input);
  }
  return inputs;
}
