import { attempt } from '../../codec/error.js';
import { ErrorGate } from '../../common/error-gate.js';
import { SHARED_TAG_OFFSET } from '../../common/internal-types.js';
import { MAX_GROUP_BYTES, MAX_RELAYED_BYTES, overLimit } from '../../common/limits.js';
import { tooLarge } from '../../session/outgoing-state.js';
import type { PeerState } from '../../session/peer.js';
import type { Entry } from '../../world/entry.js';
import type { Source } from '../../world/hand-over.js';
import type { Registry } from '../../world/registry.js';
import { asShared } from '../../world/world-publisher.js';
import type { SessionCore } from '../../session/core.js';
import { hasTeleported } from '../../motion/track.js';

/** A state keeps the time that its owner gave it, as long as that is no further back than this. */
const OLDEST_MS = 1000;
/** Of all states that are larger than a packet, so that players cannot use up what the server may publish. */
const MAX_LARGE_BYTES = 4_000_000;

interface Relayed extends Required<Source> {
  /** The track's `serial` when it was last looked at, and whether a state has been published. */
  serial: number;
  isPublished: boolean;
  /** What it counts for against `MAX_LARGE_BYTES`. */
  largeBytes: number;
}

/** Players do not hear each other, so the server publishes again the shared objects that they own. */
export class StateRelay {
  readonly #relayed = new Map<Entry, Relayed>();
  readonly #errors = new ErrorGate();
  #largeBytes = 0;

  constructor(
    readonly session: SessionCore,
    readonly registry: Registry,
  ) {}

  /** An owner is not sent its own states back. */
  isFrom(entry: Entry, peer: PeerState): boolean {
    return this.#relayed.get(entry)?.peer === peer;
  }

  /** To be called when an entry may have changed hands. */
  review(entry: Entry): void {
    const { publisher, membership } = this.registry;
    const { ownership, drawing } = entry;
    const relayed = this.#relayed.get(entry);
    // The server's own states have the same key, and take over from the last that was passed on.
    if (publisher.states.has(entry)) return this.#forget(entry);
    const { track, peer } = (membership.isLive(ownership) && drawing.source) || {};
    if (track === relayed?.track) return;
    // Each owner's motion is an entity of its own, so that pages ease from one to the next.
    this.#end(entry);
    if (track && peer)
      this.#relayed.set(entry, { track, peer, serial: 0, isPublished: false, largeBytes: 0 });
  }

  /** Publishes what is new. Once in each tick, so that all of it can share a packet. */
  forward(): void {
    const { membership } = this.registry;
    for (const [entry, relayed] of this.#relayed) {
      const isOwner = membership.members.get(entry.ownership?.owner ?? 0)?.peer === relayed.peer;
      if (relayed.track.serial === relayed.serial || (relayed.serial && !isOwner)) continue;
      attempt(
        () => this.#publish(relayed),
        (error) =>
          this.#errors.admits(error, this.session.now()) &&
          this.session.report(error, relayed.peer),
      );
    }
  }

  close(): void {
    for (const entry of this.#relayed.keys()) this.#end(entry);
  }

  #publish(relayed: Relayed): void {
    const { session } = this;
    const { track, peer, serial } = relayed;
    const [object, time] = [track.object, track.newest.time];
    relayed.serial = track.serial;
    const actual = session.outgoing.measure(object);
    if (actual > MAX_RELAYED_BYTES) throw tooLarge(object, actual, MAX_RELAYED_BYTES);
    const growth = (actual > MAX_GROUP_BYTES ? actual : 0) - relayed.largeBytes;
    if (this.#largeBytes + growth > MAX_LARGE_BYTES)
      throw overLimit("bytes in players' large shared objects", MAX_LARGE_BYTES);
    this.#largeBytes += growth;
    relayed.largeBytes += growth;
    const now = session.now();
    session.publishInternal([asShared(object)], {
      time: Math.max(now - OLDEST_MS, Math.min(now, time + peer.playout.present.at(now))),
      teleport: hasTeleported(track, track.serial - serial),
    });
    relayed.isPublished = true;
  }

  #end(entry: Entry): void {
    if (this.#relayed.get(entry)?.isPublished)
      this.session.removeInternal({ tag: SHARED_TAG_OFFSET + entry.layout!.tag }, entry.id);
    this.#forget(entry);
  }

  #forget(entry: Entry): void {
    this.#largeBytes -= this.#relayed.get(entry)?.largeBytes ?? 0;
    this.#relayed.delete(entry);
  }
}
