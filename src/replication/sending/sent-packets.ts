import { PACKET_WINDOW, type PacketRange } from '../wire/feedback.js';
import { sequenceDistance } from '../wire/packet.js';
import { TIMESTAMPS_PER_MS } from '../../common/timestamps.js';
import type { BlockRange } from './transfer.js';
import type { Update } from './update-queue.js';

/** What went into one packet. */
export interface Contents {
  sequence: number;
  updates: Update[];
  blocks: BlockRange[];
  /** Its inputs, whose updates may be gone by the time of the ack. */
  inputs: { key: string; revision: number }[];
}

/** RFC 9002, section 6.1.1: a packet is lost once one this many later has arrived. */
const REORDERING = 3;

/** A stream's recent packets, so that feedback about one can be traced to what it held. */
export class SentPackets {
  /** The sequence number of the next packet, which on the wire wraps at 16 bits. */
  next = 0;
  /** A ring. */
  readonly #timestamps = new Uint32Array(PACKET_WINDOW);
  /** By sequence number. They go once they are acknowledged, or repaired on request. */
  readonly #contents = new Map<number, Contents>();
  /** Packets before this have been acknowledged or declared lost. */
  #judgedUpTo = 0;

  add(timestamp: number, contents: Contents | undefined): void {
    this.#timestamps[this.next % PACKET_WINDOW] = timestamp;
    this.#contents.delete(this.next - PACKET_WINDOW);
    if (contents) this.#contents.set(this.next, contents);
    this.next++;
  }

  /** Takes an ack's ranges. A packet that is declared lost can still be acknowledged later. */
  acknowledge(ranges: PacketRange[]): { arrived: Contents[]; lost: Contents[] } {
    const arrived = this.take(ranges);
    const lost: Contents[] = [];
    let newest = -1;
    for (const range of ranges) newest = Math.max(newest, this.#unwrap(range)[1] - 1);
    this.#judgedUpTo = Math.max(this.#judgedUpTo, this.#oldest);
    for (; this.#judgedUpTo <= newest - REORDERING; this.#judgedUpTo++) {
      const contents = this.#contents.get(this.#judgedUpTo);
      if (contents) lost.push(contents);
    }
    return { arrived, lost };
  }

  /** The contents of these packets, each of which is given out once. */
  take(ranges: PacketRange[]): Contents[] {
    const taken: Contents[] = [];
    for (const range of ranges) {
      const [first, end] = this.#unwrap(range);
      for (let sequence = Math.max(first, this.#oldest); sequence < end; sequence++) {
        const contents = this.#contents.get(sequence);
        if (!contents) continue;
        taken.push(contents);
        this.#contents.delete(sequence);
      }
    }
    return taken;
  }

  /** Whether a range starts with a packet that was sent, and is no longer remembered. */
  hasForgotten(range: PacketRange): boolean {
    const [first] = this.#unwrap(range);
    return first >= 0 && first < this.#oldest;
  }

  /**
   * The longest that a receiver can honestly have held the packet with this time as its newest: until
   * the next but one was sent. Nothing if no packet that we remember had that time.
   */
  longestHoldMs(echoTimestamp: number): number | undefined {
    for (let sequence = this.next - 1; sequence >= this.#oldest; sequence--) {
      const timestamp = this.#timestamps[sequence % PACKET_WINDOW]!;
      if (timestamp !== echoTimestamp) continue;
      if (sequence + 2 >= this.next) return Infinity;
      return (
        ((this.#timestamps[(sequence + 2) % PACKET_WINDOW]! - timestamp) >>> 0) / TIMESTAMPS_PER_MS
      );
    }
    return undefined;
  }

  get #oldest(): number {
    return Math.max(0, this.next - PACKET_WINDOW);
  }

  /** A range that runs past the last packet sent is false, and becomes an empty one. */
  #unwrap({ first, count }: PacketRange): [first: number, end: number] {
    const start = this.next - 1 - sequenceDistance(first, this.next - 1);
    return start + count <= this.next ? [start, start + count] : [-1, -1];
  }
}
