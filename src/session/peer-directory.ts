import type { Catalog } from '../codec/catalog.js';
import type { GameStateError } from '../codec/error.js';
import type { MessageArrival, Removal, ReplicaEvent, StateChange } from '../replication/index.js';
import { idOf, keyOf, tagOf, unnamedId } from '../common/identity.js';
import {
  BARRIER,
  isInternal,
  isSharedTag,
  SHARED_TAG_OFFSET,
  TICK_MARK,
} from '../common/internal-types.js';
import type { EventHub } from './event-hub.js';
import type { AnyEvent } from './event-stream.js';
import type { Messenger } from './messenger.js';
import type { InternalObserver, Observer } from './observer.js';
import { idOfState, layoutOfState, PeerState } from './peer.js';
import type { Requests } from './requests.js';
import type { SampleClock } from './sample-clock.js';

/** What the directory needs of its session. */
export interface DirectoryOwner {
  readonly catalog: Catalog;
  readonly observers: ReadonlySet<Observer>;
  readonly internalObserver?: InternalObserver;
  readonly messenger: Messenger;
  readonly requests: Requests;
  readonly clock: SampleClock;
  report(error: GameStateError, peer?: PeerState): void;
  answerPing?(): void;
}

type EventOf<Kind> = Extract<ReplicaEvent, { kind: Kind }>;
/** Tells the app of an event that has been applied. */
type Notice = (() => void) | void;

/** What an event takes in memory beside its message's own bytes. */
const EVENT_BYTES = 256;
const LOGGED = { logged: true };

/** The peers of a session. It applies replication's events to them, and then tells the app. */
export class PeerDirectory {
  readonly byId = new Map<string, PeerState>();
  readonly byNumber = new Map<number, PeerState>();
  /** The types of message that have come with no one listening. */
  readonly #unheard = new Set<string>();
  /** Those that the events being applied are about. */
  readonly #changed: PeerState[] = [];

  constructor(
    readonly owner: DirectoryOwner,
    readonly hub: EventHub<AnyEvent>,
    readonly delayMs: number | undefined,
  ) {}

  /** Applies events in one go, so that a listener for any of them sees the state of all. */
  apply(events: readonly ReplicaEvent[]): void {
    const notices: (() => void)[] = [];
    for (const event of events) {
      // A game that has closed still learns whether its last messages arrived.
      if (this.hub.closed && event.kind !== 'receipt') continue;
      do {
        const notice = this.#dispatch(event);
        if (notice) notices.push(notice);
      } while (event.kind === 'state' && event.advance?.());
      // What follows may be the same id joining again.
      if (event.kind === 'leave') this.#tell(notices.splice(0));
    }
    if (!this.hub.closed) this.#tell(notices);
  }

  clear(): void {
    this.byId.clear();
    this.byNumber.clear();
  }

  #tell(notices: (() => void)[]): void {
    for (const peer of this.#changed) peer.settle();
    this.#changed.length = 0;
    this.owner.internalObserver?.settle();
    for (const notice of notices) notice();
    for (const observer of this.owner.observers) observer.settle?.();
  }

  #dispatch(event: ReplicaEvent): Notice {
    if (event.kind === 'receipt') return this.owner.messenger.handleOutcome(event);
    if (event.kind === 'join') return this.#join(event);
    if (event.kind === 'ping' || event.kind === 'absence') this.owner.answerPing?.();
    if (event.kind === 'absence') return this.owner.internalObserver?.absence();
    const peer = this.byNumber.get(event.peer ?? NaN);
    if (event.kind === 'error') {
      if (event.mismatchedTag) peer?.mismatches.add(event.mismatchedTag);
      return () => this.owner.report(event.error, peer);
    }
    if (!peer) return;
    if (this.#changed.at(-1) !== peer) this.#changed.push(peer);
    switch (event.kind) {
      case 'state':
        return this.#setState(peer, event);
      case 'remove':
        return this.#remove(peer, event);
      case 'message':
        return this.#deliver(peer, event);
      case 'unreadable':
        return this.#noteUnreadable(peer, event);
      case 'sighting':
        return this.owner.messenger.meet(peer, event);
      case 'leave':
        return () => this.#leave(peer, event);
      case 'clock':
        peer.reached = Math.max(peer.reached, event.time);
        return peer.setOffset(event.offset);
      case 'pastInput':
        return this.owner.observers.forEach((observer) => observer.pastInput?.({ ...event, peer }));
      case 'inputCoverage':
        return void (peer.inputCoverage = event);
      case 'inputsDropped':
        return void (peer.inputsDroppedUntil = Math.max(peer.inputsDroppedUntil, event.time));
    }
  }

  #join(event: EventOf<'join'>): Notice {
    const { peer: number, name = unnamedId(number), offset, receivedAt } = event;
    const { owner } = this;
    const peer = new PeerState(name, number, owner.catalog, owner.clock, offset, this.delayMs);
    this.byNumber.set(number, peer);
    this.byId.set(name, peer);
    owner.messenger.meet(peer, event);
    const told = { type: 'join', peer, time: receivedAt, receivedAt };
    return () => this.hub.emit(told);
  }

  #setState(peer: PeerState, event: StateChange): Notice {
    const { catalog, observers, internalObserver } = this.owner;
    const layout = layoutOfState(event, catalog);
    const type = layout.name;
    if (isInternal(type) && type !== TICK_MARK.name) {
      if (peer.applyInternal(event, layout) && !event.isQuiet)
        internalObserver?.change(peer, layout, idOf(event.object), event.object);
      else if (layout.base) internalObserver?.move(layout.base.tag, idOfState(event));
      if (!layout.base)
        for (const each of observers) each.internalChange?.(peer, layout, idOfState(event), event);
      return;
    }
    const unknownTag = !layout.tag && tagOf(layout, event.object);
    if (unknownTag && isSharedTag(unknownTag))
      internalObserver?.move(unknownTag - SHARED_TAG_OFFSET, idOf(event.object));
    const isHeard = this.hub.isHeard(type);
    // Then no one needs its object, or those of its followers.
    if (event.isQuiet || !(isHeard || observers.size || type === TICK_MARK.name)) {
      do peer.apply(event, layout);
      while (event.advance?.());
      return;
    }
    const { object, time, receivedAt, logged, revision } = event;
    if (observers.size) {
      const key = keyOf(tagOf(layout, object), idOf(object));
      for (const observer of observers) observer.change({ peer, key, object, time, revision });
    }
    if (type === TICK_MARK.name) return void (peer.tickMark = event);
    peer.apply(event, layout);
    if (!isHeard) return;
    const told = { type, peer, object, time: time + peer.playout.offset, receivedAt };
    return () => this.hub.emit(told, logged ? LOGGED : undefined);
  }

  #noteUnreadable(peer: PeerState, { tag, id, isUnreadable }: EventOf<'unreadable'>): void {
    const layout = this.owner.catalog.byTag.get(tag)!;
    peer.unreadable[isUnreadable ? 'add' : 'delete'](keyOf(layout.base!.tag, id));
    this.owner.internalObserver?.change(peer, layout, id);
  }

  #deliver(peer: PeerState, { message, bytes, time, receivedAt }: MessageArrival): Notice {
    if (message.type === BARRIER.name)
      return this.owner.internalObserver?.arrival(peer, message.member);
    const told = {
      type: message.type,
      peer,
      message,
      time: time + peer.playout.offset,
      receivedAt,
    };
    if (isInternal(message.type)) return () => this.owner.requests.receive(told);
    return () => {
      if (!this.hub.closed && !this.hub.isHeard(told.type)) this.#warnOfUnheard(told.type);
      this.hub.emit(told, { messageBytes: EVENT_BYTES + bytes });
    };
  }

  #warnOfUnheard(type: string): void {
    if (this.#unheard.has(type)) return;
    this.#unheard.add(type);
    console.warn(
      `gamestate-rtp: a ${type} message was dropped, because nothing listens for it. Call game.on('${type}', ...) before messages can come`,
    );
  }

  #remove(peer: PeerState, removal: Removal): Notice {
    const { tag, id, time, receivedAt, revision } = removal;
    const { catalog, observers } = this.owner;
    const layout = catalog.byTag.get(tag);
    const objectType = layout?.name;
    if (layout && isInternal(layout.name) && objectType !== TICK_MARK.name) {
      peer.deleteInternal(layout, removal);
      if (!layout.base) for (const each of observers) each.internalChange?.(peer, layout, id);
      return this.owner.internalObserver?.change(peer, layout, id);
    }
    for (const observer of observers)
      observer.change({ peer, key: keyOf(tag, id), time, revision });
    if (objectType === TICK_MARK.name) return void (peer.tickMark = undefined);
    peer.delete(removal);
    const what = objectType ? { objectType, id } : { objectType: 'Unknown', id, tag };
    const told = { type: 'remove', peer, time: time + peer.playout.offset, receivedAt, ...what };
    return () => this.hub.emit(told);
  }

  /** Its objects are cleared last, so that listeners can still read them. */
  #leave(peer: PeerState, { peer: number, reason, receivedAt }: EventOf<'leave'>): void {
    if (this.hub.closed) return;
    this.byNumber.delete(number);
    this.byId.delete(peer.id);
    this.owner.messenger.noteLeave(peer);
    this.owner.requests.noteLeave(peer);
    for (const observer of this.owner.observers) observer.leave(peer, reason);
    this.owner.internalObserver?.leave(peer, reason);
    const told = { type: 'leave', peer, time: receivedAt, receivedAt, reason };
    this.hub.emit(told);
    peer.clear();
  }
}
