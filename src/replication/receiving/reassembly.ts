import { badBytes } from '../../codec/error.js';
import { MAX_OBJECT_BYTES, MAX_REASSEMBLIES, MAX_REASSEMBLY_BYTES, overLimit } from '../limits.js';
import { BLOCK_BYTES, hasBit, type Fragment } from '../wire/fragment.js';

/** An object of the largest size, with its time and records. */
const MAX_PAYLOAD_BYTES = MAX_OBJECT_BYTES + 1024;
/** At a limit, a payload that has been idle this long makes way for a new one. */
const STALE_MS = 1000;
const EXPIRY_MS = 120_000;
const REMEMBERED = 1024;
/** As a Progress record says them. */
const ALL = new Uint8Array();
const NONE = Uint8Array.of(0);

interface Unfinished {
  payload: Uint8Array;
  received: Uint8Array;
  missing: number;
  touchedAt: number;
}

/** Puts one peer's fragments back together, in bounded memory. */
export class Reassembly {
  /** Least recently touched first. */
  readonly #partials = new Map<string, Unfinished>();
  readonly #done = new Set<string>();
  #bytes = 0;

  /**
   * Returns which blocks of the transfer we hold. The fragment that completes it calls `take`, which
   * says whether its state is now held. If not, we claim no block, so that it is sent again.
   */
  add(
    { transfer, totalBytes: total, firstBlock: first, blocks }: Fragment,
    stream: number,
    now: number,
    take: (payload: Uint8Array) => boolean,
  ): Uint8Array {
    const key = `${stream}:${transfer}`;
    if (this.#done.has(key)) return ALL;
    if (total > MAX_PAYLOAD_BYTES) throw overLimit('bytes in one object', MAX_OBJECT_BYTES);

    const size = blocks.length;
    const end = first * BLOCK_BYTES + size;
    const known = this.#partials.get(key);
    if (
      !size ||
      end > total ||
      (end < total && size % BLOCK_BYTES) ||
      total !== (known?.payload.length ?? total)
    ) {
      throw badBytes(
        'malformed',
        first * BLOCK_BYTES,
        `whole blocks of ${total} bytes`,
        `${size} bytes ending at ${end}`,
      );
    }
    const partial = known ?? this.#begin(total, now);
    partial.payload.set(blocks, first * BLOCK_BYTES);
    for (let block = first; block * BLOCK_BYTES < end; block++) {
      if (!hasBit(partial.received, block)) partial.missing--;
      partial.received[block >> 3]! |= 1 << (block & 7);
    }
    partial.touchedAt = now;
    this.#partials.delete(key);
    this.#partials.set(key, partial);
    if (partial.missing) return partial.received;

    this.#discard(key);
    if (!take(partial.payload)) return NONE;
    if (this.#done.size >= REMEMBERED) this.#done.clear();
    this.#done.add(key);
    return ALL;
  }

  /** State has been let go of, so a transfer that comes again must be read again. */
  forgetFinished(): void {
    this.#done.clear();
  }

  expire(now: number): void {
    for (const [key, { touchedAt }] of this.#partials) {
      if (now - touchedAt > EXPIRY_MS) this.#discard(key);
    }
  }

  #begin(total: number, now: number): Unfinished {
    for (const [key, { touchedAt }] of this.#partials) {
      const tooMany = this.#partials.size >= MAX_REASSEMBLIES;
      if (!tooMany && this.#bytes + total <= MAX_REASSEMBLY_BYTES) break;
      if (now - touchedAt < STALE_MS) {
        throw tooMany
          ? overLimit('objects in fragments at once', MAX_REASSEMBLIES)
          : overLimit('bytes in fragments at once', MAX_REASSEMBLY_BYTES);
      }
      this.#discard(key);
    }
    this.#bytes += total;
    const missing = Math.ceil(total / BLOCK_BYTES);
    return {
      payload: new Uint8Array(total),
      received: new Uint8Array(Math.ceil(missing / 8)),
      missing,
      touchedAt: now,
    };
  }

  #discard(key: string): void {
    this.#bytes -= this.#partials.get(key)!.payload.length;
    this.#partials.delete(key);
  }
}
