import { ByteWriter } from '../../codec/byte-writer.js';
import { writeObject } from '../../codec/encode.js';
import type { AnyObject } from '../../codec/layout.js';
import type { Emit, MissCode } from '../events.js';
import { BARRIER, TICK_MARK_KEY, TYPES_KEY } from '../../common/internal-types.js';
import { MAX_TIMEOUT_MS } from '../../common/limits.js';
import { EnvelopeKind, type Receipt } from '../wire/message.js';
import { toTimestamp } from '../../common/timestamps.js';
import { encodePrerequisites, type Prerequisite } from '../wire/prerequisites.js';
import type { Audiences } from './audience.js';
import { Envelope, Recipient, type Addressee, type QueuedEnvelope } from './recipient.js';
import type { SendingLink, StreamQueue } from './sending-link.js';
import type { Store } from './store.js';

/** After an outage that falls just short of the timeout, a receipt takes a while yet. */
const PATIENCE_PAST_TIMEOUT_MS = 2000;
/** Viewers cannot answer, so they get a small message a few times, and a large one not at all. */
const FOR_VIEWERS = { ms: 1000, blocks: 4, envelopes: 256 };

/** Cancelled messages leave their prerequisites behind. After this many, those are made into one. */
const MAX_CANCELS = 256;

const writer = /* @__PURE__ */ new ByteWriter();

/** A message as the host hands it over. */
export interface OutgoingMessage {
  ticket: number;
  message: AnyObject;
  time: number;
  /** The numbers of the peers that it is for. */
  peers: number[];
  /** Those are everyone, so a viewer that we cannot hear may have it too. */
  isPublic: boolean;
}

export interface OutboxSettings {
  store: Store;
  links: ReadonlySet<SendingLink>;
  audiences: Audiences;
  timeoutMs: number;
  emit: Emit;
  /** Hands a link's streams any changes that are being held back. */
  flush(link: SendingLink, now: number): void;
}

/** One of a message's peers, with the number by which the host knows it. */
export interface Address {
  number: number;
  peer: Addressee;
  hasSeat: boolean;
}

/** A public envelope is for everyone who hears it, viewers too. */
type Publicity = { isPublic: boolean };

/**
 * Every message that some peer has yet to confirm. It belongs to no link, so a new link carries on
 * where the old one stopped. Each message ends in one `receipt` event for each of its peers.
 */
export class MessageOutbox {
  /** By `Addressee.key`. */
  readonly recipients = new Map<string, Recipient>();
  /** Recent public envelopes. */
  forViewers: { envelope: Envelope; until: number }[] = [];
  /** Counts changes, so that a stream knows when to look again. */
  version = 0;
  #nextNumber = 1;
  #lastPublic = 0;
  #serial = 0;

  constructor(readonly settings: OutboxSettings) {}

  send(outgoing: OutgoingMessage, addresses: Address[], now: number): void {
    const { catalog, dialect } = this.settings.store;
    const kind = EnvelopeKind[outgoing.message.type === BARRIER.name ? 'barrier' : 'message'];
    writer.at = 0;
    writer.u8(kind).varuint(++this.#serial);
    writeObject(writer.u32(toTimestamp(outgoing.time) >>> 0), outgoing.message, catalog, dialect);
    const message = { ticket: outgoing.ticket, bytes: writer.toBytes() };

    const recipients = addresses.map((address) => this.#recipientOf(address));
    // Send it as public only if no other peer has envelopes pending: that peer could take it and skip
    // those.
    const isPublic =
      outgoing.isPublic &&
      [...this.recipients.values()].every(
        (each) => !each.queue.length || recipients.includes(each),
      );
    this.#addPrerequisites(recipients, now, { isPublic });
    const envelope = this.#pack(message.bytes, now, { isPublic });
    recipients.forEach((recipient, at) =>
      recipient.add({ envelope, message, peer: addresses[at]!.number }, now),
    );
  }

  /** No more copies of it are sent, and it has no `receipt` events. */
  cancel(ticket: number, now: number): void {
    this.version++;
    for (const recipient of this.recipients.values()) {
      recipient.cancel(ticket);
      if (recipient.cancelCount >= MAX_CANCELS) this.#startOver(recipient, now);
    }
  }

  handleReceipt(peer: Addressee, receipt: Receipt, timestamp: number, now: number): void {
    const recipient = this.recipients.get(peer.key);
    if (!recipient) return;
    // Timestamps wrap, so one that only looks overtaken is believed after a silence.
    const isOvertaken = ((timestamp - (recipient.receiptTimestamp ?? timestamp)) | 0) < 0;
    if (isOvertaken && now - recipient.answeredAt < MAX_TIMEOUT_MS) return;
    const hasForgotten =
      receipt.delivered < recipient.delivered && timestamp !== recipient.receiptTimestamp;
    recipient.receiptTimestamp = timestamp;
    recipient.answeredAt = now;
    recipient.cancelCount = 0;
    this.version++;
    if (hasForgotten) return this.#startOver(recipient, now);

    recipient.delivered = Math.max(recipient.delivered, receipt.delivered);
    recipient.held = receipt.held;
    for (const queued of recipient.take(receipt.delivered))
      this.#settle(
        queued,
        receipt.refused.includes(queued.envelope.number) ? 'peer-refused' : undefined,
      );
  }

  /**
   * `former` had its seat before it. If that was another page, it may have had what was sent before it
   * left, so only the later messages pass on.
   */
  handleJoin(peer: Addressee, now: number, former = peer): void {
    const recipient = this.recipients.get(former.key);
    if (!recipient) return;
    if (former.key !== peer.key) {
      for (const queued of recipient.take(recipient.lastBeforeLeave))
        this.#settle(queued, 'peer-left');
      this.recipients.delete(former.key);
      this.recipients.set(peer.key, recipient);
      recipient.receiptTimestamp = undefined;
    }
    recipient.peer = peer;
    recipient.isAway = false;
    this.#startOver(recipient, now);
  }

  /** One who may return is waited for until the timeout, or for as long as it has a seat. */
  handleLeave(peer: Addressee, { mayReturn }: { mayReturn: boolean }, now: number): void {
    const recipient = this.recipients.get(peer.key);
    if (!recipient) return;
    if (!mayReturn || !recipient.queue.length) return this.#giveUp(recipient, 'peer-left');
    recipient.isAway = true;
    recipient.lastBeforeLeave = recipient.last;
    recipient.answeredAt = now;
    this.version++;
  }

  /** Whether some message has yet to be confirmed by a peer whom this link reaches. */
  isPendingOn(link: SendingLink, now: number): boolean {
    return [...this.recipients.values()].some(
      ({ queue, peer }) => queue.length && peer.isReachedBy(link, now),
    );
  }

  /** `pausedMs` is time for which we ourselves were not running. */
  expire(now: number, pausedMs: number): void {
    const { timeoutMs } = this.settings;
    for (const recipient of this.recipients.values()) {
      if (!recipient.queue.length) continue;
      // The links that reach it may have changed.
      this.version++;
      if (recipient.hasSeat) continue;
      if (recipient.peer.isExcused(now)) recipient.answeredAt = now - pausedMs;
      const silentMs = now - (recipient.answeredAt += pausedMs);
      if (recipient.isAway && silentMs > timeoutMs) this.#giveUp(recipient, 'peer-left');
      else if (silentMs > timeoutMs + PATIENCE_PAST_TIMEOUT_MS)
        this.#giveUp(recipient, 'peer-unreachable');
    }
    if (this.forViewers.length) this.version++;
    this.forViewers = this.forViewers.filter(({ until }) => until > now);
  }

  #recipientOf({ peer, hasSeat }: Address): Recipient {
    let recipient = this.recipients.get(peer.key);
    if (!recipient) this.recipients.set(peer.key, (recipient = new Recipient(peer, hasSeat)));
    return recipient;
  }

  /**
   * The recipient has dropped our state, so its messages are queued again, to be delivered after that
   * state. It tells duplicates by their serials.
   */
  #startOver(recipient: Recipient, now: number): void {
    const messages = recipient.reset().filter(({ message }) => message);
    if (messages.length) this.#addPrerequisites([recipient], now, { isPublic: false });
    for (const { message, peer } of messages)
      recipient.add(
        { envelope: this.#pack(message!.bytes, now, { isPublic: false }), message, peer },
        now,
      );
  }

  #giveUp(recipient: Recipient, code: MissCode): void {
    this.recipients.delete(recipient.peer.key);
    this.version++;
    for (const queued of recipient.reset()) this.#settle(queued, code);
  }

  #settle({ message, peer }: QueuedEnvelope, code: MissCode | undefined): void {
    if (message) this.settings.emit({ kind: 'receipt', ticket: message.ticket, peer: peer!, code });
  }

  /** Recipients who are reached in the same way, and were last told at the same moment, share a list. */
  #addPrerequisites(recipients: Recipient[], now: number, { isPublic }: Publicity): void {
    const { store } = this.settings;
    const revision = store.closeRevision();
    const groups = new Map<
      unknown,
      { links: SendingLink[]; since: number; members: Recipient[] }
    >();
    for (const recipient of recipients) {
      const since = recipient.revision;
      if (since === revision) continue;
      recipient.revision = revision;
      const links = recipient.peer.routesAmong(this.settings.links, now);
      for (const link of links) this.settings.flush(link, now);
      const isAlone = links.length === 1 && links[0]!.twoWay;
      const key = isAlone ? recipient : `${since} ${links.map(({ id }) => id).join()}`;
      if (!groups.get(key)?.members.push(recipient))
        groups.set(key, { links, since, members: [recipient] });
    }
    for (const { links, since, members } of groups.values()) {
      for (const bytes of encodePrerequisites(
        changesSince(since, revision, links, this.settings),
      )) {
        const envelope = this.#pack(bytes, now, {
          isPublic: isPublic && members.length === recipients.length,
        });
        for (const member of members) member.add({ envelope }, now);
      }
    }
  }

  #pack(bytes: Uint8Array, now: number, { isPublic }: Publicity): Envelope {
    const envelope = new Envelope(this.#nextNumber, bytes, isPublic ? this.#lastPublic : undefined);
    this.#nextNumber += envelope.blockCount;
    this.version++;
    if (!isPublic) return envelope;
    this.#lastPublic = envelope.number;
    if (envelope.blockCount <= FOR_VIEWERS.blocks && this.forViewers.length < FOR_VIEWERS.envelopes)
      this.forViewers.push({ envelope, until: now + FOR_VIEWERS.ms });
    return envelope;
  }
}

/** What has changed after one revision and up to another, that a receiver on these links is to have and may lack. */
function changesSince(
  since: number,
  upTo: number,
  links: SendingLink[],
  { store, audiences }: OutboxSettings,
): Prerequisite[] {
  const changes: Prerequisite[] = [];
  // The state that an old link delivered is gone if the peer has left since, so only a sole stream counts.
  const streams: StreamQueue[] = [];
  for (const { sendStreams } of links) for (const each of sendStreams) streams.push(each);
  const [stream] = streams;
  const keys = streams.length === 1 ? stream!.unacknowledgedKeys() : undefined;
  const entries = keys ? keys.map((key) => store.find(key)) : store.changesSince(since);
  for (const entry of entries) {
    if (!entry || entry.revision <= since) continue;
    const { key, tag, id, revision } = entry;
    // No receiver keeps these among its objects.
    if (key === TICK_MARK_KEY || key === TYPES_KEY) continue;
    const isRemoved = entry.kind === 'removal';
    if (links.some((link) => audiences.hides(link, key))) continue;
    if (isRemoved && links[0]?.isConfidential && !stream?.has(key)) continue;
    // One revision will do for all removals, which makes their list short.
    changes.push({ tag, id, revision: isRemoved ? upTo : revision, isRemoved });
  }
  return changes;
}
