import type { Catalog } from '../src/codec/catalog.js';
import { BatchWriter, type Batch } from '../src/protocol/batch.js';
import { BATCHES_PER_ACK, writeEvent, type HostEvent } from '../src/protocol/messages.js';
import type { StateChange } from '../src/replication/index.js';
import { idOf, keyOf, tagOf } from '../src/common/identity.js';

/** How many of the events that never coalesce are kept for a page that is not listening. */
const KEPT = { logged: 4096, frame: 256, error: 64 };
/** Of these, each says all that the ones before it did. */
const LATEST_ONLY = ['clock', 'inputCoverage'];
const FIRST_COMPACTION = 4096;
/** Messages are never dropped. Past this many, or this much, they wait with their senders. */
const MAX_MESSAGES = { count: 4096, bytes: 4_000_000 };

/** Events on their way to the page. While the page is blocked they wait here, and coalesce. */
export class Outbox {
  readonly #writer: BatchWriter;
  #events: HostEvent[] = [];
  #compactAt = FIRST_COMPACTION;
  #unacknowledged = 0;
  #wasBlocked = false;
  #messages = { count: 0, bytes: 0 };

  constructor(readonly catalog: Catalog) {
    this.#writer = new BatchWriter(catalog);
  }

  get size(): number {
    return this.#events.length;
  }

  get hasRoomForMessages(): boolean {
    return this.#messages.count < MAX_MESSAGES.count && this.#messages.bytes < MAX_MESSAGES.bytes;
  }

  push(event: HostEvent): void {
    if (event.kind === 'message') {
      this.#messages.count++;
      this.#messages.bytes += event.bytes;
    }
    if (this.#events.push(event) >= this.#compactAt) this.#compact();
  }

  acknowledge(): void {
    this.#unacknowledged -= BATCHES_PER_ACK;
  }

  /** The next batch, unless there is nothing to say or the page is behind. */
  take(): Batch | undefined {
    if (!this.#events.length) return undefined;
    if (this.#unacknowledged >= 2 * BATCHES_PER_ACK) return void (this.#wasBlocked = true);
    if (this.#wasBlocked) this.#compact();
    for (const event of this.#events) writeEvent(this.#writer, event);
    this.#events = [];
    this.#messages = { count: 0, bytes: 0 };
    this.#compactAt = FIRST_COMPACTION;
    this.#wasBlocked = false;
    this.#unacknowledged++;
    return this.#writer.take();
  }

  /** Works back from the newest event, keeping what the page needs to reach the present. */
  #compact(): void {
    const kept = new Set<HostEvent>();
    const successors = new Map<string, HostEvent>();
    const left = { ...KEPT };
    /** By peer, the time of its newest event. */
    const newest = new Map<number, number>();
    /** The peers for some of whose inputs there was no room. */
    const shortOfInputs = new Set<number>();
    // The page's ticks must not pass for exact without them.
    const noteDropped = (peer: number): void => {
      if (!shortOfInputs.has(peer))
        kept.add({ kind: 'inputsDropped', peer, time: newest.get(peer)! });
      shortOfInputs.add(peer);
    };
    let isLeaveAhead = false;
    for (const event of this.#events.reverse()) {
      isLeaveAhead ||= event.kind === 'leave';
      // The page tells its listeners at each leave, so what a message follows cannot wait for a state past that.
      if (event.kind === 'message' && isLeaveAhead) {
        successors.clear();
        isLeaveAhead = false;
      }
      if (event.kind === 'frame' || event.kind === 'error') {
        if (left[event.kind]-- > 0) kept.add(event);
        continue;
      }
      if (event.kind === 'transport') {
        if (!successors.has(`link ${event.link}`)) kept.add(event);
        successors.set(`link ${event.link}`, event);
        continue;
      }
      if ('time' in event)
        newest.set(event.peer, Math.max(event.time, newest.get(event.peer) ?? -Infinity));
      const isInput = 'revision' in event && event.revision !== undefined;
      if (event.kind === 'inputsDropped') {
        noteDropped(event.peer);
        continue;
      }
      if (event.kind === 'pastInput') {
        if (left.logged-- > 0) kept.add(event);
        else noteDropped(event.peer);
        continue;
      }
      const key = `${event.peer} ${this.#subjectOf(event)}`;
      const successor = successors.get(key);
      const stays =
        !successor ||
        (event.kind === 'state'
          ? this.#outlives(event, successor, left.logged > 0, kept)
          : !LATEST_ONLY.includes(event.kind));
      if (stays) {
        if (event.kind === 'state' && event.logged) left.logged--;
        kept.add(event);
        successors.set(key, event);
      } else if (isInput) noteDropped(event.peer);
    }
    this.#events = [...kept].reverse();
    this.#compactAt = Math.max(FIRST_COMPACTION, 2 * kept.size);
  }

  /** Whether a state stays although something later replaces it. If not, that inherits what matters. */
  #outlives(
    state: StateChange,
    successor: HostEvent,
    roomForLog: boolean,
    kept: Set<HostEvent>,
  ): boolean {
    if (state.logged && roomForLog) return true;
    if (successor.kind === 'state') {
      successor.teleported ||= state.teleported;
      successor.created ||= state.created;
      successor.isQuiet &&= state.isQuiet;
    } else if (state.created) {
      // The page never saw the object, so it need not hear that it went.
      kept.delete(successor);
    }
    return false;
  }

  #subjectOf(event: HostEvent): string {
    if (event.kind === 'remove') return keyOf(event.tag, event.id);
    if (event.kind !== 'state') return event.kind;
    return keyOf(tagOf(this.catalog.layoutOf(event.object), event.object), idOf(event.object));
  }
}
