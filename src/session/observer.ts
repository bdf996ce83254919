import type { Integer } from '../codec/integer.js';
import type { AnyObject, Layout } from '../codec/layout.js';
import type { LeaveReason, StateChange } from '../replication/index.js';
import type { PeerState } from './peer.js';

export interface Change {
  /** Absent for one of our own objects. */
  peer?: PeerState;
  key: string;
  /** Absent for a removal. */
  object?: AnyObject;
  /** On the clock of the object's owner. */
  time: number;
  /** Whether we published it with history. */
  isInput?: boolean;
  /** Whether we published it as a jump. */
  isTeleport?: boolean;
  /** Given for a peer's input. */
  revision?: number;
}

/** Sees every change of state, ours included, before the app does. */
export interface Observer {
  change(change: Change): void;
  /** An input that was missed has come, after newer ones. */
  pastInput?(change: Change): void;
  /** We have published or removed the state of a shared object, under its `$` type. */
  sharedChange?(change: Change): void;
  /** A peer's object of one of the SDK's other types has changed, or with no `state` is removed. */
  internalChange?(peer: PeerState, layout: Layout, id: Integer, state?: StateChange): void;
  /** A message is about to be sent, and must follow any state that is still to be published. */
  flush?(): void;
  /** All that arrived together has been applied. */
  settle?(): void;
  leave(peer: PeerState, reason: LeaveReason): void;
  close(): void;
}

/** Sees what a `SharedWorld` is built on: the objects of the SDK's own types that peers publish. */
export interface InternalObserver {
  /**
   * `object` is absent for a removal. Of a shared object's states, only the first is told, and a
   * change in whether they can be read.
   */
  change(peer: PeerState, layout: Layout, id: Integer, object?: AnyObject): void;
  /** Any other state of a shared object, of a type that we have or lack. */
  move(tag: Integer, id: Integer): void;
  /** A server has sent the member with this token its whole world. */
  arrival(peer: PeerState, token: unknown): void;
  leave(peer: PeerState, reason: LeaveReason): void;
  /** All that arrived together has been applied, and the app is about to hear of it. */
  settle(): void;
  /** We were the host, and stuck or asleep for so long that our presence was withdrawn. */
  absence(): void;
  /** Our server runs another game than before, which has none of the old one's objects. */
  newGame(): void;
  close(): void;
}
