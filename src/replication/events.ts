import type { GameStateError } from '../codec/error.js';
import type { Integer } from '../codec/integer.js';
import type { AnyObject } from '../codec/layout.js';
import type { Row } from '../codec/row.js';

/**
 * Why a peer is gone.
 *
 * - `'goodbye'`: it closed its game or its last link to you, or unloaded its page.
 * - `'timeout'`: it sent nothing for the game's `timeoutMs`.
 * - `'replaced'`: another game took over its name or stream, as after a reload.
 * - `'closed'`: your last link to it closed.
 */
export type LeaveReason = 'goodbye' | 'timeout' | 'replaced' | 'closed';

export interface StateChange {
  kind: 'state';
  peer: number;
  object: AnyObject;
  /** In a page, most states come as rows. Reading `object` then builds it. */
  row?: Row;
  /**
   * A row's event also stands for this many more states, which differ only in their rows. `advance`
   * turns it into the next, if there is one. So applying such an event uses it up, and it is not kept.
   */
  followers?: number;
  /** From each of those rows to the next. */
  stride?: number;
  advance?(): boolean;
  /** On the peer's clock. */
  time: number;
  receivedAt: number;
  teleported: boolean;
  logged: boolean;
  /** Given for an input, since earlier ones may yet be put in before it. */
  revision?: number;
  /** The object was not there before. */
  created?: boolean;
  /** The object was still until just before this state. */
  endsRest?: boolean;
  /** It repeats the state before, to say that the object has stopped. The game is not told. */
  isQuiet?: boolean;
}

export interface Removal {
  kind: 'remove';
  peer: number;
  tag: Integer;
  id: Integer;
  time: number;
  receivedAt: number;
  /** As for a state. */
  revision?: number;
}

/** An input that was missed, and has come after a newer one. It changes ticks, and not the present. */
export interface PastInput {
  kind: 'pastInput';
  peer: number;
  key: string;
  /** Absent for a removal. */
  object?: AnyObject;
  time: number;
  revision: number;
}

/** For which times a peer's inputs are known exactly. All are on its clock. */
export interface InputCoverage {
  kind: 'inputCoverage';
  peer: number;
  /** Every input after the first time and up to the second has been told of. */
  spans: [from: number, until: number][];
  /** What no span covers before this is not going to come. */
  finalBefore: number;
  /** The time of the peer's newest tick mark. */
  markedUntil: number;
}

/** Why a peer did not get a message. */
export type MissCode = 'peer-left' | 'peer-outdated' | 'peer-unreachable' | 'peer-refused';

export interface MessageArrival {
  kind: 'message';
  peer: number;
  message: AnyObject;
  /** Its encoded size. */
  bytes: number;
  /** On the peer's clock. */
  time: number;
  receivedAt: number;
}

/** How one of our messages ended for one peer. Without a code, it was delivered. */
export interface MessageOutcome {
  kind: 'receipt';
  ticket: number;
  peer: number;
  code?: MissCode;
}

/** A link carries a peer. `scope` is that of its `Source`. */
export interface Sighting {
  peer: number;
  name?: string;
  link: number;
  scope: string;
}

/** What replication tells its host. Peers are numbered. A number comes again only when a page reloads into its seat on a server. */
export type ReplicaEvent =
  | StateChange
  | Removal
  | PastInput
  | InputCoverage
  | MessageArrival
  | MessageOutcome
  /** Inputs up to this time were dropped on their way to a page that was blocked. */
  | { kind: 'inputsDropped'; peer: number; time: number }
  /** The newest state of a peer's shared object is one that we cannot read, or is so no longer. */
  | { kind: 'unreadable'; peer: number; tag: Integer; id: Integer; isUnreadable: boolean }
  | (Sighting & { kind: 'join'; offset: number; receivedAt: number })
  /** A peer who is here already has come on another link. */
  | (Sighting & { kind: 'sighting' })
  | { kind: 'leave'; peer: number; reason: LeaveReason; receivedAt: number }
  | { kind: 'clock'; peer: number; offset: number; time: number }
  /** From the `HostWatch`. An `absence` says that the others may have taken another host. */
  | { kind: 'ping' | 'absence'; peer?: undefined }
  | { kind: 'error'; peer?: number; link?: number; error: GameStateError; mismatchedTag?: number };

export type Emit = (event: ReplicaEvent) => void;
