import { GameStateError } from '../codec/error.js';
import type { AnyObject } from '../codec/layout.js';
import { keepUnread } from '../codec/unread.js';
import { Track } from '../motion/track.js';
import {
  MEMBER,
  REQUEST,
  SHARED_TAG_OFFSET,
  sharedNameOf,
  OWNERSHIP,
} from '../common/internal-types.js';
import { ErrorGate } from '../common/error-gate.js';
import type { PublishOptions } from '../session/publishing.js';
import type { Election } from './election.js';
import type { Entry } from './entry.js';
import { fieldsOf, isSameOwnership, type Ownership } from './ownership.js';
import type { SessionCore } from '../session/core.js';

/**
 * Single changes, which a player is waiting for, go ahead of bulk ones, such as all that a new host
 * publishes.
 */
const URGENT = { priority: 10 };
const IN_BULK = { priority: 1 };

/** A state under the type that it travels as. */
export function asShared(object: AnyObject): AnyObject {
  return keepUnread({ ...object, type: sharedNameOf(object.type) }, object);
}

/** The part of a session that a world publishes through. */
export type Publishing = Pick<
  SessionCore,
  'publishInternal' | 'removeInternal' | 'report' | 'now' | 'closed'
>;

/** Publishes one `Ownership` for each object: our decisions as the host, or our requests to it. */
class OwnershipPublisher {
  readonly published = new Map<Entry, { serial: number; ownership: Ownership }>();
  #serial = 0;

  constructor(
    readonly session: Publishing,
    readonly type: typeof OWNERSHIP | typeof REQUEST,
  ) {}

  set(entry: Entry, ownership: Ownership | undefined, options: PublishOptions): void {
    const old = this.published.get(entry);
    if (isSameOwnership(old?.ownership, ownership)) return;
    if (!ownership) {
      this.published.delete(entry);
      return this.session.removeInternal(this.type, old!.serial);
    }
    const serial = old?.serial ?? this.#serial++;
    const fields = fieldsOf({ tag: entry.tag, id: entry.id, ownership });
    this.session.publishInternal([{ type: this.type.name, id: serial, ...fields }], options);
    this.published.set(entry, { serial, ownership });
  }
}

/** Publishes our part of a world. Presence, ownerships and requests are sent only when they change. */
export class WorldPublisher {
  readonly ownerships: OwnershipPublisher;
  readonly requests: OwnershipPublisher;
  /** Our own states of shared objects. */
  readonly states = new Map<Entry, Track>();
  /** Set during a pass over many objects. Then only claims and their answers are sent as urgent. */
  isInBulk = false;
  readonly #unknown = new Set<Entry>();
  readonly #errors = new ErrorGate();
  #presence = '';

  constructor(readonly session: Publishing) {
    this.ownerships = new OwnershipPublisher(session, OWNERSHIP);
    this.requests = new OwnershipPublisher(session, REQUEST);
  }

  setPresence(
    { presence: { hostSince, ...rest }, fixedHost, isHost, mayArbitrate }: Election,
    isReady: boolean,
  ): void {
    // A server gives no count, since each player gets only the ownerships within its interest.
    const presence = {
      ...rest,
      ownershipCount: fixedHost ? 0 : this.ownerships.published.size,
      isReady: isReady && (!isHost || mayArbitrate),
    };
    const text = JSON.stringify([presence, hostSince]);
    if (text === this.#presence) return;
    const ageMs = this.session.now() - hostSince;
    this.#attempt(() => {
      this.session.publishInternal([{ type: MEMBER.name, id: 0, ...presence, ageMs }], URGENT);
      this.#presence = text;
    });
  }

  /** The worker has withdrawn it. */
  forgetPresence(): void {
    this.#presence = '';
  }

  setOwnership(
    entry: Entry,
    ownership: Ownership | undefined,
    { answersClaim = false } = {},
  ): void {
    this.#attempt(() =>
      this.ownerships.set(entry, ownership, this.isInBulk && !answersClaim ? IN_BULK : URGENT),
    );
  }

  setRequest(entry: Entry, request: Ownership | undefined): void {
    this.#attempt(() =>
      this.requests.set(entry, request, this.isInBulk && !request?.isClaim ? IN_BULK : URGENT),
    );
  }

  /** Takes checked objects that are not to be changed again. If it throws, nothing is published. */
  setStates(states: [Entry, AnyObject][], options: PublishOptions = {}): void {
    this.session.publishInternal(
      states.map(([, object]) => asShared(object)),
      options,
    );
    const now = this.session.now();
    for (const [entry, object] of states) {
      const track = this.states.get(entry) ?? new Track(entry.layout!);
      track.add({ object, time: now, receivedAt: now, teleported: true });
      track.trim(Infinity);
      this.states.set(entry, track);
    }
  }

  /** Publishes the state that we last saw of an object. */
  republish(entry: Entry): void {
    const object = entry.drawing.source?.track.object;
    if (object && !this.states.has(entry)) this.#attempt(() => this.setStates([[entry, object]]));
  }

  /** Publishes the last state of an object whose type we lack, byte for byte. */
  republishUnknown(entry: Entry): void {
    const { unknown } = entry;
    if (!unknown || unknown.published === unknown.state) return;
    this.#unknown.add(entry);
    this.#attempt(() => this.session.publishInternal([(unknown.published = unknown.state)]));
  }

  removeState(entry: Entry): void {
    if (entry.unknown) entry.unknown.published = undefined;
    if (this.states.delete(entry) || this.#unknown.delete(entry))
      this.#attempt(() =>
        this.session.removeInternal({ tag: SHARED_TAG_OFFSET + Number(entry.tag) }, entry.id),
      );
  }

  withdrawAll(): void {
    if (this.session.closed) return;
    if (this.#presence) this.session.removeInternal(MEMBER, 0);
    for (const entry of this.ownerships.published.keys()) this.setOwnership(entry, undefined);
    for (const entry of this.requests.published.keys()) this.setRequest(entry, undefined);
    for (const entry of [...this.states.keys(), ...this.#unknown]) this.removeState(entry);
  }

  /** Reports a failure as an error event, since there is no call of the game's to throw it from. */
  #attempt(publish: () => void): void {
    try {
      publish();
    } catch (error) {
      if (!(error instanceof GameStateError)) throw error;
      if (this.#errors.admits(error, this.session.now())) this.session.report(error);
    }
  }
}
