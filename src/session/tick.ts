import type { Catalog } from '../codec/catalog.js';
import { narrow, type Integer } from '../codec/integer.js';
import type { KnownObject } from '../codec/options.js';
import type { TypeDefinition } from '../codec/type-definition.js';
import { keyOf } from '../common/identity.js';
import type { ObjectNamed, Peer, TypeName } from './peer.js';
import type { Timeline } from './timeline.js';

/** One player's objects at one tick. Values are not interpolated, and are the same on every peer. */
export interface TickState<D extends TypeDefinition = never> {
  /** The state that was current at the tick. */
  get<N extends TypeName<D>>(type: N, id: Integer): ObjectNamed<N, D> | undefined;
  /** The state of every object at the tick. */
  all(): KnownObject<D>[];
  /** Each state since the tick before, oldest first. Publish with `history`, or loss skips some. */
  changes<N extends TypeName<D>>(type: N, id: Integer): ObjectNamed<N, D>[];
  /** The buttons of a GameControl1 that are down, or were pressed at all since the tick before. */
  buttons(id: Integer): number;
}

/** Everyone's state at one moment. It is a view of what is known, so read it when you get it. */
export interface Tick<D extends TypeDefinition = never> {
  /** The same moment has the same index on every peer that runs a collector at this rate. */
  index: number;
  /** The tick's moment, on the local `performance.now()` clock. */
  time: number;
  /** Your own objects, rounded as the peers get them. */
  local: TickState<D>;
  /** Each peer's objects. The order can differ between peers, so sort players by an id of your own. */
  peers: Map<Peer<D>, TickState<D>>;
  /**
   * The awaited peers whose inputs for this tick may be incomplete. The tick has their latest known
   * state. A peer is here when the deadline has passed, and also:
   *
   * - for ticks from before its inputs were known, which do not wait for it;
   * - for the ticks that were waiting for it when it timed out;
   * - for the ticks that an outage covered, if you only receive and so cannot ask again;
   * - when over 8,192 changes to one object, or 4,096 inputs for a blocked page, had to be kept.
   */
  missing: Peer<D>[];
  /** Late state has changed earlier ticks, from this index on. Simulate those again with `tickAt`. */
  rollbackFrom?: number;
}

export function stateAt<D extends TypeDefinition>(
  timeline: Timeline,
  index: number,
  catalog: Catalog,
): TickState<D> {
  const key = (type: string, id: Integer): string =>
    keyOf(catalog.layoutOf({ type }).tag, narrow(id));
  const state = {
    get: (type: string, id: Integer) => timeline.at(key(type, id), index),
    all: () => timeline.allAt(index),
    changes: (type: string, id: Integer) => timeline.during(key(type, id), index),
    buttons: (id: Integer): number =>
      [state.get('GameControl1', id), ...state.changes('GameControl1', id)].reduce(
        (mask, control) => mask | Number(control?.buttons),
        0,
      ),
  };
  return state as unknown as TickState<D>;
}
