import type { LinkStats } from '../../replication/index.js';

/** One voice with its headers, in bits per second. */
const VOICE_BITRATE = 56_000;
/** State backs off at less, so a queue this long is of the voices' making. */
const QUEUE_MS = 120;
/** The least round trip is forgotten at this many ms in a ms, as the path may have changed. */
const FORGETTING = 0.005;
/** One voice less takes this long to show. */
const STEP_MS = 400;
/** The calm that it takes to try one voice more. It doubles whenever that has failed. */
const CALM_MS = { least: 2000, most: 32_000 };

/** How many voices one listener's link carries beside its state. Opus cannot be thinned, so the quietest voices go. */
export class VoiceBudget {
  count: number;
  #least = { roundTripMs: Infinity, at: 0 };
  #wasTight = false;
  #changedAt = -Infinity;
  #raisedAt = -Infinity;
  #tightAt = -Infinity;
  #calmMs = CALM_MS.least;

  constructor(readonly maxVoices: number) {
    this.count = maxVoices;
  }

  /** To be called a few times a second, with how many voices are being sent. */
  review(
    { roundTripMs, sendBitrate, allowedBitrate }: LinkStats,
    activeCount: number,
    now: number,
  ): void {
    if (roundTripMs === undefined) return;
    const floor = this.#least.roundTripMs + FORGETTING * (now - this.#least.at);
    if (roundTripMs < floor) this.#least = { roundTripMs, at: now };
    // State that wants more is left at least half as much as the voices take.
    const isStateSqueezed =
      sendBitrate > 0.7 * allowedBitrate && 2 * allowedBitrate < activeCount * VOICE_BITRATE;
    const isTight = roundTripMs - floor > QUEUE_MS || isStateSqueezed;
    // Once may be a stall in a radio.
    const isLasting = isTight && this.#wasTight;
    this.#wasTight = isTight;
    if (isLasting) this.#tightAt = now;
    if (now - this.#changedAt < STEP_MS) return;

    if (isLasting && activeCount > 1) {
      const hasJustRisen = now - this.#raisedAt < CALM_MS.least * 2;
      if (hasJustRisen) this.#calmMs = Math.min(CALM_MS.most, 2 * this.#calmMs);
      [this.count, this.#changedAt, this.#raisedAt] = [
        Math.min(this.count, activeCount) - 1 || 1,
        now,
        -Infinity,
      ];
    } else if (
      this.count < this.maxVoices &&
      now - Math.max(this.#tightAt, this.#changedAt) > this.#calmMs
    ) {
      this.count++;
      this.#changedAt = this.#raisedAt = now;
    } else if (now - this.#tightAt > 2 * CALM_MS.most) this.#calmMs = CALM_MS.least;
  }
}
