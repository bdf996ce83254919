import { KEEPALIVE_MS, PACKET_OVERHEAD_BYTES } from './limits.js';
import { RateMeter, WindowedMin } from './meters.js';
import type { Header } from './packet.js';
import type { Report } from './records.js';

const WINDOW = 256;
/** Traffic worth a prompt report, since it could be filling a queue. */
const BUSY_BYTES = 1500;

/** What arrives on one lane of one peer: its loss, jitter and delay. */
export class Route {
  readonly instance: number;
  readonly lane: number;
  readonly bits = new RateMeter(120);
  /** As RFC 3550 defines it. */
  jitterMs = 0;
  heardAt: number;
  readonly #expected = new RateMeter(3000);
  readonly #received = new RateMeter(3000);
  /** By size, since on a slow link a large packet takes longer with no queue at all. */
  readonly #bestTransit = [0, 1, 2, 3].map(() => new WindowedMin(30_000));
  readonly #seen = new Float64Array(WINDOW).fill(NaN);
  #highest: number;
  #lastTicks = 0;
  #lastTransit = NaN;
  #queue = Infinity;
  #queueBefore = Infinity;
  #unreportedBytes = 0;
  #reportedAt = -Infinity;

  constructor(header: Header, now: number) {
    this.instance = header.instance;
    this.lane = header.lane;
    this.#highest = header.sequence - 1;
    this.heardAt = now;
  }

  /** Returns false for a packet that came before. */
  accept(header: Header, bytes: number, sentAt: number, now: number): boolean {
    const step = ((header.sequence - this.#highest) << 16) >> 16;
    const sequence = this.#highest + step;
    if (this.#seen[sequence & (WINDOW - 1)] === sequence) return false;
    this.#seen[sequence & (WINDOW - 1)] = sequence;
    // So far back is a sender that went half way round during an outage.
    if (step > 0 || step < -16 * WINDOW) this.#highest = sequence;
    this.#expected.add(Math.max(step, 0), now);
    this.#received.add(1, now);
    this.bits.add(8 * (bytes + PACKET_OVERHEAD_BYTES), now);
    this.#unreportedBytes += bytes + PACKET_OVERHEAD_BYTES;

    const transit = now - sentAt;
    const change = Math.abs(transit - this.#lastTransit);
    // A larger change is a stepped clock or an outage.
    if (change < 1000) this.jitterMs += (change - this.jitterMs) / 16;
    this.#lastTransit = transit;
    const size = Math.min(3, Math.floor(bytes / 300));
    for (let smaller = 0; smaller <= size; smaller++) this.#bestTransit[smaller]!.add(transit, now);
    this.#queueBefore = this.#queue;
    this.#queue = transit - this.#bestTransit[size]!.value;
    this.#lastTicks = header.ticks;
    this.heardAt = now;
    return true;
  }

  loss(now: number): number {
    const share = this.#received.perSecond(now) / this.#expected.perSecond(now);
    return share < 1 ? 1 - share : 0;
  }

  /** The lesser of the last two samples: prompt, and yet not fooled by one late packet. */
  get queueMs(): number {
    return Math.min(this.#queue, this.#queueBefore);
  }

  /** When a report is worth a packet of its own. */
  get reportDue(): number {
    return this.#unreportedBytes >= BUSY_BYTES ? this.#reportedAt : Infinity;
  }

  /** When a report is worth adding to a packet that is leaving anyway. */
  get reportWelcome(): number {
    return this.#unreportedBytes
      ? Math.min(this.reportDue, this.#reportedAt + 2 * KEEPALIVE_MS)
      : Infinity;
  }

  report(now: number): Report {
    const { instance, lane, jitterMs, queueMs } = this;
    this.#unreportedBytes = 0;
    this.#reportedAt = now;
    const bitrate = this.bits.perSecond(now);
    const heldMs = now - this.heardAt;
    return {
      instance,
      lane,
      echoTicks: this.#lastTicks,
      heldMs,
      queueMs,
      jitterMs,
      bitrate,
      loss: this.loss(now),
    };
  }
}
