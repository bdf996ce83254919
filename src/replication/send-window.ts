import { RateMeter } from '../common/meters.js';
import { sequenceDistance } from './wire/packet.js';

/** A path that is too slow holds about this much of our packets, besides its round trip. */
const QUEUE_MS = 300;
/** Two full packets, so that one can be on its way while the other is acknowledged. */
const LEAST_BYTES = 2200;
/** Before anything is known of the path: enough for a large room's first state, and half of what TCP starts with. */
const INITIAL_BYTES = 7000;
/** A receiver could delay its first acknowledgements, and so widen the window. This bounds that. */
const LONGEST_PATH_MS = 1000;

/**
 * Bounds what is unacknowledged on an ordered path. TCP and its proxies take megabytes without a
 * word, so only the other end can say how much is waiting. The window follows what gets through.
 */
export class SendWindow {
  /** The number of the last packet sent, modulo 2^16. */
  sequence = 0;
  /** Oldest first. */
  readonly #inFlight: { bytes: number; sentAt: number }[] = [];
  #bytesInFlight = 0;
  #bytesSent = 0;
  #delivered = new RateMeter(500);
  #bestRoundTripMs = LONGEST_PATH_MS;

  /** When the oldest unacknowledged packet left. */
  get waitingSince(): number {
    return this.#inFlight[0]?.sentAt ?? Infinity;
  }

  isFull(now: number): boolean {
    if (this.#bytesInFlight < LEAST_BYTES || this.#bytesSent < INITIAL_BYTES) return false;
    const bytes = (this.#delivered.perSecond(now) * (this.#bestRoundTripMs + QUEUE_MS)) / 1000;
    return this.#bytesInFlight >= bytes;
  }

  noteSent(bytes: number, now: number): void {
    this.sequence = (this.sequence + 1) & 0xffff;
    this.#inFlight.push({ bytes, sentAt: now });
    this.#bytesInFlight += bytes;
    this.#bytesSent += bytes;
  }

  /** Every packet up to this number has arrived, or never will. */
  acknowledge(sequence: number, now: number): void {
    const count = this.#inFlight.length - sequenceDistance(sequence, this.sequence);
    for (const { bytes, sentAt } of this.#inFlight.splice(0, Math.max(0, count))) {
      this.#bytesInFlight -= bytes;
      this.#delivered.add(bytes, now);
      this.#bestRoundTripMs = Math.min(this.#bestRoundTripMs, now - sentAt);
    }
  }

  /** For a new path. What was on the old one is lost. */
  reset(): void {
    this.#inFlight.length = this.#bytesInFlight = 0;
    this.#delivered = new RateMeter(500);
    this.#bestRoundTripMs = LONGEST_PATH_MS;
  }
}
