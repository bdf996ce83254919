import type { Catalog } from '../codec/catalog.js';
import { checkObject } from '../codec/check.js';
import { badValue, GameStateError } from '../codec/error.js';
import type { Integer } from '../codec/integer.js';
import type { AnyObject } from '../codec/layout.js';
import type { Emit } from './events.js';
import { ancestorsOf, idOf, keyOf, parentOf, parentTypes, tagOf } from './identity.js';
import {
  MAX_GROUP_BYTES,
  MAX_LATENESS_MS,
  MAX_OBJECTS,
  MAX_PARENT_DEPTH,
  MAX_STATE_BYTES,
  MAX_TOMBSTONES,
} from './limits.js';
import type { Stamp } from './records.js';

/** How long parents may look wrong before the peer is blamed. A lost state is repeated by then. */
const DOUBT_MS = 1000;
const MAX_WAITING = 32;

export function overLimit(what: string, limit: number): GameStateError {
  return new GameStateError('limit-exceeded', `More than ${limit} ${what}`, { expected: limit });
}

/** A state as it came off the wire. */
export interface Arrival {
  object: AnyObject;
  stamp: Stamp;
  /** Its encoded size. */
  bytes: number;
  /** The revision at which it last teleported, or 0. */
  teleportedAt: number;
}

/** What became of an arrival. */
export type Verdict = 'new' | 'changed' | 'repeated' | 'late';

/** Why a sound state does not fit with the others. */
interface Obstacle {
  error(): GameStateError;
  /** It rests on states of another moment, which the peer may have changed as well. */
  isDoubtful?: boolean;
}

const TOO_MANY: Obstacle = { error: () => overLimit('objects', MAX_OBJECTS) };
const TOO_MUCH: Obstacle = { error: () => overLimit('bytes of state', MAX_STATE_BYTES) };

/** What we believe about one peer's objects. Only what is newer and sound gets past it. */
export class ObjectTable {
  readonly #live = new Map<string, { revision: number; bytes: number; parent?: Integer }>();
  /** Removed objects, oldest first, so that a late state does not bring one back. */
  readonly #tombstones = new Map<string, { revision: number; at: number }>();
  /** Since when an object's parents have looked wrong, where a state on its way may explain it. */
  readonly #doubts = new Map<string, number>();
  /** Large states that were refused and may fit later. Having come in fragments, they are not repeated. */
  readonly #waiting = new Map<string, Arrival>();
  readonly #parentTags: number[];
  #bytes = 0;

  constructor(
    readonly peer: number,
    readonly catalog: Catalog,
    readonly emit: Emit,
  ) {
    this.#parentTags = parentTypes(catalog).map(({ tag }) => tag);
  }

  /** Throws for an object that breaks a rule or a limit, and then it is not believed. */
  apply(arrival: Arrival, now: number): Verdict {
    const { object, stamp, bytes } = arrival;
    const layout = this.catalog.layoutOf(object);
    const key = keyOf(tagOf(layout, object), idOf(object));
    const known = this.#live.get(key);
    const revision = (known ?? this.#tombstones.get(key))?.revision ?? -Infinity;
    if (stamp.revision <= revision)
      return stamp.revision === revision || stamp.logged ? 'repeated' : 'late';

    checkObject(layout, object, true);
    const obstacle = this.#obstacleTo(key, arrival);
    if (obstacle) {
      this.#keepWaiting(key, arrival);
      if (obstacle.isDoubtful && this.#isStillInDoubt(key, now)) return 'late';
      throw obstacle.error();
    }
    this.#accept(key, arrival, now);
    if (this.#waiting.size && (!known || bytes < known.bytes || parentOf(object) !== known.parent))
      this.#admitWaiting(now);
    return known ? 'changed' : 'new';
  }

  remove(tag: Integer, id: Integer, { revision, time }: Stamp, now: number): void {
    const key = keyOf(tag, id);
    const known = this.#live.get(key);
    if (revision <= ((known ?? this.#tombstones.get(key))?.revision ?? -Infinity)) return;
    this.#tombstones.delete(key);
    this.#tombstones.set(key, { revision, at: now });
    if (this.#tombstones.size > MAX_TOMBSTONES) this.expireTombstones(now);
    this.#settle(key, revision);
    if (!known) return;
    this.#live.delete(key);
    this.#bytes -= known.bytes;
    this.emit({ kind: 'remove', peer: this.peer, tag, id, time, receivedAt: now });
    this.#admitWaiting(now);
  }

  expireTombstones(now: number): void {
    for (const [key, { at }] of this.#tombstones) {
      if (now - at < 2 * MAX_LATENESS_MS && this.#tombstones.size <= 0.9 * MAX_TOMBSTONES) return;
      this.#tombstones.delete(key);
    }
  }

  #accept(key: string, { object, stamp, bytes, teleportedAt }: Arrival, now: number): void {
    const known = this.#live.get(key);
    this.#bytes += bytes - (known?.bytes ?? 0);
    this.#live.set(key, { revision: stamp.revision, bytes, parent: parentOf(object) });
    this.#settle(key, stamp.revision);
    if (!known) this.#tombstones.delete(key);
    const teleported = known !== undefined && teleportedAt > known.revision;
    const { time, logged } = stamp;
    this.emit({
      kind: 'state',
      peer: this.peer,
      object,
      time,
      receivedAt: now,
      teleported,
      logged,
      created: !known,
    });
  }

  #obstacleTo(key: string, { object, stamp, bytes }: Arrival): Obstacle | undefined {
    const known = this.#live.get(key);
    const parent = parentOf(object);
    if (parent !== undefined && parent !== known?.parent) {
      const above = ancestorsOf(key, parent, this.#live, this.#parentTags, MAX_PARENT_DEPTH + 1);
      const isCycle = above.at(-1) === key;
      if (isCycle || above.length > MAX_PARENT_DEPTH) {
        return {
          error: () =>
            isCycle
              ? badValue(`${object.type}.parent`, 'free of cycles', parent)
              : overLimit('ancestors', MAX_PARENT_DEPTH),
          isDoubtful: above.some(
            (each) => each !== key && this.#live.get(each)!.revision !== stamp.revision,
          ),
        };
      }
    }
    if (!known && this.#live.size >= MAX_OBJECTS) return TOO_MANY;
    return this.#bytes + bytes - (known?.bytes ?? 0) > MAX_STATE_BYTES ? TOO_MUCH : undefined;
  }

  #isStillInDoubt(key: string, now: number): boolean {
    if (!this.#doubts.has(key) && this.#doubts.size < MAX_OBJECTS) this.#doubts.set(key, now);
    return now - (this.#doubts.get(key) ?? -Infinity) < DOUBT_MS;
  }

  #keepWaiting(key: string, arrival: Arrival): void {
    const rival = this.#waiting.get(key);
    const hasPlace = rival
      ? rival.stamp.revision < arrival.stamp.revision
      : arrival.bytes > MAX_GROUP_BYTES && this.#waiting.size < MAX_WAITING;
    if (hasPlace) this.#waiting.set(key, arrival);
  }

  #admitWaiting(now: number): void {
    // One that gets in may make way for another.
    for (let count = Infinity; this.#waiting.size < count;) {
      count = this.#waiting.size;
      for (const [key, arrival] of this.#waiting)
        if (!this.#obstacleTo(key, arrival)) this.#accept(key, arrival, now);
    }
  }

  /** Forgets what was refused of an object, now that this revision of it is believed. */
  #settle(key: string, revision: number): void {
    if (this.#doubts.size) this.#doubts.delete(key);
    if (this.#waiting.size && (this.#waiting.get(key)?.stamp.revision ?? Infinity) <= revision)
      this.#waiting.delete(key);
  }
}
