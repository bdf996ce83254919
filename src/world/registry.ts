import type { Integer } from '../codec/integer.js';
import type { AnyObject, Layout } from '../codec/layout.js';
import type { LeaveReason } from '../replication/index.js';
import { keyOf } from '../common/identity.js';
import {
  BARRIER,
  isInternal,
  isShareable,
  MEMBER,
  OWNERSHIP,
  REFUSAL,
  REQUEST,
} from '../common/internal-types.js';
import { closedError } from '../session/event-hub.js';
import type { InternalObserver } from '../session/observer.js';
import type { PeerState } from '../session/peer.js';
import type { Company, FixedHost } from './election.js';
import { Entry, type Claim } from './entry.js';
import { WorldPublisher } from './world-publisher.js';
import type { Ownership } from './ownership.js';
import type { Keeper } from './store.js';
import { Readiness } from './readiness.js';
import { Reconciler } from './reconciler.js';
import type { ClaimCheck, Referee } from './referee.js';
import { Membership } from './membership.js';
import type { SessionCore } from '../session/core.js';

/** A host publishes an ownership and a state for each, and that must leave room for its own objects. */
export const MAX_SHARED_OBJECTS = 6000;
/** How long, and for how many objects, a host says that they were removed. */
const TOMBSTONES = { ms: 5000, count: 1000 };
/** Removed objects are remembered, so that one who was cut off cannot bring them back. */
const REMEMBERED_REMOVALS = 16_384;
/** Long enough for one host to time out, and the next to hear everyone. */
export const CLAIM_TIMEOUTS = 3;
const TIMER_MS = 50;
/** A member takes our state only once the host has told it that we are the owner, which may come this much later. */
const OWNERSHIP_LAG_MS = 1000;

/** By game, what withdraws the rest of a world that has closed. The next world uses the same keys. */
const lingering = /* @__PURE__ */ new WeakMap<SessionCore, () => void>();

/** A server's game. */
interface Refereed {
  createReferee(registry: Registry, allowClaim: ClaimCheck | undefined): Referee;
}

/** Hears what has changed, once all of it has been applied. */
export interface RegistryListener {
  /** An object has come, gone, or changed hands. `before` is what `entry.shown` was. */
  entry(entry: Entry, before: Entry['shown']): void;
  /** An entry has been looked at, and what draws it may have come, gone or changed. */
  drawing(entry: Entry): void;
  /** Whether `state` is worth calling. */
  hearsStates(): boolean;
  /** A peer has published another state of it. */
  state(entry: Entry): void;
  host(): void;
  settled(): void;
  close(): void;
}

/** The shared objects of one session: notes which of them any news may touch, and has those reconciled. */
export class Registry implements InternalObserver {
  readonly membership: Membership;
  readonly publisher: WorldPublisher;
  readonly readiness: Readiness;
  isClosed = false;
  /** On a server. */
  readonly referee?: Referee;
  /** On a server with a store. */
  keeper?: Keeper;
  /** By key. */
  readonly entries = new Map<string, Entry>();
  /** The entries whose object exists, or for which we have a request pending. */
  readonly #live = new Set<Entry>();
  /** The rest, oldest first. */
  readonly #removed = new Set<Entry>();
  readonly #touched = new Set<Entry>();
  readonly #waiting = new Set<Entry>();
  readonly #reconciler: Reconciler;
  #membershipVersion = -1;
  /** A game may make its world first, and connect in the same turn. */
  #hasTimerRun = false;
  #host: number;
  #cancelTimer?: () => void;

  constructor(
    readonly session: SessionCore,
    readonly listener: RegistryListener,
    allowClaim?: ClaimCheck,
  ) {
    const { server, timeoutMs } = session;
    const fixedHost: FixedHost | undefined =
      server === undefined || server === 'self' ? server : ({ peer }) => peer.id === server;
    this.#host = session.random32() || 1;
    const company: Company = {
      hasPeers: () => session.peersById.size > 0,
      expectsPeer: () => session.messenger.expectsNamedPeer,
    };
    this.membership = new Membership(this.#host, timeoutMs, session.now(), company, fixedHost);
    this.publisher = new WorldPublisher(session);
    this.readiness = new Readiness(session, this.membership, this.entries);
    this.referee = (session as Partial<Refereed>).createReferee?.(this, allowClaim);
    this.#reconciler = new Reconciler(
      this.membership,
      this.publisher,
      () => this.freeCapacity > 0,
      this.referee,
    );
  }

  get ready(): Promise<void> {
    return this.keeper?.loaded ?? this.readiness.promise;
  }

  /** How many more objects the world has room for. */
  get freeCapacity(): number {
    return MAX_SHARED_OBJECTS - this.#live.size;
  }

  /** Whether we could not read an object's newest state. */
  isBehind(entry: Entry): boolean {
    return this.#reconciler.isBehind(entry);
  }

  /** Takes in what peers have published already, and from now on all that they do. */
  start(): void {
    const { session } = this;
    lingering.get(session)?.();
    session.internalObserver = this;
    for (const peer of session.peersById.values())
      for (const { object } of peer.internal.values())
        this.change(peer, session.catalog.layoutOf(object), object.id!, object);
    this.membership.elect(session.now());
    this.#host = this.membership.election.host;
    this.update();
  }

  /** Makes the entry if need be, and marks it for the next `update`. */
  touch(tag: Integer, id: Integer): Entry {
    let entry = this.entries.get(keyOf(tag, id));
    if (!entry) {
      const layout = this.session.catalog.byTag.get(tag);
      const isKnown = layout?.tag === tag && isShareable(layout) && !isInternal(layout.name);
      entry = new Entry(tag, id, isKnown ? layout : undefined);
      this.entries.set(entry.key, entry);
    }
    this.#touched.add(entry);
    return entry;
  }

  /** Asks the host for an object. */
  claim(entry: Entry, wishes: Pick<Ownership, 'isHeld' | 'isEdit'>): Claim {
    const { session, membership } = this;
    let resolve!: (isWon: boolean) => void;
    const outcome = new Promise<boolean>((settle) => (resolve = settle));
    const request = {
      ...entry.view!,
      ...wishes,
      owner: membership.token,
      isClaim: true,
      isUnmoved: !!membership.election.fixedHost,
      lacksState: false,
    };
    const deadline = session.now() + CLAIM_TIMEOUTS * session.timeoutMs;
    const claim = { request, deadline, givesControl: !wishes.isEdit, outcome, resolve };
    this.takeBackGift(entry);
    this.touch(entry.tag, entry.id).claim = claim;
    this.update();
    return claim;
  }

  /** Asks the host to change the ownership of an object of ours. While a claim is on its way, that is done if it is won. */
  ask(entry: Entry, change: Partial<Ownership>): void {
    const { claim, desired, view } = entry;
    if (claim) return void (claim.afterwards = { ...claim.afterwards, ...change });
    this.touch(entry.tag, entry.id).desired = {
      ...(desired ?? view!),
      lacksState: false,
      ...change,
    };
    this.update();
  }

  /** A server's gift may wait for its player. If the server wants the object meanwhile, it keeps it. */
  takeBackGift(entry: Entry): void {
    if (this.referee && entry.desired) this.ask(entry, { owner: this.membership.token });
  }

  move(tag: Integer, id: Integer): void {
    if (!this.session.catalog.byTag.has(tag)) return void this.touch(tag, id);
    const entry = this.listener.hearsStates() && this.entries.get(keyOf(tag, id));
    if (entry) this.listener.state(entry);
  }

  arrival({ id }: PeerState, token: unknown): void {
    if (id !== this.session.server || token !== this.membership.token) return;
    this.readiness.hasArrived = this.membership.hasNews = true;
  }

  change(peer: PeerState, layout: Layout, id: Integer, object?: AnyObject): void {
    if (layout.name === MEMBER.name) return this.membership.notePresence(peer, id, object);
    if (layout.base) return void this.touch(layout.base.tag, id);
    if (layout.name === REFUSAL.name) return this.#withdraw(object?.request);
    const { ownerships, requests } = this.membership.memberOf(peer);
    const index =
      layout.name === OWNERSHIP.name
        ? ownerships
        : layout.name === REQUEST.name
          ? requests
          : undefined;
    for (const changed of index?.note(id, object) ?? []) this.touch(changed.tag, changed.id);
  }

  leave(peer: PeerState, reason: LeaveReason): void {
    this.membership.noteLeave(peer, reason);
    this.update();
  }

  settle(): void {
    if (this.#touched.size || this.membership.hasNews) this.update();
    this.listener.settled();
  }

  absence(): void {
    this.publisher.forgetPresence();
    this.membership.noteAbsence(this.session.now());
  }

  newGame(): void {
    // Its old self may not have left yet.
    for (const { peer } of [...this.membership.members.values()])
      this.membership.noteLeave(peer, 'replaced');
    for (const entry of this.entries.values()) {
      if (entry.confirmedIn === undefined) continue;
      entry.ownership = entry.desired = entry.confirmedIn = undefined;
      this.#touched.add(entry);
    }
    this.settle();
  }

  /** With `lingers`, what we have published stays until every member has it. */
  close({ lingers = false } = {}): void {
    this.isClosed = true;
    this.keeper?.close();
    this.readiness.close(closedError('world'));
    this.#cancelTimer?.();
    this.session.internalObserver = undefined;
    if (lingers) this.#linger();
    else this.publisher.withdrawAll();
    this.referee?.close();
    for (const { claim } of this.entries.values()) claim?.resolve(false);
    this.entries.clear();
    this.listener.close();
  }

  update(): void {
    const { membership, publisher, readiness } = this;
    const now = this.session.now();
    membership.elect(now);
    // Publish our new host first, since receivers need it to interpret the ownerships that follow.
    if (this.#host !== membership.election.host) {
      this.#host = membership.election.host;
      publisher.setPresence(membership.election, readiness.isReady);
      this.listener.host();
    }
    this.#reconcileTouched(now);
    if (this.#membershipVersion !== membership.version) {
      this.#membershipVersion = membership.version;
      this.#touchAll();
      publisher.isInBulk = true;
      this.#reconcileTouched(now);
      publisher.isInBulk = false;
    }
    this.#forgetRemovals(now);
    if (this.#hasTimerRun) readiness.review(now);
    publisher.setPresence(membership.election, readiness.isReady);
    const isWaiting = membership.election.isWaiting || !(readiness.isReady || readiness.failure);
    if (isWaiting || this.#waiting.size || this.#reconciler.tombstones.size)
      this.#cancelTimer ??= this.session.schedule(() => this.#onTimer(), TIMER_MS);
  }

  #linger(): void {
    const { session, membership, publisher } = this;
    const to = Array.from(membership.members.values(), ({ peer }) => peer.id);
    const withdraw = (): void => {
      if (lingering.get(session) !== withdraw) return;
      lingering.delete(session);
      publisher.withdrawAll();
    };
    lingering.set(session, withdraw);
    if (!to.length) return withdraw();
    session
      .sendChecked({ type: BARRIER.name }, { to, timeoutMs: session.timeoutMs })
      .then(() => session.schedule(withdraw, OWNERSHIP_LAG_MS), withdraw);
  }

  /** Our server has turned down the request that we published under this id. */
  #withdraw(requestId: unknown): void {
    if (!this.membership.followsServer) return;
    for (const [entry, { serial }] of this.publisher.requests.published) {
      if (serial !== requestId) continue;
      this.#touched.add(entry);
      if (entry.desired) entry.desired = undefined;
      else if (entry.claim) entry.claim.deadline = -Infinity;
      // What the game asks for next must have a new id, or this refusal would answer that too.
      this.publisher.setRequest(entry, undefined);
    }
  }

  #onTimer(): void {
    this.#cancelTimer = undefined;
    this.#hasTimerRun = true;
    for (const entry of this.#waiting) this.#touched.add(entry);
    this.publisher.isInBulk = true;
    this.update();
    this.publisher.isInBulk = false;
    this.listener.settled();
  }

  #touchAll(): void {
    for (const entry of [...this.#live, ...this.#reconciler.tombstones.keys()])
      this.#touched.add(entry);
    for (const { isHost, ownerships, requests } of this.membership.members.values())
      for (const { tag, id } of [...(isHost ? ownerships.values() : []), ...requests.values()])
        this.touch(tag, id);
  }

  #reconcileTouched(now: number): void {
    const { membership } = this;
    for (const entry of this.#touched) {
      this.#touched.delete(entry);
      const isWaiting = this.#reconciler.reconcile(entry, now);
      const { view, shown: before, drawing } = entry;
      const isLive = !!entry.desired || (!!view && !view.isRemoved);
      mark(this.#waiting, entry, isWaiting);
      mark(this.#live, entry, isLive);
      mark(this.#removed, entry, !isLive && !!view);
      if (!view) this.entries.delete(entry.key);

      const shown =
        membership.isLive(view) && drawing.source
          ? { generation: view.generation, owner: membership.ownerOf(view) }
          : undefined;
      const isNews = shown?.generation !== before?.generation || shown?.owner !== before?.owner;
      if (isNews) entry.shown = shown;
      this.listener.drawing(entry);
      this.referee?.review(entry);
      if (isNews) this.listener.entry(entry, before);
    }
  }

  #forgetRemovals(now: number): void {
    const { tombstones } = this.#reconciler;
    for (const [entry, since] of tombstones) {
      if (now - since < TOMBSTONES.ms && tombstones.size <= TOMBSTONES.count) break;
      tombstones.delete(entry);
      // Keep the removal published while a member still has a request for the object: it has not heard
      // yet.
      const isAskedFor = [...this.membership.members.values()].some(({ requests }) =>
        requests.get(entry.key),
      );
      if (!isAskedFor) this.publisher.setOwnership(entry, undefined);
    }
    for (const entry of this.#removed) {
      if (this.#removed.size <= REMEMBERED_REMOVALS) break;
      this.#removed.delete(entry);
      this.entries.delete(entry.key);
      this.publisher.setOwnership(entry, undefined);
    }
  }
}

function mark<T>(set: Set<T>, item: T, isIn: boolean): void {
  if (isIn) set.add(item);
  else set.delete(item);
}
