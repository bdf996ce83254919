import { STALE_MS } from '../../common/limits.js';
import { WindowedMin } from '../../common/meters.js';

/** The page is told the estimate at most this often. */
export const CLOCK_EVENT_MS = 250;
const WINDOW_MS = 8000;
/** Packets that all take this much longer than the best, for as long, mean a stepped clock. */
const STEP_MS = 1000;

/** Keeps estimating what to add to a peer's clock to get ours. */
export class PeerClock {
  /** The last packet was stuck on its way, as in a socket during an outage. */
  isPacketStale = false;
  #bestTransit = new WindowedMin(WINDOW_MS);
  readonly #bestRoundTrip = new WindowedMin(WINDOW_MS);
  /** The last that the window held. Reports can be further apart than it is long. */
  #roundTripMs = 0;
  #firstSlowAt = Infinity;
  /** Unlike the window, it outlasts a silence. */
  #usualTransit = Infinity;
  #firstStaleAt = Infinity;

  /** Without a round trip, the quickest packet is taken to have arrived at once. */
  get offset(): number {
    return this.#bestTransit.value - this.#roundTripMs / 2;
  }

  observe(sentAt: number, now: number): void {
    const transit = now - sentAt;
    if (transit - this.#bestTransit.value < STEP_MS) this.#firstSlowAt = Infinity;
    else this.#firstSlowAt = Math.min(this.#firstSlowAt, now);
    if (now - this.#firstSlowAt > STEP_MS) this.#bestTransit = new WindowedMin(WINDOW_MS);
    this.#bestTransit.add(transit, now);
    // Both windows must forget a quicker path together, or its change would pass for the clock's.
    this.observeRoundTrip(Infinity, now);

    const isLate = transit - this.#usualTransit > STALE_MS;
    this.#firstStaleAt = isLate ? Math.min(this.#firstStaleAt, now) : Infinity;
    // If that goes on, it is the path or the clock that has changed.
    this.isPacketStale = isLate && now - this.#firstStaleAt < STALE_MS;
    if (!this.isPacketStale) this.#usualTransit = this.#bestTransit.value;
  }

  observeRoundTrip(ms: number, now: number): void {
    this.#bestRoundTrip.add(ms, now);
    if (this.#bestRoundTrip.value < Infinity) this.#roundTripMs = this.#bestRoundTrip.value;
  }
}
