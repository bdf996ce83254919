import { blocksIn, type BlockSpan } from '../wire/message.js';
import type { SendingLink } from './sending-link.js';

/** A peer, as the half that sends to it sees it. */
export interface Addressee {
  /** The same for as long as it is the same `GameState`, even if it leaves and returns. */
  readonly key: string;
  readonly instance: number;
  /** Whether what we send on this link is our way to it. */
  isReachedBy(link: SendingLink, now: number): boolean;
  /** Those of these links that are. */
  routesAmong<Link extends SendingLink>(links: ReadonlySet<Link>, now: number): Link[];
  /** Whether its silence may be the fault of our own connection. */
  isExcused(now: number): boolean;
}

/** One call of `send`. */
export interface Message {
  /** The host's own name for it. */
  ticket: number;
  /** As an envelope holds it. */
  bytes: Uint8Array;
}

/** A message, or the prerequisites of one, under its number. */
export class Envelope {
  readonly blockCount: number;
  /** Those who still lack it, each with the envelope that comes before it for them. */
  readonly previous = new Map<Recipient, number>();

  /** `previousPublic` is given if it is for everyone who hears it. */
  constructor(
    readonly number: number,
    readonly bytes: Uint8Array,
    public previousPublic: number | undefined,
  ) {
    this.blockCount = blocksIn(bytes.length);
  }
}

export interface QueuedEnvelope {
  envelope: Envelope;
  /** Both are absent for prerequisites. `peer` is the number that the host addressed it to. */
  message?: Message;
  peer?: number;
  /** The envelope before it was taken out, which a recipient that holds it already must be told. */
  isRelinked?: boolean;
}

/** What we owe one peer, and what it has said that it has. */
export class Recipient {
  /** In order. */
  queue: QueuedEnvelope[] = [];
  /** The last envelope that it was given, or 0 if the next starts afresh. */
  last = 0;
  /** It has been told to wait for all state up to this revision. */
  revision = 0;
  /** As in its newest receipt. */
  delivered = 0;
  held: BlockSpan[] = [];
  receiptTimestamp?: number;
  /** When it last answered, or was first given something to answer. */
  answeredAt = 0;
  /** It has left, and a new link may yet bring it back. */
  isAway = false;
  /** The last envelope that it was given before it left. */
  lastBeforeLeave = 0;
  /** How many messages have been taken out since it last answered. */
  cancelCount = 0;

  /** One who has a seat is waited for until the host says that the seat is gone. */
  constructor(
    public peer: Addressee,
    readonly hasSeat: boolean,
  ) {}

  add(queued: QueuedEnvelope, now: number): void {
    if (this.queue.push(queued) === 1) this.answeredAt = now;
    queued.envelope.previous.set(this, this.last);
    this.last = queued.envelope.number;
  }

  /** Takes envelopes off the front, up to this number. */
  take(upTo: number): QueuedEnvelope[] {
    const later = this.queue.findIndex(({ envelope }) => envelope.number > upTo);
    const taken = this.queue.splice(0, later < 0 ? Infinity : later);
    for (const { envelope } of taken) envelope.previous.delete(this);
    return taken;
  }

  /** Takes a message out, so that the envelope after it follows the one before it. */
  cancel(ticket: number): void {
    const index = this.queue.findIndex(({ message }) => message?.ticket === ticket);
    if (index < 0) return;
    const { envelope } = this.queue.splice(index, 1)[0]!;
    const [previous, next] = [envelope.previous.get(this)!, this.queue[index]];
    envelope.previous.delete(this);
    // No longer named in it, it could take it out of turn.
    envelope.previousPublic = undefined;
    this.cancelCount++;
    if (!next) return void (this.last = previous);
    next.envelope.previous.set(this, previous);
    next.isRelinked = true;
  }

  /** Takes all envelopes, and forgets what it was told. */
  reset(): QueuedEnvelope[] {
    this.last = this.revision = this.delivered = this.cancelCount = 0;
    this.held = [];
    // No longer named in these, it could take one that it overhears out of turn.
    for (const { envelope } of this.queue) envelope.previousPublic = undefined;
    return this.take(Infinity);
  }
}
