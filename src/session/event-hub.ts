import { GameStateError, textOf } from '../codec/error.js';
import { EventQueue, type AnyEvent, type Keeping } from './event-stream.js';

/** The options of `waitFor`. By default it takes any event of the type, and waits for ever. */
export interface WaitOptions<E> {
  /** Events for which this is false are passed over. */
  filter?: (event: E) => boolean;
  /** Rejects with `timeout` after this long. */
  timeoutMs?: number;
  /** Rejects with the signal's reason. */
  signal?: AbortSignal;
}

const ORDINARY: Keeping = {};

export function closedError(what = 'game'): GameStateError {
  return new GameStateError('closed', `The ${what} has been closed`);
}

/** Hands each event to listeners, streams and waits, none of which can harm another. */
export class EventHub<E extends AnyEvent> {
  closed = false;
  /** Replaced and never changed, so that a listener may subscribe or unsubscribe while it runs. */
  readonly #listeners = new Map<string, { listener?: (event: E) => void }[]>();
  readonly #queues = new Set<EventQueue<E>>();
  readonly #waits = new Set<(reason: unknown) => void>();

  /** `onRoom` is called when `isFull` may have become false. */
  constructor(
    readonly onListenerError: (error: GameStateError) => void,
    readonly onRoom = (): void => undefined,
  ) {}

  /** Whether some stream has as many unread messages as it may. */
  get isFull(): boolean {
    for (const queue of this.#queues) if (queue.isFull) return true;
    return false;
  }

  isHeard(type: string): boolean {
    return this.#queues.size > 0 || !!this.#listeners.get(type)?.length;
  }

  on(type: string, listener: (event: E) => void): () => void {
    const subscription: { listener?: (event: E) => void } = { listener };
    this.#listeners.set(type, [...(this.#listeners.get(type) ?? []), subscription]);
    return () => {
      subscription.listener = undefined;
      this.#listeners.set(
        type,
        this.#listeners.get(type)?.filter((other) => other !== subscription) ?? [],
      );
    };
  }

  stream(signal?: AbortSignal): EventQueue<E> {
    const abort = (): void => void queue.return();
    const queue: EventQueue<E> = new EventQueue(() => {
      this.#queues.delete(queue);
      signal?.removeEventListener('abort', abort);
      this.onRoom();
    }, this.onRoom);
    this.#queues.add(queue);
    signal?.addEventListener('abort', abort);
    if (this.closed || signal?.aborted) queue.close();
    return queue;
  }

  waitFor(type: string, { filter, timeoutMs = Infinity, signal }: WaitOptions<E>): Promise<E> {
    let cleanUp = (): void => undefined;
    const settling = new Promise<E>((resolve, reject) => {
      signal?.throwIfAborted();
      if (this.closed) throw closedError();
      const abort = (): void => reject(signal!.reason);
      const expire = (): void =>
        reject(new GameStateError('timeout', `No '${type}' event within ${timeoutMs} ms`));
      const timer = timeoutMs < 2 ** 31 ? setTimeout(expire, timeoutMs) : undefined;
      const off = this.on(type, (event) => {
        try {
          if (filter?.(event) ?? true) resolve(event);
        } catch (error) {
          reject(error);
        }
      });
      signal?.addEventListener('abort', abort);
      this.#waits.add(reject);
      cleanUp = () => {
        off();
        clearTimeout(timer);
        signal?.removeEventListener('abort', abort);
        this.#waits.delete(reject);
      };
    });
    return settling.finally(() => cleanUp());
  }

  emit(event: E, keeping = ORDINARY): void {
    for (const queue of this.#queues) queue.push(event, keeping);
    let failures: unknown[] | undefined;
    for (const { listener } of this.#listeners.get(event.type) ?? []) {
      try {
        if (!this.closed) listener?.(event);
      } catch (cause) {
        (failures ??= []).push(cause);
      }
    }
    for (const cause of failures ?? []) {
      const error = new GameStateError(
        'listener-failed',
        `A '${event.type}' listener threw: ${textOf(cause)}`,
        { cause },
      );
      // Reporting to the listener that just threw would never end.
      if (event.type === 'error') console.error(error);
      else this.onListenerError(error);
    }
  }

  /** Pending waits reject with `reason`. */
  close(reason: GameStateError): void {
    this.closed = true;
    this.#listeners.clear();
    for (const queue of this.#queues) queue.close();
    for (const reject of this.#waits) reject(reason);
  }
}
