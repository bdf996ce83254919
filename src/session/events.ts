import type { GameStateError } from '../codec/error.js';
import type { Integer } from '../codec/integer.js';
import type { KnownObject } from '../codec/options.js';
import type { MessageOf, TypeDefinition } from '../codec/type-definition.js';
import type { LeaveReason } from '../replication/index.js';
import type { ObjectName, Peer } from './peer.js';

/** The times that every event has, in milliseconds on the local `performance.now()` clock. */
export interface EventTimes {
  /** When it happened: for a state or a message, when the peer published or sent it. */
  time: number;
  /** When word of it arrived. */
  receivedAt: number;
}

/**
 * A new state of a peer's object. Its `type` is the object's, and narrows `object`. Duplicate and
 * out-of-date states, and your own, raise none.
 */
export type StateEvent<D extends TypeDefinition = never, O = KnownObject<D>> = O extends {
  type: infer Name;
}
  ? EventTimes & {
      /** The object's type. */
      type: Name;
      /** The peer whose object it is. */
      peer: Peer<D>;
      /** The new state. Treat it as read-only. */
      object: O;
    }
  : never;

/** A message from a peer. Its `type` is the message's, and narrows `message`. */
export type MessageReceived<D extends TypeDefinition = never, M = MessageOf<D>> = M extends {
  type: infer Name;
}
  ? EventTimes & {
      /** The message's type. */
      type: Name;
      /** The peer who sent it. */
      peer: Peer<D>;
      /** The message, with its `type` and fields. */
      message: M;
    }
  : never;

/** A peer's first packet has arrived. It comes before any of that peer's state events. */
export interface JoinEvent<D extends TypeDefinition = never> extends EventTimes {
  /** The name to listen for. */
  type: 'join';
  /** The newcomer. A player who returns is a new `Peer`. */
  peer: Peer<D>;
}

/**
 * A peer is gone. Its objects go with it and raise no `remove`, but listeners can still read them.
 * Closing your own game raises none.
 */
export interface LeaveEvent<D extends TypeDefinition = never> extends EventTimes {
  /** The name to listen for. */
  type: 'leave';
  /** The peer that is gone. */
  peer: Peer<D>;
  /** Why it is gone. */
  reason: LeaveReason;
}

/** A peer has removed an object, or no longer sends it to you. */
export type RemoveEvent<D extends TypeDefinition = never> = EventTimes &
  ObjectName<KnownObject<D>> & {
    /** The name to listen for. */
    type: 'remove';
    /** The peer whose object it was. */
    peer: Peer<D>;
    /** Given if `objectType` is `'Unknown'`. */
    tag?: Integer;
  };

/** Something was refused or went wrong. Unless the code is `worker-failed`, the rest carries on. */
export interface FailureEvent<D extends TypeDefinition = never> extends EventTimes {
  /** The name to listen for. */
  type: 'error';
  /** What went wrong. Branch on its `code`. */
  error: GameStateError;
  /** The peer at fault, if one is. */
  peer?: Peer<D>;
}

/** Every event, narrowed by `type`. */
export type GameEvent<D extends TypeDefinition = never> =
  | StateEvent<D>
  | MessageReceived<D>
  | JoinEvent<D>
  | LeaveEvent<D>
  | RemoveEvent<D>
  | FailureEvent<D>;

/** The event that has this `type`, among a game's and any that are its `Own`. */
export type EventNamed<N extends string, D extends TypeDefinition = never, Own = never> = Extract<
  GameEvent<D> | Own,
  { type: N }
>;
