import { FEEDBACK_DELAY_MS, FEEDBACK_GAP_MS, MAX_LATENESS_MS } from '../../common/limits.js';
import type { Ack } from '../wire/feedback.js';
import { toTimestamp } from '../../common/timestamps.js';
import { REPEAT_GAPS_MS } from './repeat-queue.js';
import type { Update } from './update-queue.js';

/**
 * What a stream learns from those who receive it, and so how it makes sure of them.
 *
 * - `carousel`: there may be any number, some with no way back, so everything is repeated for good.
 *   A two-way stream starts so too.
 * - `reported`: one receiver that does not acknowledge, such as release 1.0. It can ask for full
 *   state, so the carousel turns more slowly.
 * - `acknowledged`: one receiver that says what it holds. An update is repeated until it does.
 */
type Mode =
  | { kind: 'carousel' }
  | { kind: 'reported' }
  | ({ kind: 'acknowledged'; since: number } & Pick<Ack, 'instance' | 'epoch'>);

/** Who sent some feedback, and when. */
export interface FeedbackOrigin {
  /** Its serial number, which it cannot choose. */
  peer: number;
  instance: number;
  /** As in its header. */
  timestamp: number;
}

/** Where the gaps stop growing. */
const LONGEST_GAP_MS = { carousel: 2000, reported: 8000, acknowledged: 2000 };
/** While no more than this await an ack, each is worth a copy that does not wait a round trip. */
const FEW_UPDATES = 64;
const URGENT_PRIORITY = 10;
/** An update that this many sends have not delivered is in an outage, or is being refused. */
const EAGER_SENDS = 24;
/** A few such updates go on at this pace, so that the end of an outage is noticed soon. */
const PROBE_GAP_MS = 300;
/** A transfer is gone through this often, and then at a trickle. With feedback, passes are short. */
const QUICK_PASSES = { carousel: 5, reported: 20, acknowledged: 20 };
const PASS_GAP_MS = 300;
const TRICKLE_BYTES_PER_MS = 16;

/** Decides when one stream sends an update again. */
export class Delivery {
  #mode: Mode = { kind: 'carousel' };
  /** The instance that acknowledged before the present one. */
  #formerInstance?: number;
  #hasManyReceivers: boolean;
  /** As RFC 9002, section 5.3, smooths them. */
  #roundTripMs?: number;
  #variationMs = 0;

  constructor(readonly link: { twoWay: boolean; leastRepeatGapMs?: number }) {
    this.#hasManyReceivers = !link.twoWay;
  }

  get mode(): Mode['kind'] {
    return this.#mode.kind;
  }

  get hasManyReceivers(): boolean {
    return this.#hasManyReceivers;
  }

  /** Whether feedback is from before the receiver last let go of state, and so no longer true. */
  isOutdated({ instance, timestamp }: FeedbackOrigin): boolean {
    const mode = this.#mode;
    if (mode.kind !== 'acknowledged' || mode.instance !== instance) return false;
    // Timestamps wrap, and a packet that is any later than this does not get here.
    const earlierBy = (mode.since - timestamp) | 0;
    return earlierBy > 0 && earlierBy <= toTimestamp(MAX_LATENESS_MS);
  }

  /**
   * Notes who is receiving. `ack` is absent for any other feedback, which an ack always goes before.
   * Returns whether that receiver may lack state that we have stopped sending.
   */
  noteReceiver({ instance, timestamp }: FeedbackOrigin, ack?: Ack): boolean {
    const old = this.#mode;
    if (this.#hasManyReceivers) return false;
    if (old.kind === 'acknowledged' && old.instance === instance) {
      if (!ack || ack.epoch === old.epoch) return false;
    } else if (instance === this.#formerInstance) {
      // Two receivers alternate, so a server is forwarding the stream. Stop relying on either's acks.
      this.#hasManyReceivers = true;
      this.#mode = { kind: 'carousel' };
      return true;
    } else if (old.kind === 'acknowledged') this.#formerInstance = old.instance;

    this.#mode = ack
      ? { kind: 'acknowledged', instance, epoch: ack.epoch, since: timestamp }
      : { kind: 'reported' };
    return old.kind === 'acknowledged' || (old.kind === 'reported' && !!ack);
  }

  noteRoundTrip(ms: number): void {
    const smoothed = this.#roundTripMs ?? ms;
    this.#variationMs += (Math.abs(smoothed - ms) - this.#variationMs) / 4;
    this.#roundTripMs = smoothed + (ms - smoothed) / 8;
  }

  /** How long after a send of a message to take it for lost, with time for the receipt to wait its turn. */
  get receiptTimeoutMs(): number {
    const waitMs = this.#hasManyReceivers ? 2 * FEEDBACK_GAP_MS : FEEDBACK_GAP_MS;
    return Math.min(
      LONGEST_GAP_MS.acknowledged,
      (this.#roundTripMs ?? 100) + 4 * this.#variationMs + waitMs,
    );
  }

  /** How long after a send to repeat an update; nothing for never. `waiting` others are to be repeated. */
  repeatGap({ items, sends, priority }: Update, waiting: number): number | undefined {
    const { kind } = items[0]!;
    const longest = LONGEST_GAP_MS[this.mode];
    // A replay is sent once. Its receiver asks again if that is lost.
    if (kind === 'replay') return undefined;
    if (this.mode !== 'acknowledged') {
      const gap = REPEAT_GAPS_MS[sends - 1];
      // The inventory takes over from a removal after about a minute.
      if (kind === 'removal') return gap;
      return kind === 'inventory' ? longest : Math.min(gap ?? Infinity, longest);
    }
    const roundTrip = this.#roundTripMs ?? 100;
    if (sends > EAGER_SENDS) return waiting < FEW_UPDATES ? PROBE_GAP_MS : longest;
    if (priority >= URGENT_PRIORITY || waiting < FEW_UPDATES)
      return Math.max(REPEAT_GAPS_MS[Math.min(sends - 1, 3)]!, this.link.leastRepeatGapMs ?? 0);
    // The probe timeout of RFC 9002, section 6.2.1, with time for one ack to be lost. Most loss
    // shows sooner, as a gap in an ack. Once a second send is due, the link is losing packets.
    const timeout = roundTrip + 4 * this.#variationMs + 2 * FEEDBACK_GAP_MS + FEEDBACK_DELAY_MS;
    return Math.min(longest, sends === 1 ? timeout : Math.max(FEEDBACK_GAP_MS, roundTrip / 2));
  }

  /** How long after a pass over a transfer to start the next. */
  passGap({ sends, transfer }: Update): number {
    if (sends < QUICK_PASSES[this.mode]) return PASS_GAP_MS;
    return Math.max(LONGEST_GAP_MS.carousel, transfer!.missingBytes / TRICKLE_BYTES_PER_MS);
  }
}
