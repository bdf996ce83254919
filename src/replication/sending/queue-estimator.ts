import { WindowedMin } from '../../common/meters.js';
import type { Report } from '../wire/feedback.js';

/** A queue this long is congestion. */
export const CONGESTED_MS = 25;
/** Backing off drains a queue of ours well within this. Delay that stays is the path's own. */
export const STEADY_MS = 1200;
/** How long a report counts for, where several receivers share a stream. */
const REPORT_LIFE_MS = 1500;
const MEMORY_MS = 30_000;
const MAX_JITTER_MS = 40;
/** A receiver could pad its early round trips, and later hide a queue in them. This bounds that. */
const LONGEST_PATH_MS = 300;

/** A report, with what we measured of it ourselves. */
export interface Measurement {
  /** The peer's serial number. */
  from: number;
  report: Report;
  roundTripMs: number;
  /** What the round trip is at the least, however the report lies. `Infinity` if it echoes no packet of ours. */
  provenRoundTripMs: number;
}

interface Receiver {
  bestRoundTrip: WindowedMin;
  /** The round trip that has held since then. */
  steady: { roundTripMs: number; since: number };
  report: Report;
  /** The queue that it says it sees. */
  claimedMs: number;
  /** No longer queue than this can be on its path. */
  mostMs: number;
  at: number;
}

/**
 * Works out the queue that all of a stream's receivers are behind, which at an SFU is our uplink's.
 *
 * One receiver's own downlink must not slow the rest, and one liar must not hide a queue from us.
 * So the middle claim counts, unless someone proves that the shared queue is shorter. A quick
 * round trip is such a proof, since a receiver cannot echo a packet before it has arrived.
 */
export class QueueEstimator {
  readonly #receivers = new Map<number, Receiver>();

  /** Returns the queue, and the report of the receiver whose claim that rests on. */
  add(measurement: Measurement, now: number): { queueMs: number; witness: Report } {
    const { from, report, roundTripMs, provenRoundTripMs } = measurement;
    const { bestRoundTrip = new WindowedMin(MEMORY_MS), steady = { roundTripMs, since: now } } =
      this.#receivers.get(from) ?? {};
    bestRoundTrip.add(roundTripMs, now);
    const noise = Math.min(report.jitterMs, MAX_JITTER_MS);
    const rise = roundTripMs - steady.roundTripMs;
    const hasMoved = rise < -CONGESTED_MS / 2 || rise > CONGESTED_MS + 3 * report.jitterMs;
    this.#receivers.set(from, {
      bestRoundTrip,
      steady: hasMoved ? { roundTripMs, since: now } : steady,
      report,
      // One-way delay is fooled by a stepped clock, and the round trip by a queue on the way back.
      claimedMs: Math.min(report.queueMs, roundTripMs - bestRoundTrip.value) - noise,
      mostMs: provenRoundTripMs - Math.min(bestRoundTrip.value, LONGEST_PATH_MS) - noise,
      at: now,
    });

    const recent: Receiver[] = [];
    for (const [peer, receiver] of this.#receivers) {
      if (now - receiver.at > MEMORY_MS) this.#receivers.delete(peer);
      else if (now - receiver.at < REPORT_LIFE_MS) recent.push(receiver);
    }
    const middle = recent.sort((a, b) => a.claimedMs - b.claimedMs)[recent.length >> 1]!;
    const queueMs = Math.min(middle.claimedMs, ...recent.map(({ mostMs }) => mostMs));
    return { queueMs, witness: middle.report };
  }

  /** Takes a round trip that has stayed long for a while as that receiver's best. Returns whether it did. */
  acceptLongerPath(from: number, now: number): boolean {
    const receiver = this.#receivers.get(from);
    if (!receiver) return false;
    const { steady, bestRoundTrip } = receiver;
    const isLonger = steady.roundTripMs - bestRoundTrip.value > CONGESTED_MS / 2;
    if (!isLonger || now - steady.since <= STEADY_MS) return false;
    receiver.bestRoundTrip = new WindowedMin(MEMORY_MS);
    return true;
  }
}
