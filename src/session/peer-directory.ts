import type { Catalog } from '../codec/catalog.js';
import type { GameStateError } from '../codec/error.js';
import type { Removal, ReplicaEvent, StateChange } from '../replication/events.js';
import { idOf, keyOf, tagOf, unnamedId } from '../replication/identity.js';
import { TICK_MARK } from '../replication/internal-types.js';
import type { EventHub } from './event-hub.js';
import type { AnyEvent } from './event-stream.js';
import type { Observer } from './observer.js';
import { PeerState } from './peer.js';

/** What the directory needs of its session. */
export interface DirectoryOwner {
  readonly catalog: Catalog;
  readonly observers: ReadonlySet<Observer>;
  now(): number;
  report(error: GameStateError, peer?: PeerState): void;
}

type EventOf<Kind> = Extract<ReplicaEvent, { kind: Kind }>;
/** Tells the app of an event that has been applied. */
type Notice = (() => void) | void;

/** The peers of a session. It applies replication's events to them, and then tells the app. */
export class PeerDirectory {
  readonly byId = new Map<string, PeerState>();
  readonly byNumber = new Map<number, PeerState>();

  constructor(
    readonly owner: DirectoryOwner,
    readonly hub: EventHub<AnyEvent>,
    readonly delayMs: number | undefined,
  ) {}

  /** Applies events in one go, so that a listener for any of them sees the state of all. */
  apply(events: readonly ReplicaEvent[]): void {
    const notices: (() => void)[] = [];
    for (const event of events) {
      if (this.hub.closed) return;
      const notice = this.#dispatch(event);
      if (notice) notices.push(notice);
      // What follows may be the same id joining again.
      if (event.kind === 'leave') for (const each of notices.splice(0)) each();
    }
    for (const notice of notices) notice();
  }

  clear(): void {
    this.byId.clear();
    this.byNumber.clear();
  }

  #dispatch(event: ReplicaEvent): Notice {
    if (event.kind === 'join') return this.#join(event);
    const peer = this.byNumber.get(event.peer ?? NaN);
    if (event.kind === 'error') return () => this.owner.report(event.error, peer);
    if (!peer) return;
    switch (event.kind) {
      case 'state':
        return this.#setState(peer, event);
      case 'remove':
        return this.#remove(peer, event);
      case 'leave':
        return () => this.#leave(peer, event);
      case 'clock':
        peer.reached = Math.max(peer.reached, event.time);
        return peer.playout.setOffset(event.offset, this.owner.now());
      case 'pastInput':
        return this.owner.observers.forEach((observer) => observer.pastInput?.({ ...event, peer }));
      case 'inputCoverage':
        return void (peer.inputCoverage = event);
      case 'inputsDropped':
        return void (peer.inputsDroppedUntil = Math.max(peer.inputsDroppedUntil, event.time));
    }
  }

  #join({ peer: number, name = unnamedId(number), offset, receivedAt }: EventOf<'join'>): Notice {
    const { owner } = this;
    const peer = new PeerState(name, owner.catalog, () => owner.now(), offset, this.delayMs);
    this.byNumber.set(number, peer);
    this.byId.set(name, peer);
    const told = { type: 'join', peer, time: receivedAt, receivedAt };
    return () => this.hub.emit(told);
  }

  #setState(peer: PeerState, event: StateChange): Notice {
    const { catalog, observers } = this.owner;
    const { object, time, receivedAt, logged, revision } = event;
    if (observers.size) {
      const key = keyOf(tagOf(catalog.layoutOf(object), object), idOf(object));
      for (const observer of observers) observer.change({ peer, key, object, time, revision });
    }
    if (object.type === TICK_MARK.name) return void (peer.tickMark = event);
    peer.apply(event);
    if (!this.hub.isHeard(object.type)) return;
    const told = { type: object.type, peer, object, time: time + peer.playout.offset, receivedAt };
    return () => this.hub.emit(told, logged);
  }

  #remove(peer: PeerState, { tag, id, time, receivedAt, revision }: Removal): Notice {
    const { catalog, observers } = this.owner;
    for (const observer of observers)
      observer.change({ peer, key: keyOf(tag, id), time, revision });
    const objectType = catalog.byTag.get(tag)?.name;
    if (objectType === TICK_MARK.name) return void (peer.tickMark = undefined);
    peer.delete(tag, id);
    const what = objectType ? { objectType, id } : { objectType: 'Unknown', id, tag };
    const told = { type: 'remove', peer, time: time + peer.playout.offset, receivedAt, ...what };
    return () => this.hub.emit(told);
  }

  /** Its objects are cleared last, so that listeners can still read them. */
  #leave(peer: PeerState, { peer: number, reason, receivedAt }: EventOf<'leave'>): void {
    this.byNumber.delete(number);
    this.byId.delete(peer.id);
    for (const observer of this.owner.observers) observer.leave(peer, reason);
    const told = { type: 'leave', peer, time: receivedAt, receivedAt, reason };
    this.hub.emit(told);
    peer.clear();
  }
}
