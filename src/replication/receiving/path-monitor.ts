import { PACKET_OVERHEAD_BYTES } from '../../common/limits.js';
import { RateMeter, WindowedMin } from '../../common/meters.js';
import type { Address, Report } from '../wire/feedback.js';
import { toTimestamp } from '../../common/timestamps.js';

/** Traffic worth a prompt report, since it could be filling a queue. */
const BUSY_BYTES = 1500;

/** Measures the loss, jitter and delay of one incoming stream, for its reports. */
export class PathMonitor {
  /** As RFC 3550, section 6.4.1, defines it. */
  jitterMs = 0;
  reportedAt = -Infinity;
  readonly #bits = new RateMeter(120);
  readonly #expected = new RateMeter(3000);
  readonly #received = new RateMeter(3000);
  /** By size, since on a slow link a large packet takes longer with no queue at all. */
  readonly #bestTransit = [0, 1, 2, 3].map(() => new WindowedMin(30_000));
  #last = { sentAt: NaN, receivedAt: NaN };
  #queue = Infinity;
  #queueBefore = Infinity;
  #unreportedBytes = 0;

  /** `advance` is by how much the packet raised the highest sequence number. */
  add(bytes: number, advance: number, sentAt: number, now: number): void {
    this.#expected.add(advance, now);
    this.#received.add(1, now);
    this.#bits.add(8 * (bytes + PACKET_OVERHEAD_BYTES), now);
    this.#unreportedBytes += bytes + PACKET_OVERHEAD_BYTES;

    const transit = now - sentAt;
    const change = Math.abs(transit - (this.#last.receivedAt - this.#last.sentAt));
    // A larger change is a stepped clock or an outage.
    if (change < 1000) this.jitterMs += (change - this.jitterMs) / 16;
    const size = Math.min(3, Math.floor(bytes / 300));
    for (let smaller = 0; smaller <= size; smaller++) this.#bestTransit[smaller]!.add(transit, now);
    this.#queueBefore = this.#queue;
    this.#queue = transit - this.#bestTransit[size]!.value;
    this.#last = { sentAt, receivedAt: now };
  }

  loss(now: number): number {
    const share = this.#received.perSecond(now) / this.#expected.perSecond(now);
    return share < 1 ? 1 - share : 0;
  }

  /** The lesser of the last two samples: prompt, and yet not fooled by one late packet. */
  get queueMs(): number {
    return Math.min(this.#queue, this.#queueBefore);
  }

  get hasPackets(): boolean {
    return !Number.isNaN(this.#last.sentAt);
  }

  get hasNews(): boolean {
    return this.#unreportedBytes > 0;
  }

  /** Whether a report is worth a packet of its own. */
  get isBusy(): boolean {
    return this.#unreportedBytes >= BUSY_BYTES;
  }

  takeReport({ instance, stream }: Address, now: number): Report {
    this.#unreportedBytes = 0;
    this.reportedAt = now;
    return {
      kind: 'report',
      instance,
      stream,
      echoTimestamp: toTimestamp(this.#last.sentAt) >>> 0,
      heldMs: now - this.#last.receivedAt,
      queueMs: this.queueMs,
      jitterMs: this.jitterMs,
      bitrate: this.#bits.perSecond(now),
      loss: this.loss(now),
    };
  }
}
