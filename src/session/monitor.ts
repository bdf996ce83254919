import type { GameStateError } from '../codec/error.js';
import type { AnyObject } from '../codec/layout.js';
import type { ReplicaEvent } from '../replication/index.js';

/** Watches a page's game for the debug overlay. Unlike a listener, it changes nothing by being there. */
export interface Monitor {
  /** States or a message, of any type, on their way out. */
  sent(objects: readonly AnyObject[]): void;
  received(events: readonly ReplicaEvent[]): void;
  /** An error of the game or its room, whoever else hears it. */
  error(error: GameStateError, peerId?: string): void;
  /** A `Prediction` or a `Simulation` has been corrected. */
  correction(): void;
  linkAdded(): void;
  close(): void;
}
