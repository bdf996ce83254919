import type { Audience, ReplicaLink } from '../../replication/index.js';
import type { Handle } from '../../session/outgoing-state.js';

/** `Rewind` looks no further back. */
const MEMORY_MS = 5000;

/** Whom an object was for. */
interface Removed {
  audience: Audience;
  to: Handle['to'];
  at: number;
}

function forgetBefore(oldestFirst: Map<string, { at: number }>, time: number): void {
  for (const [key, { at }] of oldestFirst) {
    if (at >= time) return;
    oldestFirst.delete(key);
  }
}

/** When objects lately left each player's view, so that a shot can hit only what its player could see. */
export class HiddenTimes {
  /** These are by key, oldest first. */
  readonly removed = new Map<string, Removed>();
  readonly #byLink = new Map<ReplicaLink, Map<string, { at: number }>>();

  /** `-Infinity` if that is not remembered. */
  get(link: ReplicaLink, key: string): number {
    return this.#byLink.get(link)?.get(key)?.at ?? -Infinity;
  }

  /** With no time, it is in view. */
  set(link: ReplicaLink, key: string, at: number | undefined): void {
    const times = this.#byLink.get(link);
    times?.delete(key);
    if (at !== undefined)
      this.#byLink.set(link, (times ?? new Map<string, { at: number }>()).set(key, { at }));
  }

  expire(now: number): void {
    forgetBefore(this.removed, now - MEMORY_MS);
    for (const [link, times] of this.#byLink) {
      forgetBefore(times, now - MEMORY_MS);
      if (!times.size) this.#byLink.delete(link);
    }
  }
}
