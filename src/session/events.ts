import type { GameStateError } from '../codec/error.js';
import type { Integer } from '../codec/integer.js';
import type { KnownObject } from '../codec/options.js';
import type { MessageOf, TypeDefinition } from '../codec/type-definition.js';
import type { LeaveReason } from '../replication/index.js';
import type { ObjectName, Peer } from './peer.js';

/** Both are on the local `performance.now()` scale. */
export interface EventTimes {
  /** When it happened: for a state or a message, when the peer published or sent it. */
  time: number;
  /** When word of it arrived. */
  receivedAt: number;
}

/** A new state of an object. Its `type` is the object's, and narrows `object`. */
export type StateEvent<D extends TypeDefinition = never, O = KnownObject<D>> = O extends {
  type: infer Name;
}
  ? EventTimes & { type: Name; peer: Peer<D>; object: O }
  : never;

/** A message from a peer. Its `type` is the message's, and narrows `message`. */
export type MessageReceived<D extends TypeDefinition = never, M = MessageOf<D>> = M extends {
  type: infer Name;
}
  ? EventTimes & { type: Name; peer: Peer<D>; message: M }
  : never;

export interface JoinEvent<D extends TypeDefinition = never> extends EventTimes {
  type: 'join';
  peer: Peer<D>;
}

/** A peer's objects go with it, and raise no `remove`. Listeners can still read them. */
export interface LeaveEvent<D extends TypeDefinition = never> extends EventTimes {
  type: 'leave';
  peer: Peer<D>;
  reason: LeaveReason;
}

export type RemoveEvent<D extends TypeDefinition = never> = EventTimes &
  ObjectName<KnownObject<D>> & {
    type: 'remove';
    peer: Peer<D>;
    /** Given if `objectType` is `'Unknown'`. */
    tag?: Integer;
  };

/** Something was refused or went wrong. Unless the code is `worker-failed`, the rest carries on. */
export interface FailureEvent<D extends TypeDefinition = never> extends EventTimes {
  type: 'error';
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
