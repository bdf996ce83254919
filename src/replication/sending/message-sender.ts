import type { ByteWriter } from '../../codec/byte-writer.js';
import { BLOCK_BYTES } from '../wire/fragment.js';
import { WINDOW_BLOCKS, writeEnvelopePart, type Addressing } from '../wire/message.js';
import type { Delivery } from './delivery.js';
import type { MessageOutbox } from './message-outbox.js';
import type { Envelope, Recipient } from './recipient.js';
import type { SendingLink } from './sending-link.js';

/** No more blocks than this are on their way to one recipient. */
const MAX_IN_FLIGHT = 256;
/**
 * While few are in flight, a small envelope is sent again without waiting a round trip to learn of a
 * loss. The copy rides on any packet from `rideMs` on, and gets one of its own at `dueMs`.
 */
const EARLY_COPIES = { count: 2, rideMs: 15, dueMs: 60, fewEnvelopes: 32 };
/** A recipient who has not answered for this long is sent one block at a time, until it does. */
const SILENCE_MS = 1000;
const PROBE_GAP_MS = 150;
/** Leaves room for a block in any packet. The rest are named in a later copy. */
const MAX_NAMED = 64;
const HEADING_BYTES = 32;
const NAME_BYTES = 9;

/** How often one block has gone out on this stream. */
interface Flight {
  sends: number;
  sentAt: number;
}

/** A block that someone lacks. It may ride on a packet from `rideAt`, and is worth one at `dueAt`. */
type Visit = (
  envelope: Envelope,
  block: number,
  rideAt: number,
  dueAt: number,
  recipient?: Recipient,
) => void;

/** The blocks of an envelope that are ready to go, and who lacks them. `sends` is that of the first. */
interface Wanted {
  envelope: Envelope;
  sends: number;
  blocks: Set<number>;
  recipients: Recipient[];
}

const UNSENT: Flight = { sends: 0, sentAt: -Infinity };

/** Decides which blocks of the outbox one stream sends, and when it sends them again. */
export class MessageSender {
  readonly #flights = new WeakMap<Envelope, Flight[]>();
  #due = Infinity;
  /** The outbox's version when `#due` was worked out. */
  #version = 0;

  constructor(
    readonly outbox: MessageOutbox,
    readonly link: SendingLink,
    readonly delivery: Delivery,
  ) {}

  dueAt(now: number): number {
    if (this.#version === this.outbox.version) return this.#due;
    this.#version = this.outbox.version;
    this.#due = Infinity;
    this.#forEachLacking(
      now,
      (_envelope, _block, _rideAt, dueAt) => (this.#due = Math.min(this.#due, dueAt)),
    );
    return this.#due;
  }

  /** Writes the oldest blocks that are ready. It begins none past `softEnd`, and stays within `end`. */
  write(writer: ByteWriter, softEnd: number, end: number, now: number): void {
    if (this.dueAt(now) === Infinity) return;
    const ready = new Map<Envelope, Wanted>();
    this.#forEachLacking(now, (envelope, block, rideAt, _dueAt, recipient) => {
      if (rideAt > now) return;
      let wanted = ready.get(envelope);
      if (!wanted) {
        const { sends } = this.#flightOf(envelope, block);
        ready.set(envelope, (wanted = { envelope, sends, blocks: new Set(), recipients: [] }));
      }
      wanted.blocks.add(block);
      if (recipient && wanted.recipients.at(-1) !== recipient) wanted.recipients.push(recipient);
    });
    if (!ready.size) return;
    this.#version = -1;
    // The least sent go first, so that one who never confirms cannot keep the others waiting.
    const ordered = [...ready.values()].sort(
      (a, b) => a.sends - b.sends || a.envelope.number - b.envelope.number,
    );
    for (const { envelope, blocks, recipients } of ordered) {
      const addressing = this.#addressingOf(envelope, recipients, now);
      for (const first of blocks) {
        if (
          writer.at >= softEnd ||
          !this.#writeRun(writer, end, envelope, addressing, first, blocks, now)
        )
          return;
      }
    }
  }

  /** Writes the `blocks` that follow on from `first`, and takes them out. Returns false if none fits. */
  #writeRun(
    writer: ByteWriter,
    end: number,
    envelope: Envelope,
    addressing: Addressing,
    first: number,
    blocks: Set<number>,
    now: number,
  ): boolean {
    const { number, bytes } = envelope;
    const room = end - writer.at - HEADING_BYTES - NAME_BYTES * addressing.named.size;
    const runUpTo = (block: number): Uint8Array =>
      bytes.subarray(first * BLOCK_BYTES, block * BLOCK_BYTES);
    const flights = this.#flights.get(envelope) ?? [];
    this.#flights.set(envelope, flights);
    let next = first;
    for (; blocks.has(next) && runUpTo(next + 1).length <= room; next++) {
      blocks.delete(next);
      flights[next] = { sends: (flights[next]?.sends ?? 0) + 1, sentAt: now };
    }
    if (next === first) return false;
    writeEnvelopePart(writer, {
      ...addressing,
      number,
      totalBytes: bytes.length,
      firstBlock: first,
      blocks: runUpTo(next),
    });
    return true;
  }

  #flightOf(envelope: Envelope, block: number): Flight {
    return this.#flights.get(envelope)?.[block] ?? UNSENT;
  }

  /** Those whom this link reaches. A two-way link does not look through all of a server's players. */
  #recipients(now: number): Recipient[] {
    const { link, outbox } = this;
    if (!link.twoWay)
      return [...outbox.recipients.values()].filter(({ peer }) => peer.isReachedBy(link, now));
    const found: Recipient[] = [];
    for (const { owner } of link.receiveStreams) {
      const recipient = outbox.recipients.get(owner.key);
      if (recipient && !found.includes(recipient)) found.push(recipient);
    }
    return found;
  }

  #forEachLacking(now: number, visit: Visit): void {
    for (const recipient of this.#recipients(now))
      if (recipient.queue.length && !recipient.isAway)
        this.#forEachLackingTo(recipient, now, visit);
    for (const { envelope } of this.link.twoWay ? [] : this.outbox.forViewers) {
      for (let block = 0; block < envelope.blockCount; block++) {
        const { sends, sentAt } = this.#flightOf(envelope, block);
        if (sends <= EARLY_COPIES.count)
          visit(envelope, block, sentAt + EARLY_COPIES.rideMs, sentAt + EARLY_COPIES.dueMs);
      }
    }
  }

  #forEachLackingTo(recipient: Recipient, now: number, visit: Visit): void {
    const { queue, held } = recipient;
    const timeoutMs = this.delivery.receiptTimeoutMs;
    const isSilent = now - recipient.answeredAt > SILENCE_MS + timeoutMs;
    let window = WINDOW_BLOCKS;
    let inFlight = 0;
    let span = 0;
    for (const { envelope, isRelinked } of queue) {
      if ((window -= envelope.blockCount) < 0) break;
      const getsEarlyCopies =
        envelope.blockCount === 1 && queue.length <= EARLY_COPIES.fewEnvelopes;
      for (let block = 0; block < envelope.blockCount; block++) {
        const number = envelope.number + block;
        while (span < held.length && held[span]![1] <= number) span++;
        const isHeld = span < held.length && held[span]![0] <= number;
        if (isHeld && (block || !isRelinked)) continue;
        const { sends, sentAt } = this.#flightOf(envelope, block);
        if (isSilent)
          return visit(envelope, block, sentAt + PROBE_GAP_MS, sentAt + PROBE_GAP_MS, recipient);
        if (getsEarlyCopies && sends <= EARLY_COPIES.count)
          visit(
            envelope,
            block,
            sentAt + EARLY_COPIES.rideMs,
            sentAt + EARLY_COPIES.dueMs,
            recipient,
          );
        else visit(envelope, block, sentAt + timeoutMs, sentAt + timeoutMs, recipient);
        if (++inFlight === MAX_IN_FLIGHT) return;
      }
    }
    if (inFlight) return;
    // It holds all, and has yet to say that it has handed it on. A copy makes it answer.
    const { envelope } = queue[0]!;
    const due = Math.max(this.#flightOf(envelope, 0).sentAt, recipient.answeredAt) + timeoutMs;
    visit(envelope, 0, due, due, recipient);
  }

  /** Behind an SFU, a public envelope names only those for whom the last public one is not the one before. */
  #addressingOf(envelope: Envelope, wanting: Recipient[], now: number): Addressing {
    const others = this.link.twoWay ? undefined : envelope.previousPublic;
    const all = new Map<number, number>();
    const named = new Set<number>();
    for (const recipient of this.link.twoWay ? this.#recipients(now) : envelope.previous.keys()) {
      const { peer, delivered } = recipient;
      const previous = envelope.previous.get(recipient);
      if (previous === undefined) continue;
      // A peer can claim another's instance, and must not make that one skip an envelope.
      all.set(peer.instance, Math.max(previous, all.get(peer.instance) ?? 0));
      if (previous !== others || !previous || !delivered) named.add(peer.instance);
    }
    const fits = named.size <= MAX_NAMED;
    if (fits && named.size === all.size) return { named: all, others };
    const instances = fits
      ? [...named]
      : wanting.slice(0, MAX_NAMED).map(({ peer }) => peer.instance);
    return {
      named: new Map(instances.map((instance) => [instance, all.get(instance)!])),
      others: fits ? others : undefined,
    };
  }
}
