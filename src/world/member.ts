import type { Integer } from '../codec/integer.js';
import type { AnyObject } from '../codec/layout.js';
import { keyOf } from '../common/identity.js';
import type { PeerState } from '../session/peer.js';
import { ownershipIn, type ObjectOwnership, type Ownership } from './ownership.js';

/** What a player says of itself and of the host. */
export interface Presence {
  /** Random. Peers can name each other differently, so ownerships name owners by this. */
  token: number;
  /** The token of the host that it follows: its own, if it is one. */
  host: number;
  /** From a host: who is to take over. */
  heir: number;
  /** From a host: one of `Standing`. */
  standing: number;
  /** From a host: how long it has been one. */
  ageMs: number;
  /** From a host: how many ownerships it has published. */
  ownershipCount: number;
  /** It has the room's objects, and as a host has published their ownerships. Release 1.1 does not say. */
  isReady?: boolean;
}

/** The ownerships, or the requests, that one peer has published. */
export class OwnershipIndex {
  /** By the key of the shared object. */
  readonly #ownerships = new Map<string, ObjectOwnership & { serial: Integer }>();
  /** By the id under which each was published. */
  readonly #keys = new Map<Integer, string>();

  get size(): number {
    return this.#ownerships.size;
  }

  get(key: string): Ownership | undefined {
    return this.#ownerships.get(key)?.ownership;
  }

  /** The id that it was published under. */
  serialOf(key: string): Integer | undefined {
    return this.#ownerships.get(key)?.serial;
  }

  values(): Iterable<ObjectOwnership> {
    return this.#ownerships.values();
  }

  /** Takes a state or a removal, and returns the ownership that it replaces and the new one, if any. */
  note(serial: Integer, object: AnyObject | undefined): ObjectOwnership[] {
    const oldKey = this.#keys.get(serial) ?? '';
    const old = this.#ownerships.get(oldKey);
    const changed: ObjectOwnership[] = old ? [old] : [];
    // A withdrawal can come after the next ownership for the same object.
    if (old?.serial === serial) this.#ownerships.delete(oldKey);
    this.#keys.delete(serial);
    if (!object) return changed;

    const named = ownershipIn(object);
    const key = keyOf(named.tag, named.id);
    this.#keys.set(serial, key);
    if ((this.#ownerships.get(key)?.serial ?? -1) <= serial)
      this.#ownerships.set(key, { ...named, serial });
    return [...changed, named];
  }
}

/** What one peer has published for the world. It counts as a member once it has a presence. */
export class Member {
  presence?: Presence;
  /** When it gave that presence, on its own clock. */
  presenceTime = 0;
  readonly ownerships = new OwnershipIndex();
  readonly requests = new OwnershipIndex();

  constructor(readonly peer: PeerState) {}

  get token(): number {
    return this.presence!.token;
  }

  get isHost(): boolean {
    return this.presence!.host === this.token;
  }

  /** When it became a host, on our clock. */
  get hostSince(): number {
    return this.presenceTime + this.peer.clockOffsetMs - this.presence!.ageMs;
  }
}
