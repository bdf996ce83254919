import { CLEAN_KEEPALIVE_MS } from '../../common/limits.js';
import type { Ack, Feedback, Nack, ReplayRequest, Report } from '../wire/feedback.js';
import { unwrapTimestamp } from '../../common/timestamps.js';
import type { CongestionController } from './congestion.js';
import type { Delivery, FeedbackOrigin } from './delivery.js';
import type { InputLog } from './input-log.js';
import type { InventorySender } from './inventory-sender.js';
import type { Scheduler } from './scheduler.js';
import type { SendingLink } from './sending-link.js';
import type { SentPackets } from './sent-packets.js';
import type { Store } from './store.js';

/** An idle stream sends too little to show its loss at once, so any that is seen counts for long. */
const LOSS_MEMORY_MS = 120_000;
const REPLAY_PRIORITY = 10;

/** What feedback needs of the stream that it is about. */
interface Stream {
  readonly link: SendingLink;
  readonly sender: { readonly store: Store };
  readonly congestion: CongestionController;
  readonly inputs: InputLog;
  refresh(now: number): void;
  resendAll(now: number): void;
  resetBaseline(): void;
}

/** Acts on what receivers say about one outgoing stream: acks, NACKs, reports and requests. */
export class FeedbackHandler {
  readonly #stream: Stream;
  readonly #delivery: Delivery;
  readonly #scheduler: Scheduler;
  readonly #inventory: InventorySender;
  readonly #sent: SentPackets;
  #reportedAt = -Infinity;
  #lostAt = -Infinity;

  constructor(
    stream: Stream,
    delivery: Delivery,
    scheduler: Scheduler,
    inventory: InventorySender,
    sent: SentPackets,
  ) {
    this.#stream = stream;
    this.#delivery = delivery;
    this.#scheduler = scheduler;
    this.#inventory = inventory;
    this.#sent = sent;
  }

  /** Whether reports were still coming at this time, and none had shown loss for long. */
  isLossFree(time: number): boolean {
    return time - this.#lostAt > LOSS_MEMORY_MS && time - this.#reportedAt < 4 * CLEAN_KEEPALIVE_MS;
  }

  handle(feedback: Feedback, origin: FeedbackOrigin, now: number): void {
    if (this.#delivery.isOutdated(origin)) return;
    this.#noteReceiver(origin, feedback.kind === 'ack' ? feedback : undefined, now);
    switch (feedback.kind) {
      case 'request':
        return this.#stream.refresh(now);
      case 'report':
        return this.#handleReport(feedback, origin, now);
      case 'ack':
        return this.#handleAck(feedback, now);
      case 'nack':
        return this.#handleNack(feedback, now);
      case 'progress':
        // Ignore it if there may be several receivers, since the others may still lack those blocks.
        if (this.#delivery.mode !== 'carousel')
          this.#scheduler.noteProgress(feedback.transfer, feedback.received);
        return;
      case 'replayRequest':
        return this.#replay(feedback, now);
    }
  }

  /**
   * Resends the inputs that a receiver asks for. Its game is waiting, so they go as changes, unless
   * there may be other receivers, whose changes they would delay.
   */
  #replay({ after, upTo }: ReplayRequest, now: number): void {
    const queue = this.#delivery.mode === 'acknowledged' ? 'changes' : 'repairs';
    for (const item of this.#stream.inputs.replay(after, upTo, (key) => this.#scheduler.has(key)))
      this.#scheduler.enqueue({ items: [item], priority: REPLAY_PRIORITY }, queue, now);
  }

  /** Adapts the stream when its receiver changes, drops its state, or shows whether it acknowledges. */
  #noteReceiver(origin: FeedbackOrigin, ack: Ack | undefined, now: number): void {
    const { mode } = this.#delivery;
    const hasLostState = this.#delivery.noteReceiver(origin, ack);
    if (hasLostState) this.#stream.resendAll(now);
    if (!hasLostState && this.#delivery.mode === mode) return;
    // Keep the baseline at the first ack, which also covers the packets sent before it.
    if (hasLostState || this.#delivery.mode !== 'acknowledged') this.#stream.resetBaseline();
    if (this.#delivery.mode !== 'reported') return this.#inventory.renew();
    if (this.#stream.link.isConfidential) return;
    // Send recent removals: this receiver reads no inventory, and may hold objects from an earlier link.
    for (const removal of this.#stream.sender.store.recentRemovals(now)) {
      if (!this.#scheduler.has(removal.key))
        this.#scheduler.enqueue({ items: [removal], priority: 1 }, 'repairs', now);
    }
  }

  #handleAck({ ranges, inventoryRequests }: Ack, now: number): void {
    if (this.#delivery.mode !== 'acknowledged') return;
    const { arrived, lost } = this.#sent.acknowledge(ranges);
    for (const contents of arrived) this.#scheduler.acknowledge(contents);
    for (const contents of lost) this.#scheduler.repair(contents, now);
    this.#inventory.noteRequests(inventoryRequests);
  }

  #handleNack({ ranges }: Nack, now: number): void {
    for (const contents of this.#sent.take(ranges)) this.#scheduler.repair(contents, now);
    if (ranges.some((range) => this.#sent.hasForgotten(range))) this.#stream.refresh(now);
  }

  #handleReport(report: Report, { peer }: FeedbackOrigin, now: number): void {
    const roundTripMs = roundTripOf(report, now);
    const longestHoldMs = this.#sent.longestHoldMs(report.echoTimestamp);
    const provenRoundTripMs =
      longestHoldMs === undefined
        ? Infinity
        : roundTripOf({ ...report, heldMs: Math.min(report.heldMs, longestHoldMs) }, now);
    const { link, congestion } = this.#stream;
    congestion.handleReport(
      { from: peer, report, roundTripMs, provenRoundTripMs },
      now,
      // On TCP each loss looks like a queue. The socket's own window finds the real ones.
      link.socket?.isTaken ? Infinity : link.ownLagMs,
    );
    this.#delivery.noteRoundTrip(roundTripMs);
    this.#reportedAt = now;
    if (report.loss) this.#lostAt = now;
    Object.assign(link.counters, { roundTripMs, outgoingLoss: report.loss });
  }
}

/** RFC 3550, section 6.4.1. */
export function roundTripOf({ echoTimestamp, heldMs }: Report, now: number): number {
  return Math.max(0, now - unwrapTimestamp(echoTimestamp, now) - heldMs);
}
