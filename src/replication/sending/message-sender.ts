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
  /** The last call of `write` that found it ready to go. */
  readyIn: number;
}

/** One envelope on this stream. */
interface SentEnvelope {
  readonly envelope: Envelope;
  /** By block. */
  readonly flights: Flight[];
  /** As for a flight. The rest is of that call: who lacks it, and the `sends` of its first ready block. */
  readyIn: number;
  wanting: Recipient[];
  sends: number;
}

/** A block that someone lacks. It may ride on a packet from `rideAt`, and is worth one at `dueAt`. */
type Visit = (
  sent: SentEnvelope,
  flight: Flight,
  rideAt: number,
  dueAt: number,
  recipient?: Recipient,
) => void;

/** Decides which blocks of the outbox one stream sends, and when it sends them again. */
export class MessageSender {
  readonly #sent = new WeakMap<Envelope, SentEnvelope>();
  #writeCount = 0;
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
      (_sent, _flight, _rideAt, dueAt) => (this.#due = Math.min(this.#due, dueAt)),
    );
    return this.#due;
  }

  /** Writes the oldest blocks that are ready. It begins none past `softEnd`, and stays within `end`. */
  write(writer: ByteWriter, softEnd: number, end: number, now: number): void {
    if (this.dueAt(now) === Infinity) return;
    const call = ++this.#writeCount;
    const ready: SentEnvelope[] = [];
    this.#forEachLacking(now, (sent, flight, rideAt, _dueAt, recipient) => {
      if (rideAt > now) return;
      if (sent.readyIn !== call) {
        ready.push(sent);
        sent.wanting = [];
        sent.sends = flight.sends;
      }
      sent.readyIn = flight.readyIn = call;
      if (recipient && sent.wanting.at(-1) !== recipient) sent.wanting.push(recipient);
    });
    // A time that has come with nothing ready is stale: the recipient has gone silent since.
    if (!ready.length && this.#due > now) return;
    this.#version = -1;
    // The least sent go first, so that one who never confirms cannot keep the others waiting.
    ready.sort((a, b) => a.sends - b.sends || a.envelope.number - b.envelope.number);
    for (const sent of ready) {
      const addressing = this.#addressingOf(sent, now);
      for (let block = 0; block < sent.flights.length; block++) {
        if (sent.flights[block]!.readyIn !== call) continue;
        if (writer.at >= softEnd || !this.#writeRun(writer, end, sent, addressing, block, now))
          return;
      }
    }
  }

  /** Writes the ready blocks from `first` on, which are then ready no more. Returns false if none fits. */
  #writeRun(
    writer: ByteWriter,
    end: number,
    { envelope, flights, readyIn }: SentEnvelope,
    { named, others }: Addressing,
    first: number,
    now: number,
  ): boolean {
    const { number, bytes, blockCount } = envelope;
    const start = first * BLOCK_BYTES;
    const limit = start + end - writer.at - HEADING_BYTES - NAME_BYTES * named.size;
    let next = first;
    for (let flight; (flight = flights[next])?.readyIn === readyIn; next++) {
      if (Math.min(bytes.length, (next + 1) * BLOCK_BYTES) > limit) break;
      flight!.sends++;
      flight!.sentAt = now;
      flight!.readyIn = 0;
    }
    if (next === first) return false;
    const blocks = next - first === blockCount ? bytes : bytes.subarray(start, next * BLOCK_BYTES);
    const totalBytes = bytes.length;
    writeEnvelopePart(writer, { named, others, number, totalBytes, firstBlock: first, blocks });
    return true;
  }

  #sentOf(envelope: Envelope): SentEnvelope {
    let sent = this.#sent.get(envelope);
    if (sent) return sent;
    sent = { envelope, flights: [], readyIn: 0, wanting: [], sends: 0 };
    while (sent.flights.length < envelope.blockCount)
      sent.flights.push({ sends: 0, sentAt: -Infinity, readyIn: 0 });
    this.#sent.set(envelope, sent);
    return sent;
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
      const sent = this.#sentOf(envelope);
      for (const flight of sent.flights) {
        const { sends, sentAt } = flight;
        if (sends <= EARLY_COPIES.count)
          visit(sent, flight, sentAt + EARLY_COPIES.rideMs, sentAt + EARLY_COPIES.dueMs);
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
      const sent = this.#sentOf(envelope);
      const getsEarlyCopies =
        envelope.blockCount === 1 && queue.length <= EARLY_COPIES.fewEnvelopes;
      for (let block = 0; block < envelope.blockCount; block++) {
        const number = envelope.number + block;
        while (span < held.length && held[span]![1] <= number) span++;
        const isHeld = span < held.length && held[span]![0] <= number;
        if (isHeld && (block || !isRelinked)) continue;
        const flight = sent.flights[block]!;
        const { sends, sentAt } = flight;
        const isEarly = !isSilent && getsEarlyCopies && sends <= EARLY_COPIES.count;
        const dueAt = sentAt + (isSilent ? PROBE_GAP_MS : isEarly ? EARLY_COPIES.dueMs : timeoutMs);
        visit(sent, flight, isEarly ? sentAt + EARLY_COPIES.rideMs : dueAt, dueAt, recipient);
        if (isSilent) return;
        if (++inFlight === MAX_IN_FLIGHT) return;
      }
    }
    if (inFlight) return;
    // It holds all, and has yet to say that it has handed it on. A copy makes it answer.
    const sent = this.#sentOf(queue[0]!.envelope);
    const flight = sent.flights[0]!;
    const due = Math.max(flight.sentAt, recipient.answeredAt) + timeoutMs;
    visit(sent, flight, due, due, recipient);
  }

  /** Behind an SFU, a public envelope names only those for whom the last public one is not the one before. */
  #addressingOf({ envelope, wanting }: SentEnvelope, now: number): Addressing {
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
