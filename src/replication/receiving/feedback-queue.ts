import type { ByteWriter } from '../../codec/byte-writer.js';
import { FEEDBACK_GAP_MS, KEEPALIVE_MS, REQUEST_GAP_MS } from '../../common/limits.js';
import { MAX_RANGES, RANGE_BYTES, writeFeedback, type FeedbackSource } from '../wire/feedback.js';
import type { ReceiveStream } from './receive-stream.js';

/** Half the gap and no waiting, while a queue is building: each moment makes it longer. */
const ALARMING_QUEUE_MS = 30;
/** A game's packets come at even steps, and feedback that just missed one would take a packet of its own. */
const TIMER_JITTER_MS = 3;
const REQUEST_SENDS = 4;
/** How often an idle stream is reported on. An ack goes with each report, and makes up the difference. */
const IDLE_REPORT_MS = { withAcks: 3.5 * KEEPALIVE_MS, without: 2 * KEEPALIVE_MS };
/** The room that the fixed parts of an ack, a request and a report take. */
const LEAST_ROOM = 72;
const MOST_BYTES = 500;
/** The room that any one record needs, besides its ranges or bitmap. */
const RECORD_BYTES = 28;
const NACK_RANGES = 16;

/**
 * The feedback that we owe for some incoming streams. A two-way link has its own. All one-way links
 * share one, since what came down one leg of an SFU is answered up the other.
 *
 * It leaves at a fixed pace, with at most one record of each kind, so it does not grow with a room.
 */
export class FeedbackQueue implements FeedbackSource {
  readonly streams = new Set<ReceiveStream>();
  /** The instance to ask for full state, or 0 for all. */
  #wanted = 0;
  #requestsLeft = 0;
  #requestDue = -Infinity;
  #sentAt = -Infinity;

  /** `wantsInputs` says whether a tick collector is running here. */
  constructor(
    readonly kind: 'two-way' | 'shared',
    readonly wantsInputs: () => boolean,
  ) {}

  requestFullState(instance: number): void {
    this.#wanted = this.#requestsLeft && this.#wanted !== instance ? 0 : instance;
    this.#requestsLeft ||= REQUEST_SENDS;
  }

  /** `delayMs` is how long it waits for a packet to ride on. */
  dueAt(now: number, delayMs: number): number {
    if (this.#isAlarmed) return this.#sentAt + FEEDBACK_GAP_MS / 2;
    const earliest = this.#sentAt + FEEDBACK_GAP_MS;
    let newsAt = Infinity;
    for (const stream of this.streams) {
      if (stream.path.isBusy || stream.progress.size) newsAt = -Infinity;
      else
        newsAt = Math.min(
          newsAt,
          this.#ackDue(stream),
          this.#nackDue(stream),
          this.#replayDue(stream, now),
        );
    }
    const requestAt = this.#requestsLeft ? this.#requestDue : Infinity;
    return Math.min(Math.max(earliest, requestAt), Math.max(earliest, newsAt) + delayMs);
  }

  write(writer: ByteWriter, packetEnd: number, now: number): void {
    const start = writer.at;
    const end = Math.min(packetEnd, start + MOST_BYTES);
    const slackMs = this.kind === 'two-way' ? TIMER_JITTER_MS : 0;
    const gap = this.#isAlarmed ? FEEDBACK_GAP_MS / 2 : FEEDBACK_GAP_MS - slackMs;
    if (now < this.#sentAt + gap || end - start < LEAST_ROOM) return;
    const isRequesting = this.#requestsLeft > 0 && now >= this.#requestDue;
    const reported = this.#mostDue((stream) => this.#reportDue(stream), now);
    const replayed = this.#mostDue((stream) => this.#replayDue(stream, now), now);

    // An ack goes before all other feedback, so that its sender knows which epoch that is of.
    for (const stream of this.kind === 'two-way' ? this.streams : []) {
      const hasNews =
        isRequesting || reported || replayed || stream.progress.size || stream.ackDue <= now;
      const ranges = Math.floor((end - writer.at - LEAST_ROOM) / RANGE_BYTES) + 1;
      if (hasNews && ranges > 0)
        writeFeedback(writer, stream.takeAck(Math.min(MAX_RANGES, ranges)));
    }
    if (isRequesting) this.#writeRequest(writer, now);
    if (reported) writeFeedback(writer, reported.path.takeReport(reported.address, now));
    if (replayed && writer.at + RECORD_BYTES <= end)
      writeFeedback(writer, {
        kind: 'replayRequest',
        ...replayed.address,
        ...replayed.owner.inputs.takeRequest(now),
      });
    this.#writeNack(writer, end, now);
    this.#writeProgress(writer, end);
    if (writer.at > start) this.#sentAt = now;
  }

  get #isAlarmed(): boolean {
    const path = this.streams.size === 1 && this.streams.values().next().value!.path;
    return path && path.isBusy && path.queueMs - path.jitterMs > ALARMING_QUEUE_MS;
  }

  #ackDue(stream: ReceiveStream): number {
    return this.kind === 'two-way' ? stream.ackDue : Infinity;
  }

  #nackDue({ senderReads, packets }: ReceiveStream): number {
    return this.kind === 'shared' && senderReads.nacks ? packets.nackDue : Infinity;
  }

  #replayDue(stream: ReceiveStream, now: number): number {
    const { inputs } = stream.owner;
    return inputs.stream === stream && this.wantsInputs() ? inputs.requestDue(now) : Infinity;
  }

  /** When a report is worth adding to a packet that is leaving anyway. */
  #reportDue({ path, senderReads }: ReceiveStream): number {
    if (!path.hasNews) return Infinity;
    const idleMs =
      IDLE_REPORT_MS[this.kind === 'two-way' && senderReads.acks ? 'withAcks' : 'without'];
    return path.reportedAt + (path.isBusy ? 0 : idleMs);
  }

  /** The stream that has waited longest, so that all take turns. */
  #mostDue(dueOf: (stream: ReceiveStream) => number, now: number): ReceiveStream | undefined {
    let best: ReceiveStream | undefined;
    let bestDue = now;
    for (const stream of this.streams) {
      const due = dueOf(stream);
      if (due <= bestDue) [best, bestDue] = [stream, due];
    }
    return best;
  }

  #writeRequest(writer: ByteWriter, now: number): void {
    writeFeedback(writer, { kind: 'request', instance: this.#wanted });
    if (--this.#requestsLeft === 0) this.#requestDue = now + REQUEST_GAP_MS;
  }

  #writeNack(writer: ByteWriter, end: number, now: number): void {
    const stream = this.#mostDue((each) => this.#nackDue(each), now);
    if (!stream || writer.at + RECORD_BYTES + NACK_RANGES * RANGE_BYTES > end) return;
    writeFeedback(writer, {
      kind: 'nack',
      ...stream.address,
      ranges: stream.packets.takeNack(NACK_RANGES, stream.path.loss(now), now),
    });
  }

  #writeProgress(writer: ByteWriter, end: number): void {
    for (const { progress } of this.streams) {
      for (const [transfer, each] of progress) {
        if (writer.at + RECORD_BYTES + each.received.length > end) return;
        writeFeedback(writer, each);
        progress.delete(transfer);
      }
    }
  }
}
