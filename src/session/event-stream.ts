import type { AnyObject } from '../codec/layout.js';
import { idOf } from '../common/identity.js';

/**
 * The events since it was made, in order, for one reader. Breaking out of a loop over it ends it.
 *
 * When 1,024 events are unread, it discards all but each object's newest state, up to 256 earlier
 * states that were published with `history`, the last 64 errors, and every message, `join`, `leave`
 * and `remove`. Those keep growing, so close a stream that you no longer read. At 16 MB of unread
 * messages the game reports `limit-exceeded`, and further ones wait with their senders.
 */
export interface EventStream<E> extends AsyncIterableIterator<E> {
  /** Takes all that is waiting, without waiting itself. For calling once a frame. */
  drain(): E[];
  /** The same events as a stream. Cancelling it closes this. */
  toReadableStream(): ReadableStream<E>;
  /** Takes no more events. What is already waiting can still be read. */
  close(): void;
}

/** The part of an event that coalescing looks at. */
export interface AnyEvent {
  type: string;
  peer?: object;
  object?: AnyObject;
  message?: object;
}

/** What decides how long an event is kept for a reader who is behind. */
export interface Keeping {
  /** It is a state that was published with history. */
  logged?: boolean;
  /** It is a message, and takes about this much memory. */
  messageBytes?: number;
}

const FIRST_COMPACTION = 1024;
/** Of errors, and of a server's ticks. */
const KEPT_OF_A_KIND = 64;
const KEPT_LOGGED = 256;
/** Messages are never dropped, so past this much no more are taken until the reader catches up. */
const MAX_UNREAD_MESSAGE_BYTES = 16_000_000;

export class EventQueue<E extends AnyEvent> implements EventStream<E> {
  #events: E[] = [];
  #next = 0;
  #compactAt = FIRST_COMPACTION;
  #closed = false;
  #messageBytes = 0;
  readonly #sizes = new WeakMap<E, number>();
  readonly #logged = new WeakSet<E>();
  readonly #readers: ((result: IteratorResult<E>) => void)[] = [];

  constructor(
    readonly onClose: () => void,
    readonly onRoom: () => void,
  ) {}

  get isFull(): boolean {
    return this.#messageBytes > MAX_UNREAD_MESSAGE_BYTES;
  }

  /** Vue leaves an object with a tag unwrapped. A proxy would hide private fields. */
  get [Symbol.toStringTag](): string {
    return 'EventStream';
  }

  push(event: E, { logged, messageBytes }: Keeping): void {
    const reader = this.#readers.shift();
    if (reader) return reader({ value: event, done: false });
    if (logged) this.#logged.add(event);
    if (messageBytes) this.#sizes.set(event, messageBytes);
    this.#messageBytes += messageBytes ?? 0;
    if (this.#events.push(event) >= this.#compactAt) this.#compact();
  }

  next(): Promise<IteratorResult<E>> {
    const value = this.#events[this.#next];
    if (value) {
      // What has been read must not be kept by a reader who never quite catches up.
      if (2 * ++this.#next >= this.#events.length) this.#events = this.#takeUnread();
      this.#release(this.#sizes.get(value) ?? 0);
      return Promise.resolve({ value, done: false });
    }
    if (this.#closed) return Promise.resolve({ value: undefined, done: true });
    return new Promise((resolve) => this.#readers.push(resolve));
  }

  return(): Promise<IteratorResult<E>> {
    this.close();
    this.drain();
    return this.next();
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  drain(): E[] {
    const events = this.#takeUnread();
    this.#release(this.#messageBytes);
    return events;
  }

  toReadableStream(): ReadableStream<E> {
    let cancelled = false;
    return new ReadableStream<E>(
      {
        pull: async (controller) => {
          const { value, done } = await this.next();
          if (cancelled) return;
          if (done) controller.close();
          else controller.enqueue(value);
        },
        cancel: () => {
          cancelled = true;
          this.close();
        },
      },
      // Events wait in our queue, where they can coalesce.
      { highWaterMark: 0 },
    );
  }

  close(): void {
    this.#closed = true;
    this.onClose();
    for (const reader of this.#readers.splice(0)) reader({ value: undefined, done: true });
  }

  #takeUnread(): E[] {
    const events = this.#next ? this.#events.slice(this.#next) : this.#events;
    this.#events = [];
    this.#next = 0;
    return events;
  }

  #release(messageBytes: number): void {
    const wasFull = this.isFull;
    this.#messageBytes -= messageBytes;
    if (wasFull && !this.isFull) this.onRoom();
  }

  #compact(): void {
    const seen = new Map<object | undefined, Set<string>>();
    const counts = { error: 0, tick: 0 };
    let logged = 0;
    const isKept = (event: E): boolean => {
      const { type, peer, object } = event;
      if (type === 'error' || type === 'tick') return counts[type]++ < KEPT_OF_A_KIND;
      if (!object) return true;
      const keys = seen.get(peer) ?? new Set();
      const key = `${type} ${type === 'Unknown' ? String(object.tag) : ''} ${idOf(object)}`;
      const isNewest = !keys.has(key);
      seen.set(peer, keys.add(key));
      return isNewest || (this.#logged.has(event) && logged++ < KEPT_LOGGED);
    };
    this.#events = this.#takeUnread().reverse().filter(isKept).reverse();
    this.#compactAt = Math.max(FIRST_COMPACTION, 2 * this.#events.length);
  }
}
