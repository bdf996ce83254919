import { attempt, GameStateError } from '../../codec/error.js';
import { ErrorGate } from '../../common/error-gate.js';
import { SHARED_TAG_OFFSET, sharedNameOf } from '../../common/internal-types.js';
import { MAX_GROUP_BYTES } from '../../common/limits.js';
import type { PeerState } from '../../session/peer.js';
import type { Entry } from '../../world/entry.js';
import type { Source } from '../../world/hand-over.js';
import type { Registry } from '../../world/registry.js';
import { TIME } from '../../motion/state-ring.js';
import type { SessionCore } from '../../session/core.js';
import { hasTeleported } from '../../motion/track.js';

/** A state keeps the time that its owner gave it, as long as that is no further back than this. */
const OLDEST_MS = 1000;

interface Relayed extends Required<Source> {
  /** The track's `serial` when it was last looked at, and whether a state has been published. */
  serial: number;
  isPublished: boolean;
}

/** Players do not hear each other, so the server publishes again the shared objects that they own. */
export class StateRelay {
  readonly #relayed = new Map<Entry, Relayed>();
  readonly #errors = new ErrorGate();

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
    if (publisher.states.has(entry)) return void this.#relayed.delete(entry);
    const { track, peer } = (membership.isLive(ownership) && drawing.source) || {};
    if (track === relayed?.track) return;
    // Each owner's motion is an entity of its own, so that pages ease from one to the next.
    this.#end(entry);
    if (track && peer) this.#relayed.set(entry, { track, peer, serial: 0, isPublished: false });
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
    const [object, time] = [track.object, track.latest(TIME)];
    relayed.serial = track.serial;
    const actual = session.outgoing.measure(object);
    if (actual > MAX_GROUP_BYTES) {
      const message = `A player's shared ${object.type} takes ${actual} bytes, and a server passes on ${MAX_GROUP_BYTES}`;
      throw new GameStateError('too-large', message, { expected: MAX_GROUP_BYTES, actual });
    }
    const now = session.now();
    session.publishInternal([{ ...object, type: sharedNameOf(object.type) }], {
      time: Math.max(now - OLDEST_MS, Math.min(now, time + peer.playout.present.at(now))),
      teleport: hasTeleported(track, track.serial - serial),
    });
    relayed.isPublished = true;
  }

  #end(entry: Entry): void {
    if (this.#relayed.get(entry)?.isPublished)
      this.session.removeInternal({ tag: SHARED_TAG_OFFSET + entry.layout!.tag }, entry.id);
    this.#relayed.delete(entry);
  }
}
