// What arrives from one source: order, loss and jitter (RFC 3550, appendices A.1, A.3 and A.8).

import type { ReportBlock } from './rtcp.js';
import { RTP_CLOCK_KHZ, type Rtp } from './rtp-packet.js';

const MAX_DROPOUT = 3000;
const MAX_MISORDER = 100;
/** A timestamp that is this far from where the passing of time would put it is on another clock. */
const CLOCK_STEP_MS = 3000;

/** Where a packet belongs, in numbers that never wrap. */
export interface Placement {
  sequence: number;
  /** In milliseconds, on a timeline that runs on even if the source's clock is stepped. */
  time: number;
}

export class Reception {
  received = 0;
  jitterMs = 0;
  /** From 0 to 1, between the last two reports. */
  loss = 0;
  readonly #first: number;
  #highest: number;
  /** Of the packet with the highest number. */
  #newest: { timestamp: number; time: number; at: number };
  #lastTransit = 0;
  #afterJump?: number;
  #reported = { expected: 0, received: 0 };

  constructor({ sequence, timestamp }: Rtp, now: number) {
    this.#first = this.#highest = sequence;
    this.#newest = { timestamp, time: now, at: now };
  }

  get lost(): number {
    return this.#expected - this.received;
  }

  get hasNews(): boolean {
    return this.received > this.#reported.received;
  }

  /** One packet far out of line is a stray. The next in sequence after it shows a restart. */
  place({ sequence: low, timestamp }: Rtp, now: number): Placement | 'stray' | 'restart' {
    const step = ((low - this.#highest) << 16) >> 16;
    const newest = this.#newest;
    const elapsed = ((timestamp - newest.timestamp) | 0) / RTP_CLOCK_KHZ;
    const stepped = Math.abs(elapsed - (now - newest.at)) > CLOCK_STEP_MS;
    if (step >= MAX_DROPOUT || step < -MAX_MISORDER || (stepped && step <= 0)) {
      if (low === this.#afterJump) return 'restart';
      this.#afterJump = (low + 1) & 0xffff;
      return 'stray';
    }

    const sequence = this.#highest + step;
    const time = newest.time + (stepped ? now - newest.at : elapsed);
    if (step > 0) {
      this.#highest = sequence;
      this.#newest = { timestamp, time, at: now };
      this.#afterJump = undefined;
    }
    this.received++;
    this.jitterMs += (Math.abs(now - time - this.#lastTransit) - this.jitterMs) / 16;
    this.#lastTransit = now - time;
    return { sequence, time };
  }

  /** Starts a new interval. */
  report(): Pick<ReportBlock, 'fractionLost' | 'packetsLost' | 'highestSequence' | 'jitter'> {
    const expected = this.#expected - this.#reported.expected;
    const lost = expected - (this.received - this.#reported.received);
    this.#reported = { expected: this.#expected, received: this.received };
    this.loss = lost > 0 ? lost / expected : 0;
    return {
      fractionLost: Math.min(255, Math.floor(256 * this.loss)),
      packetsLost: this.lost,
      highestSequence: this.#highest >>> 0,
      jitter: Math.round(this.jitterMs * RTP_CLOCK_KHZ),
    };
  }

  get #expected(): number {
    return this.#highest - this.#first + 1;
  }
}
