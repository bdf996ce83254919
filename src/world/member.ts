import type { Integer } from '../codec/integer.js';
import type { AnyObject } from '../codec/layout.js';
import { keyOf } from '../replication/identity.js';
import type { PeerState } from '../session/peer.js';
import { titleIn, type NamedTitle, type Title } from './title.js';

/** What a player says of itself and of the host. */
export interface Presence {
  /** Random. Peers can name each other differently, so titles name owners by this. */
  token: number;
  /** The token of the host that it follows: its own, if it is one. */
  host: number;
  /** From a host: who is to take over. */
  heir: number;
  /** From a host: one of `Standing`. */
  standing: number;
  /** From a host: how long it has been one. */
  ageMs: number;
  /** From a host: how many titles it has published. */
  titleCount: number;
}

/** The titles, or the requests, that one peer has published. */
export class TitleIndex {
  /** By the key of the shared object. */
  readonly #titles = new Map<string, NamedTitle & { serial: Integer }>();
  /** By the id under which each was published. */
  readonly #keys = new Map<Integer, string>();

  get size(): number {
    return this.#titles.size;
  }

  get(key: string): Title | undefined {
    return this.#titles.get(key)?.title;
  }

  /** The id that it was published under. */
  serialOf(key: string): Integer | undefined {
    return this.#titles.get(key)?.serial;
  }

  values(): Iterable<NamedTitle> {
    return this.#titles.values();
  }

  /** Takes a state or a removal, and returns the titles that it ends and begins. */
  note(serial: Integer, object: AnyObject | undefined): NamedTitle[] {
    const oldKey = this.#keys.get(serial) ?? '';
    const old = this.#titles.get(oldKey);
    const changed: NamedTitle[] = old ? [old] : [];
    // A withdrawal can come after the next title for the same object.
    if (old?.serial === serial) this.#titles.delete(oldKey);
    this.#keys.delete(serial);
    if (!object) return changed;

    const named = titleIn(object);
    const key = keyOf(named.tag, named.id);
    this.#keys.set(serial, key);
    if ((this.#titles.get(key)?.serial ?? -1) <= serial)
      this.#titles.set(key, { ...named, serial });
    return [...changed, named];
  }
}

/** What one peer has published for the world. It counts as a member once it has a presence. */
export class Member {
  presence?: Presence;
  /** When it gave that presence, on its own clock. */
  presenceTime = 0;
  readonly titles = new TitleIndex();
  readonly requests = new TitleIndex();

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
