import { MAX_TIMEOUT_MS } from '../../common/limits.js';
import { digestOf, encodeCheckpoint, encodeReplay } from '../wire/inputs.js';
import type { Item } from './update-queue.js';

const KEPT_MS = MAX_TIMEOUT_MS + 5000;
const MAX_INPUTS = 16_384;
const MAX_BYTES = 2_000_000;
/** One request is answered with about this much. The receiver then asks for the rest. */
const REPLAY_BYTES = 8000;

interface Input extends Pick<Item, 'kind' | 'key' | 'revision' | 'time' | 'bytes'> {
  previous: number;
}

/** The chain of inputs that `wire/inputs.ts` draws, from the sender's side. */
export class InputLog {
  /** By revision, oldest first. */
  readonly #inputs = new Map<number, Input>();
  /** By key, the revision of each object whose newest state is an input. */
  readonly #newest = new Map<string, number>();
  #digest = 0;
  #last = 0;
  #bytes = 0;
  #prunedAt = -Infinity;

  /** The chain so far, for a new stream. The inputs that it may not see stay as gaps. */
  fork(isVisible: (input: Pick<Item, 'kind' | 'key'>) => boolean): InputLog {
    const fork = new InputLog();
    for (const input of this.#inputs.values()) if (isVisible(input)) fork.#keep(input);
    fork.#last = this.#last;
    return fork;
  }

  /** To be told of every change, in order, and of all states in a new stream's snapshot. */
  note(item: Item): void {
    if (!item.logged && !this.#newest.size) return;
    const { kind, key, revision, time, bytes, logged } = item;
    const current = logged && kind === 'state' ? revision : undefined;
    this.#digest ^= digestOf(key, this.#newest.get(key)) ^ digestOf(key, current);
    if (current === undefined) this.#newest.delete(key);
    else this.#newest.set(key, current);

    if (!logged || revision <= this.#last) return;
    this.#keep({ kind, key, revision, time, bytes, previous: this.#last });
    this.#last = revision;
    const isFull = this.#inputs.size > MAX_INPUTS || this.#bytes > MAX_BYTES;
    if (isFull || time - this.#prunedAt > 1000) this.#prune(time);
  }

  inputBefore(revision: number): number | undefined {
    return this.#inputs.get(revision)?.previous;
  }

  /** The record to send after a tick mark. An old mark, in a snapshot, cannot speak for later inputs. */
  checkpointAt(mark: Item): Uint8Array {
    const isCurrent = mark.revision > this.#last;
    return encodeCheckpoint(
      mark,
      isCurrent ? { lastInput: this.#last, digest: this.#digest } : undefined,
    );
  }

  /** The first inputs after one revision and up to another, as far as they carry the chain on. */
  replay(after: number, upTo: number, isQueued: (key: string) => boolean): Item[] {
    const items: Item[] = [];
    let reached = after;
    let room = REPLAY_BYTES;
    for (const { revision, time, bytes, previous } of this.#inputs.values()) {
      if (revision <= after) continue;
      if (previous > reached || reached >= upTo || room <= 0) break;
      const key = `replay ${revision}`;
      if (!isQueued(key))
        items.push({
          kind: 'replay',
          key,
          revision,
          time,
          logged: true,
          bytes: encodeReplay(bytes),
        });
      reached = revision;
      room -= bytes.length;
    }
    return items;
  }

  #keep(input: Input): void {
    this.#inputs.set(input.revision, input);
    this.#bytes += input.bytes.length;
  }

  #prune(now: number): void {
    this.#prunedAt = now;
    for (const { revision, time, bytes } of this.#inputs.values()) {
      const hasRoom = this.#inputs.size < 0.9 * MAX_INPUTS && this.#bytes < 0.9 * MAX_BYTES;
      if (hasRoom && now - time < KEPT_MS) return;
      this.#inputs.delete(revision);
      this.#bytes -= bytes.length;
    }
  }
}
