import { WindowedMin } from '../src/common/meters.js';

/** A lag this far above the least means that the RTP clock was restarted. */
const RESTART_MS = 1000;
/**
 * Browsers smooth capture times by a few milliseconds either way. State is published just before
 * the picture that shows it, so erring late keeps it with that picture.
 */
const SLACK_SHARE = 0.4;
const MAX_SLACK_MS = 16;

/**
 * Tells when a frame was captured from its RTP timestamp, which was taken then. The offset between
 * the two clocks is unknown, so the quickest recent frame is taken to have been encoded at once.
 */
export class CaptureClock {
  #leastLag: WindowedMin;
  #timestamp?: number;

  /** `recentMs` is how long the quickest frame counts for. */
  constructor(
    readonly clockKhz: number,
    readonly recentMs: number,
  ) {
    this.#leastLag = new WindowedMin(recentMs);
  }

  capturedAt(rtpTimestamp: number, now: number): number {
    const last = this.#timestamp ?? rtpTimestamp;
    this.#timestamp = last + ((rtpTimestamp - last) | 0);
    const mediaTime = this.#timestamp / this.clockKhz;
    if (now - mediaTime - this.#leastLag.value > RESTART_MS)
      this.#leastLag = new WindowedMin(this.recentMs);
    this.#leastLag.add(now - mediaTime, now);
    const interval = Math.max(0, this.#timestamp - last) / this.clockKhz;
    return mediaTime + this.#leastLag.value + Math.min(MAX_SLACK_MS, SLACK_SHARE * interval);
  }
}
