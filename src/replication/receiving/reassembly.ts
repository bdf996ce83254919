import {
  MAX_OBJECT_BYTES,
  MAX_PAYLOAD_BYTES,
  MAX_REASSEMBLIES,
  MAX_REASSEMBLY_BYTES,
  overLimit,
} from '../../common/limits.js';
import type { Fragment } from '../wire/fragment.js';
import { BlockBuffer } from './block-buffer.js';

/** At a limit, a payload that has been idle this long makes way for a new one. */
const STALE_MS = 1000;
const EXPIRY_MS = 120_000;
const REMEMBERED = 1024;
/** As a Progress record says them. */
const ALL = new Uint8Array();
const NONE = Uint8Array.of(0);

interface Unfinished {
  blocks: BlockBuffer;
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
    fragment: Fragment,
    stream: number,
    now: number,
    take: (payload: Uint8Array) => boolean,
  ): Uint8Array {
    const { transfer, totalBytes } = fragment;
    const key = `${stream}:${transfer}`;
    if (this.#done.has(key)) return ALL;
    if (totalBytes > MAX_PAYLOAD_BYTES) throw overLimit('bytes in one object', MAX_OBJECT_BYTES);

    const known = this.#partials.get(key)?.blocks;
    if (!known) this.#makeRoom(totalBytes, now);
    const blocks = known ?? new BlockBuffer(totalBytes);
    blocks.add(fragment);
    if (!known) this.#bytes += totalBytes;
    this.#partials.delete(key);
    this.#partials.set(key, { blocks, touchedAt: now });
    if (!blocks.isWhole) return blocks.received;

    this.#discard(key);
    if (!take(blocks.bytes)) return NONE;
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

  #makeRoom(total: number, now: number): void {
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
  }

  #discard(key: string): void {
    this.#bytes -= this.#partials.get(key)!.blocks.bytes.length;
    this.#partials.delete(key);
  }
}
