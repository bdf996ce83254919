import type { GameStateError } from '../codec/error.js';
import { EventHub } from '../session/event-hub.js';
import type { AnyObject } from '../codec/layout.js';
import { changedField } from '../session/rounding.js';
import type { PeerState } from '../session/peer.js';
import type { Entry } from './entry.js';

/** Turns changes into a world's events, and holds them until its tables are whole again. */
export class Announcer {
  readonly hub: EventHub<{ type: string; [field: string]: unknown }>;
  readonly #queue: { type: string; [field: string]: unknown }[] = [];
  /** Who the game was told has each object. A peer who has left is no longer a member. */
  readonly #owners = new WeakMap<Entry, PeerState | 'self'>();
  /** Those whose newest state may be another, and the state of each that the game was last told of. */
  readonly #moved = new Set<Entry>();
  #states = new WeakMap<Entry, AnyObject>();
  #isFlushing = false;

  constructor(onListenerError: (error: GameStateError) => void) {
    this.hub = new EventHub(onListenerError);
  }

  noteHost(host: PeerState | 'self'): void {
    this.#push({ type: 'host', host });
  }

  noteEntry(entry: Entry, before: Entry['shown'], owner: PeerState | 'self' | undefined): void {
    const { layout, id, shown, drawing } = entry;
    const name = { objectType: layout!.name, id };
    const previous = this.#owners.get(entry);
    // Of two who made an object at once, the one who loses is told of a new owner.
    const isAnother =
      shown?.generation !== before?.generation && (previous === owner || previous !== 'self');
    if (before && (!shown || isAnother)) {
      this.#push({ type: 'remove', ...name });
      this.#states.delete(entry);
    }
    if (!owner) return;
    this.#owners.set(entry, owner);
    if (!before || isAnother)
      this.#push({ type: 'add', ...name, object: drawing.source!.track.object, owner });
    else this.#push({ type: 'owner', ...name, owner, previous });
  }

  /** To be called before one is added. States are not followed while no one listens. */
  noteChangeListener(): void {
    if (!this.hub.isHeard('change')) this.#states = new WeakMap();
  }

  noteState(entry: Entry): void {
    if (!this.hub.isHeard('change')) return;
    if (!this.#moved.size) this.#flushSoon();
    this.#moved.add(entry);
  }

  flush(): void {
    if (this.#isFlushing) return;
    this.#isFlushing = true;
    // A listener may add to it.
    for (const event of this.#queue) this.hub.emit(event);
    this.#queue.length = 0;
    const moved = [...this.#moved];
    this.#moved.clear();
    for (const entry of moved) this.#tellChange(entry);
    this.#isFlushing = false;
  }

  /** A state that a new owner only repeats is no change. */
  #tellChange(entry: Entry): void {
    const { layout, id, shown, drawing } = entry;
    const object = shown && drawing.source!.track.object;
    const last = this.#states.get(entry);
    if (!object || (last && !changedField(layout!, [], object, last))) return;
    this.#states.set(entry, object);
    this.hub.emit({ type: 'change', objectType: layout!.name, id, object });
  }

  #push(event: { type: string; [field: string]: unknown }): void {
    if (this.#queue.push(event) === 1) this.#flushSoon();
  }

  /** What the game's own call causes is told after that call has returned. */
  #flushSoon(): void {
    void Promise.resolve().then(() => this.flush());
  }
}
