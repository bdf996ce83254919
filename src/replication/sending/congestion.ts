import { MIN_BITRATE } from '../../common/limits.js';
import type { Report } from '../wire/feedback.js';
import { CONGESTED_MS, QueueEstimator, STEADY_MS, type Measurement } from './queue-estimator.js';
import { TokenBucket } from '../../common/token-bucket.js';

/** Chromium's own probes fill a tight link at the start, so we begin low and rise on reports. */
const START_BITRATE = 300_000;
/** With no report by then there is no way back, and the cap is all there is to go by. */
const NO_FEEDBACK_MS = 2000;
const BURST_MS = 20;
const MIN_BURST_BYTES = 1500;
/** The background leaves this much in hand, so that the next change need not wait. */
const RESERVE_BYTES = { change: 0, background: 1200 };

/**
 * How fast one stream may send. The browser does not limit added bytes, so this does: a token bucket
 * whose rate falls when delay grows. Loss alone is no signal, as radio links lose at any rate.
 */
export class CongestionController {
  #rate: number;
  readonly #bucket: TokenBucket;
  readonly #queue = new QueueEstimator();
  #ranDry = false;
  #hasReport = false;
  #changedAt = -Infinity;
  #congestedAt = -Infinity;
  /** When the present spell of congestion began. */
  #backedOffAt = -Infinity;
  /** What got through when delay last grew. */
  #capacity = 0;
  /** How many reports in a row have shown a queue. */
  #alarms = 0;
  #rateBeforeAlarm = 0;

  constructor(
    readonly cap: number,
    readonly startedAt: number,
    startBitrate = START_BITRATE,
  ) {
    this.#rate = Math.min(cap, startBitrate);
    this.#bucket = new TokenBucket({ burst: MIN_BURST_BYTES, perSecond: 0 });
    this.#bucket.fill(startedAt);
  }

  /** Bits per second, all headers counted. */
  get bitrate(): number {
    return this.#rate;
  }

  /** A packet takes no more once it is this long, since on a slow link a long one makes the next wait. */
  get softLimitBytes(): number {
    return Math.max(300, (this.#rate / 8000) * BURST_MS);
  }

  /** When a packet of this sort may next leave: at once, if that is not after `now`. */
  readyAt(sort: keyof typeof RESERVE_BYTES, now: number): number {
    if (!this.#hasReport && now - this.startedAt > NO_FEEDBACK_MS) this.#rate = this.cap;
    this.#bucket.rate.perSecond = this.#rate / 8;
    this.#bucket.rate.burst = Math.max(MIN_BURST_BYTES, (this.#rate / 8000) * BURST_MS);
    this.#bucket.fill(now);
    return this.#bucket.timeOf(RESERVE_BYTES[sort]);
  }

  spend(bytes: number): void {
    this.#bucket.tokens -= bytes;
  }

  /** Something was due and had to wait, so a higher rate would be used. */
  noteShortage(): void {
    this.#ranDry = true;
  }

  handleReport(measurement: Measurement, now: number, ownLagMs = 0): void {
    this.#hasReport = true;
    this.#noticeLongerPath(measurement.from, now);
    const { queueMs: delayMs, witness } = this.#queue.add(measurement, now);
    const queueMs = delayMs - ownLagMs;
    const alarms = this.#alarms;
    this.#alarms = queueMs > CONGESTED_MS ? alarms + 1 : 0;
    if (this.#alarms) this.#backOff(queueMs, witness, now);
    else if (queueMs >= CONGESTED_MS / 3) return;
    // Delay that ends this soon was no queue, but a stall in a radio or a busy machine.
    else if (alarms === 1) this.#setRate(this.#rateBeforeAlarm, now);
    else if (this.#ranDry && now - this.#changedAt >= 80) this.#speedUp(measurement.report, now);
  }

  #backOff(queueMs: number, { bitrate }: Report, now: number): void {
    // Below what gets through, by enough to drain the queue in about half a second.
    const target = bitrate * Math.max(0.5, 0.92 - queueMs / 600);
    if (this.#alarms === 1) this.#rateBeforeAlarm = this.#rate;
    else {
      if (now - this.#congestedAt > STEADY_MS) this.#backedOffAt = now;
      this.#congestedAt = now;
      if (target < this.#rate || !this.#capacity)
        this.#capacity = Math.max(bitrate, this.#rate / 2);
    }
    // A quiet sender gets little through whatever the link can take, so the fall is in steps.
    this.#setRate(Math.min(this.#rate, Math.max(target, this.#rate / 2)), now);
  }

  #speedUp({ bitrate, loss }: Report, now: number): void {
    // Quick while far from the last known capacity, and careful near it.
    const isNear = this.#rate / this.#capacity > 0.8 && now - this.#congestedAt < 2500;
    const growth = isNear ? 1.02 : this.#capacity ? 1.1 : 1.25;
    // What was not seen to get through is no ground for more.
    const proven = (1.4 * bitrate) / Math.max(0.5, 1 - loss);
    this.#setRate(Math.max(this.#rate, Math.min(this.#rate * growth, proven)), now);
  }

  #setRate(rate: number, now: number): void {
    this.#rate = Math.min(this.cap, Math.max(MIN_BITRATE, rate));
    this.#changedAt = now;
    this.#ranDry = false;
  }

  /** A new route, or a queue that others keep full, would otherwise starve us for half a minute. */
  #noticeLongerPath(from: number, now: number): void {
    const hasTriedLong =
      now - this.#congestedAt < STEADY_MS && this.#congestedAt - this.#backedOffAt > STEADY_MS / 2;
    if (!hasTriedLong || !this.#queue.acceptLongerPath(from, now)) return;
    this.#capacity = 0;
    this.#congestedAt = -Infinity;
  }
}
