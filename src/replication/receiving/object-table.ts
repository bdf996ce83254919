import type { Catalog } from '../../codec/catalog.js';
import { checkLiveObject } from '../../codec/check.js';
import { badValue, type GameStateError } from '../../codec/error.js';
import type { Integer } from '../../codec/integer.js';
import type { Emit } from '../events.js';
import {
  ancestorsOf,
  idOf,
  keyOf,
  parentOf,
  parentTypes,
  tagOf,
  type TagFilter,
} from '../../common/identity.js';
import {
  MAX_LATENESS_MS,
  MAX_OBJECTS,
  MAX_PARENT_DEPTH,
  MAX_STATE_BYTES,
  MAX_TOMBSTONES,
  overLimit,
} from '../../common/limits.js';
import type { InventoryPage, ObjectName } from '../wire/inventory.js';
import type { Arrival } from '../wire/payload.js';
import type { Stamp } from '../wire/records.js';
import { InputDigest } from './input-digest.js';

/** How long parents may look wrong before the peer is blamed. A lost state is repeated by then. */
const DOUBT_MS = 1000;

/**
 * What became of a state or a removal.
 *
 * - `new`, `changed`: it was taken, and raised an event.
 * - `repeated`, `late`: we hold it, or something newer.
 * - `absent`: it removes what we did not hold.
 * - `deferred`: it does not fit with the other objects now, but may later. It must not be acknowledged.
 */
export type Verdict = 'new' | 'changed' | 'repeated' | 'late' | 'absent' | 'deferred';

/** The stream that a state came on, which may have been told that we hold it. */
export interface Provider {
  /** It has ended, or has not been heard for the timeout. */
  readonly isSilent: boolean;
  /** Has its sender send everything again. */
  takeBackAcks(): void;
}

interface Held extends ObjectName {
  revision: number;
  logged: boolean;
  bytes: number;
  parent?: Integer;
  /** The stream that this state came on. */
  provider?: Provider;
}

/** What we believe about one peer's objects. Only what is newer and sound gets past it. */
export class ObjectTable {
  readonly inputDigest = new InputDigest();
  readonly #held = new Map<string, Held>();
  /** Removed objects, oldest first, so that a late state does not bring one back. */
  readonly #tombstones = new Map<string, { revision: number; time: number; at: number }>();
  /** Since when an object's parents have looked wrong, where a state on its way may explain it. */
  readonly #doubts = new Map<string, number>();
  /** The shared objects whose newest state we could not read. */
  readonly #unreadable = new Map<string, ObjectName & { revision: number }>();
  readonly #parentTags: number[];
  #bytes = 0;
  #wanted?: TagFilter;

  constructor(
    readonly peer: number,
    readonly catalog: Catalog,
    readonly emit: Emit,
  ) {
    this.#parentTags = parentTypes(catalog).map(({ tag }) => tag);
  }

  get size(): number {
    return this.#held.size;
  }

  revisionOf(key: string): number | undefined {
    return this.#held.get(key)?.revision;
  }

  /** Whether objects with this tag are being sent to us. */
  expects(tag: Integer): boolean {
    return this.#wanted?.(tag) ?? true;
  }

  /** Drops what is not wanted, as of `time` on the peer's clock. The same states may come back later. */
  limitTo(wanted: TagFilter | undefined, time: number, now: number): void {
    this.#wanted = wanted;
    for (const [key, held] of this.#held) {
      if (!this.expects(held.tag))
        this.#delete(key, held, { revision: held.revision, time, logged: false }, now);
    }
  }

  /** When an object was removed, if that is the last that we know of it. */
  removalOf(key: string): Pick<Stamp, 'revision' | 'time'> | undefined {
    return this.#tombstones.get(key);
  }

  /** Throws for an object that is wrong in itself. `onDeferral` hears why one that is sound does not fit. */
  apply(
    arrival: Arrival,
    now: number,
    onDeferral: (error: GameStateError) => void,
    provider?: Provider,
  ): Verdict {
    const { object, stamp, bytes, teleportedAt, removal, rest } = arrival;
    const { revision, time, logged } = stamp;
    const layout = this.catalog.layoutOf(object);
    if (layout.isMessage) throw badValue('type', 'an object type, and not a message', layout.name);
    const [tag, id] = [tagOf(layout, object), idOf(object)];
    const key = keyOf(tag, id);
    let known = this.#held.get(key);
    const newest = (known ?? this.#tombstones.get(key))?.revision ?? -Infinity;
    if (revision <= newest) return revision === newest || logged ? 'repeated' : 'late';

    checkLiveObject(layout, object);
    if (!this.#fits(key, known, arrival, now, onDeferral)) return 'deferred';
    if (known && removal && removal.revision > known.revision && removal.revision < revision) {
      this.#delete(key, known, { ...removal, logged: known.logged }, now);
      known = undefined;
    }
    if (this.#unreadable.size) this.#noteReadable(key, revision);
    const heldRevision = known?.revision;
    this.#set(
      key,
      known,
      { tag, id, revision, logged, bytes, parent: parentOf(object), provider },
      revision,
    );
    if (!known) this.#tombstones.delete(key);
    this.emit({
      kind: 'state',
      peer: this.peer,
      object,
      time,
      receivedAt: now,
      teleported: teleportedAt > (heldRevision ?? (layout.base ? 0 : Infinity)),
      logged,
      revision: logged ? revision : undefined,
      created: !known,
      endsRest: rest === 0,
      isQuiet: !!rest && (heldRevision ?? -Infinity) >= revision - rest,
    });
    return known ? 'changed' : 'new';
  }

  remove(tag: Integer, id: Integer, stamp: Stamp, now: number): Verdict {
    const key = keyOf(tag, id);
    const known = this.#held.get(key);
    if (stamp.revision <= ((known ?? this.#tombstones.get(key))?.revision ?? -Infinity))
      return 'repeated';
    this.#tombstones.delete(key);
    this.#tombstones.set(key, { revision: stamp.revision, time: stamp.time, at: now });
    if (this.#tombstones.size > MAX_TOMBSTONES) this.expireTombstones(now);
    this.#doubts.delete(key);
    this.#noteReadable(key, stamp.revision);
    if (!known) return 'absent';
    this.#delete(key, known, stamp, now);
    return 'changed';
  }

  /** A state was dropped. Until a newer one or a removal comes, what we hold is out of date. */
  noteUnreadable(tag: Integer, id: Integer, { revision }: Stamp): void {
    const key = keyOf(tag, id);
    const known = this.#unreadable.get(key);
    const newest = known ?? this.#held.get(key) ?? this.#tombstones.get(key);
    if (revision <= (newest?.revision ?? -Infinity)) return;
    if (!known && this.#unreadable.size >= MAX_OBJECTS) return;
    this.#unreadable.set(key, { tag, id, revision });
    if (!known) this.emit({ kind: 'unreadable', peer: this.peer, tag, id, isUnreadable: true });
  }

  /** Drops the objects that a page of the sender's inventory leaves out, and that are older than it. */
  sweep(page: InventoryPage, stamp: Stamp, provider: Provider, now: number): void {
    for (const [key, name] of this.#unreadable)
      if (page.omits(name)) this.#noteReadable(key, stamp.revision);
    for (const [key, held] of this.#held) {
      if (held.revision >= stamp.revision || !page.omits(held)) continue;
      if (!page.isSelective) this.remove(held.tag, held.id, stamp, now);
      // It may only be out of this link's interest, so it stays while the stream that brought it lives.
      else if (held.provider === provider) this.#delete(key, held, stamp, now);
      else if (held.provider?.isSilent) {
        this.#delete(key, held, stamp, now);
        // That stream may come back, and must not go on believing that we hold this.
        held.provider.takeBackAcks();
      }
    }
  }

  expireTombstones(now: number): void {
    for (const [key, { at }] of this.#tombstones) {
      if (now - at < 2 * MAX_LATENESS_MS && this.#tombstones.size <= 0.9 * MAX_TOMBSTONES) return;
      this.#tombstones.delete(key);
    }
  }

  #noteReadable(key: string, revision: number): void {
    const known = this.#unreadable.get(key);
    if (!known || revision <= known.revision) return;
    const { tag, id } = known;
    this.#unreadable.delete(key);
    this.emit({ kind: 'unreadable', peer: this.peer, tag, id, isUnreadable: false });
  }

  #delete(key: string, known: Held, { revision, time, logged }: Stamp, now: number): void {
    const { tag, id } = known;
    this.#set(key, known, undefined, revision);
    const input = logged ? { revision } : undefined;
    this.emit({ kind: 'remove', peer: this.peer, tag, id, time, receivedAt: now, ...input });
  }

  /** Every change passes here, which keeps the totals and the digest true. */
  #set(key: string, old: Held | undefined, next: Held | undefined, revision: number): void {
    this.#bytes += (next?.bytes ?? 0) - (old?.bytes ?? 0);
    if (this.#doubts.size) this.#doubts.delete(key);
    if (old?.logged || next?.logged) this.inputDigest.note(key, old, next, revision);
    if (!next) this.#held.delete(key);
    else if (!old) this.#held.set(key, next);
    else {
      // In place, since a new record for each state would outlive several collections.
      old.revision = next.revision;
      old.logged = next.logged;
      old.bytes = next.bytes;
      old.parent = next.parent;
      old.provider = next.provider;
    }
  }

  #fits(
    key: string,
    known: Held | undefined,
    arrival: Arrival,
    now: number,
    onDeferral: (error: GameStateError) => void,
  ): boolean {
    const parent = parentOf(arrival.object);
    const refuse = (error: GameStateError): boolean => (onDeferral(error), false);
    if (parent !== undefined && parent !== known?.parent) {
      const above = ancestorsOf(key, parent, this.#held, this.#parentTags, MAX_PARENT_DEPTH + 1);
      const isCycle = above.at(-1) === key;
      if (isCycle || above.length > MAX_PARENT_DEPTH) {
        if (this.#isInDoubt(key, above, arrival.stamp, now)) return false;
        const path = `${arrival.object.type}.parent`;
        return refuse(
          isCycle
            ? badValue(path, 'free of cycles', parent)
            : overLimit('ancestors', MAX_PARENT_DEPTH),
        );
      }
    }
    if (!known && this.#held.size >= MAX_OBJECTS) return refuse(overLimit('objects', MAX_OBJECTS));
    const total = this.#bytes + arrival.bytes - (known?.bytes ?? 0);
    return total <= MAX_STATE_BYTES || refuse(overLimit('bytes of state', MAX_STATE_BYTES));
  }

  /** Wrong parents that rest on states of another moment are excused a while: those may have changed too. */
  #isInDoubt(key: string, ancestors: string[], { revision }: Stamp, now: number): boolean {
    if (ancestors.every((each) => each === key || this.#held.get(each)!.revision === revision))
      return false;
    if (!this.#doubts.has(key) && this.#doubts.size < MAX_OBJECTS) this.#doubts.set(key, now);
    return now - (this.#doubts.get(key) ?? -Infinity) < DOUBT_MS;
  }
}
