// A page must make its input for a step early enough to reach the host before that step. Each `$step`
// says: "when I had run N steps, your newest input was K". We know when we made K, so we should have
// been at N by then. That gives an offset from our time to the step, whatever we have steered since.
//
//   page   ──K──────────────────────▶      offset = N - (time of K)
//              ╲            ▲
//   host   ─────╲──N────────╱───────▶      the clock follows the largest of the last few seconds

import { LONGEST_FRAME_MS } from '../prediction/frame.js';
import { MAX_REPLAY_MS } from './exchange.js';

const WINDOW_MS = 5000;
/** Beyond the worst that was seen, the lead grows by as much again as that was above the median, up to this. */
const MARGIN = { leastMs: 10, mostMs: 70 };
/** For batching and jitter, until the host has had an input. */
const FIRST_MARGIN_MS = 120;
/** The rest of what may be replayed is for steps that are lost on their way to us. */
const LONGEST_LEAD_MS = MAX_REPLAY_MS - 200;
/** Over how long an error is worked off, and the most that the pace changes for it. */
const CATCHING_UP = { ms: 500, most: 0.25 };
const SLOWING = { ms: 1500, most: 0.5 };

/** A `$step`, in milliseconds of the host's steps. */
export interface ClockReport {
  hostMs: number;
  /** When we made the newest input that the host had, if we know. */
  inputMadeAt?: number;
  /** From an input's leaving until now, as far as the clocks of the two can tell. */
  roundTripMs: number;
}

/** Runs a page just far enough ahead of its host. It counts in milliseconds of steps. */
export class StepClock {
  position = -Infinity;
  /** Oldest first. */
  #samples: { offset: number; at: number }[] = [];
  #offset = -Infinity;
  #advancedAt = -Infinity;

  note({ hostMs, inputMadeAt, roundTripMs }: ClockReport, time: number): void {
    const isLost = time + this.#offset < hostMs;
    if (!isLost && inputMadeAt === undefined) return;
    const leadMs = isLost ? roundTripMs + FIRST_MARGIN_MS : time - inputMadeAt!;
    const offset = hostMs - time + Math.max(0, Math.min(LONGEST_LEAD_MS, leadMs));
    // What is far above the newest is from before a stall of the host, or from a queue that has cleared.
    this.#samples = this.#samples.filter(
      (each) => !isLost && each.at > time - WINDOW_MS && each.offset < offset + LONGEST_FRAME_MS,
    );
    this.#samples.push({ offset, at: time });
    const offsets = this.#samples.map((each) => each.offset).sort((a, b) => a - b);
    const worst = offsets.at(-1)!;
    const spreadMs = worst - offsets[offsets.length >> 1]!;
    this.#offset = worst + Math.min(MARGIN.mostMs, MARGIN.leastMs + spreadMs);
  }

  /** Moves on to a frame, but not past `limit`. Returns false if it has skipped ahead or stood still. */
  advance(time: number, limit: number): boolean {
    const elapsedMs = Math.max(0, time - this.#advancedAt);
    this.#advancedAt = time;
    const [before, target] = [this.position, time + this.#offset];
    const errorMs = target - before - elapsedMs;
    const { ms, most } = errorMs > 0 ? CATCHING_UP : SLOWING;
    const pace = 1 + Math.max(-most, Math.min(most, errorMs / ms));
    const isSteady = elapsedMs <= LONGEST_FRAME_MS && errorMs <= LONGEST_FRAME_MS;
    const wanted = isSteady ? before + pace * elapsedMs : target;
    this.position = Math.max(before, Math.min(limit, wanted));
    return isSteady && wanted <= limit;
  }
}
