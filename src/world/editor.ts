// An update is applied only while we hold the object, and the hold ends only once everyone has the
// result. So whoever holds it next starts from that result.
//
//   claim and hold ── round trip ──> edit, edit, edit ── barrier ──> end the hold
//                                    each resolves here

import { GameStateError } from '../codec/error.js';
import { keyOf } from '../common/identity.js';
import { closedError } from '../session/event-hub.js';
import { BARRIER } from '../common/internal-types.js';
import type { Entry } from './entry.js';
import type { Ownership } from './ownership.js';
import { CLAIM_TIMEOUTS, type Registry } from './registry.js';

/** A player who never stops editing lets go after this long, so that others get their turn. */
const TURN_MS = 1000;
const TIMER_MS = 20;

export interface Edit {
  /** Edits the newest state, publishes it, and settles the game's promise. */
  apply(): void;
  reject(error: GameStateError): void;
}

/** The edits that wait for one object. */
interface Queue {
  edits: Edit[];
  /** The ownership's version when it last changed, or an edit was applied, and when that was. */
  progress: { version?: number; at: number };
  /** Present from our claim until everyone has the result. */
  turn?: Turn;
  /** After a turn that was cut short: until when we claim only what has been free for so long. */
  yielding?: { until: number; forMs: number; freeSince?: number };
}

interface Turn {
  /** What becomes of the ownership at its end. */
  afterwards?: Partial<Ownership>;
  since?: number;
  /** An edit has been applied since the last barrier left. */
  hasNews: boolean;
  barrierSentAt?: number;
  barrierMs: number;
}

/** Runs a world's `update`s. */
export class Editor {
  readonly #queues = new Map<Entry, Queue>();
  #cancelTimer?: () => void;
  #isReviewing = false;

  constructor(readonly registry: Registry) {}

  add(tag: number, id: Entry['id'], edit: Edit): void {
    const { registry } = this;
    const start = (): void => {
      if (registry.isClosed) return edit.reject(closedError('world'));
      const entry = registry.entries.get(keyOf(tag, id));
      if (!entry?.shown)
        return edit.reject(absent(registry.session.catalog.byTag.get(tag)!.name, id));
      const queue = this.#queues.get(entry) ?? {
        edits: [],
        progress: { at: registry.session.now() },
      };
      this.#queues.set(entry, queue);
      if (queue.edits.push(edit) === 1) queueMicrotask(() => this.review());
    };
    registry.ready.then(start, edit.reject);
  }

  /** Returns true if a turn is under way, at whose end this change of ownership is then asked for. */
  defer(entry: Entry, change: Partial<Ownership>): boolean {
    const turn = this.#queues.get(entry)?.turn;
    if (turn) turn.afterwards = { ...turn.afterwards, ...change };
    return !!turn;
  }

  /** Whether an edit has resolved that someone may not have yet. */
  get hasEditsUnderWay(): boolean {
    return [...this.#queues.values()].some(
      ({ turn }) => turn?.hasNews || turn?.barrierSentAt !== undefined,
    );
  }

  review(): void {
    if (this.#isReviewing || !this.#queues.size) return;
    const { session } = this.registry;
    this.#isReviewing = true;
    try {
      for (const [entry, queue] of this.#queues) {
        this.#review(entry, queue, session.now());
        if (!queue.turn && !queue.edits.length) this.#queues.delete(entry);
      }
    } finally {
      this.#isReviewing = false;
    }
    if (this.#queues.size) this.#cancelTimer ??= session.schedule(this.#onTimer, TIMER_MS);
  }

  close(reason: GameStateError): void {
    this.#cancelTimer?.();
    for (const queue of this.#queues.values()) fail(queue, reason);
    this.#queues.clear();
  }

  readonly #onTimer = (): void => {
    this.#cancelTimer = undefined;
    this.review();
  };

  #review(entry: Entry, queue: Queue, now: number): void {
    const { session, referee, membership } = this.registry;
    const { ownership, shown, layout, id } = entry;
    if (!shown) return fail(queue, absent(layout!.name, id));
    if (this.#cannotRead(entry))
      for (const { reject } of queue.edits.splice(0)) reject(unreadable(layout!.name, id));
    if (queue.edits.length && this.registry.referee && entry.desired) {
      this.registry.takeBackGift(entry);
      if (!entry.desired) return this.#review(entry, queue, now);
    }
    if (ownership?.version !== queue.progress.version)
      queue.progress = { version: ownership?.version, at: now };
    if (this.#holds(entry)) return this.#edit(entry, queue, now);
    if (entry.claim) return;
    if (referee && !ownership!.isHeld) {
      // A server needs no round trip, and by claiming at each edit would outdate every player's claim.
      const isAwaited = referee.isHandingOver(entry);
      if (isAwaited && now - queue.progress.at < TURN_MS) return;
      if (!isAwaited && shown.owner === membership.token) return this.#edit(entry, queue, now);
    }
    const isDecided = this.#isDecided(entry);
    if (isDecided) queue.turn = undefined;
    const isFree = isDecided && !ownership!.isHeld;
    if (queue.edits.length && this.#hasYielded(queue, isFree, now) && isFree)
      return this.#claim(entry, queue, now);
    if (now - queue.progress.at < CLAIM_TIMEOUTS * session.timeoutMs) return;
    const cause = isDecided ? 'another player holds it' : 'the host does not answer';
    fail(queue, new GameStateError('timeout', `${layout!.name} ${id} was not updated: ${cause}`));
  }

  #cannotRead(entry: Entry): boolean {
    const owner = this.registry.membership.members.get(entry.shown!.owner);
    return !!owner?.peer.mismatches.has(entry.tag) || this.registry.isBehind(entry);
  }

  #isDecided({ confirmedIn, desired }: Entry): boolean {
    return confirmedIn === this.registry.membership.term.number && !desired;
  }

  #holds(entry: Entry): boolean {
    const { ownership, claim } = entry;
    const { membership } = this.registry;
    return (
      !claim &&
      this.#isDecided(entry) &&
      ownership!.isHeld &&
      membership.ownerOf(ownership!) === membership.token
    );
  }

  #hasYielded({ yielding }: Queue, isFree: boolean, now: number): boolean {
    if (!yielding || now > yielding.until) return true;
    yielding.freeSince = isFree ? (yielding.freeSince ?? now) : undefined;
    return now - (yielding.freeSince ?? now) > yielding.forMs;
  }

  #claim(entry: Entry, queue: Queue, now: number): void {
    const { registry } = this;
    queue.turn = { afterwards: { isHeld: false }, hasNews: false, barrierMs: 0 };
    const claim = registry.claim(entry, { isHeld: true, isEdit: true });
    void claim.outcome.then((isWon) => {
      const name = `${entry.layout!.name} ${entry.id}`;
      if (claim.deadline === -Infinity)
        fail(queue, new GameStateError('not-owner', `The server does not let us claim ${name}`));
      else if (!isWon && registry.session.now() >= claim.deadline)
        fail(
          queue,
          new GameStateError('timeout', `${name} was not updated: the host does not answer`),
        );
    });
    if (this.#holds(entry)) this.#edit(entry, queue, now);
  }

  #edit(entry: Entry, queue: Queue, now: number): void {
    const { registry } = this;
    const { members } = registry.membership;
    const turn = (queue.turn ??= { hasNews: false, barrierMs: 0 });
    const isOver = turn.afterwards?.isHeld === false && now - (turn.since ?? now) > TURN_MS;
    if (turn.since === undefined) {
      // The next holder takes our state for the newest, so there must be one even if every edit throws.
      if (!registry.isBehind(entry)) registry.publisher.republish(entry);
      turn.since = now;
    }
    for (const edit of isOver ? [] : queue.edits.splice(0)) {
      registry.referee?.noteEdit(entry);
      edit.apply();
      turn.hasNews = true;
      queue.progress.at = now;
    }
    if (turn.barrierSentAt !== undefined || registry.isClosed) return;
    // A server's referee makes sure of each next holder by itself.
    if (turn.hasNews && members.size && !registry.referee) return this.#sendBarrier(turn, now);

    queue.turn = undefined;
    const forMs = 2 * turn.barrierMs + 3 * TIMER_MS;
    queue.yielding = isOver ? { until: now + members.size * 2 * TURN_MS, forMs } : undefined;
    if (turn.afterwards && entry.shown) registry.ask(entry, turn.afterwards);
  }

  /** A member who misses it has left, or is about to. */
  #sendBarrier(turn: Turn, now: number): void {
    const { session, membership } = this.registry;
    const to = Array.from(membership.members.values(), ({ peer }) => peer.id);
    const end = (): void => {
      turn.barrierMs = Math.min(TURN_MS, session.now() - now);
      turn.barrierSentAt = undefined;
      this.review();
    };
    turn.hasNews = false;
    turn.barrierSentAt = now;
    session.sendChecked({ type: BARRIER.name }, { to }).then(end, end);
  }
}

function fail(queue: Queue, error: GameStateError): void {
  queue.turn = undefined;
  for (const { reject } of queue.edits.splice(0)) reject(error);
}

function unreadable(type: string, id: Entry['id']): GameStateError {
  const message = `${type} ${id} was not updated: its newest state cannot be read. One side runs an old version of the game: reload it`;
  return new GameStateError('type-mismatch', message, { path: type });
}

export function absent(type: string, id: Entry['id']): GameStateError {
  return new GameStateError('not-owner', `The world has no ${type} ${id}`);
}
