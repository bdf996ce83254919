import { PACKET_OVERHEAD_BYTES } from '../common/limits.js';
import { RateMeter } from '../common/meters.js';

/** What was not sent or not believed, counted since the link began. */
export interface DropCounts {
  /** Outgoing states that a newer one replaced before they could leave. */
  superseded: number;
  /** Incoming states and packets that came after newer ones, or after their sender left. */
  late: number;
  /** Incoming packets that came twice. */
  duplicate: number;
  /** Incoming objects and packets that broke the format or its rules. */
  invalid: number;
  /** Incoming objects, fragments and senders past a limit. */
  overLimit: number;
}

/** How one link is doing. Rates and averages cover the last few seconds. */
export interface LinkStats {
  /** The time to a receiver and back. Absent until one has answered. */
  roundTripMs?: number;
  /** The share of incoming packets that were lost, from 0 to 1. */
  loss: number;
  /** The share of outgoing packets that were lost. Absent until a receiver has answered. */
  outgoingLoss?: number;
  /** How much the transit time of incoming packets varies. */
  jitterMs: number;
  /** Bits per second sent, with 80 bytes a packet counted for the layers below. */
  sendBitrate: number;
  /** Bits per second received, counted in the same way. */
  receiveBitrate: number;
  /** The most bits per second that all its streams may send now: the cap, or less while backing off. */
  allowedBitrate: number;
  /** From a peer's `publish` to arrival here, on average. Absent until a change has arrived. */
  stateAgeMs?: number;
  /** Packets sent since the link began. */
  packetsSent: number;
  /** Packets received since the link began. */
  packetsReceived: number;
  /** What was not sent or not believed, by cause. */
  dropped: DropCounts;
}

/** What both directions of a link count, for its stats. */
export class LinkCounters {
  readonly dropped: DropCounts = { superseded: 0, late: 0, duplicate: 0, invalid: 0, overLimit: 0 };
  roundTripMs?: number;
  outgoingLoss?: number;
  #stateAgeMs?: number;
  #packetsSent = 0;
  #packetsReceived = 0;
  readonly #sentBits = new RateMeter(1000);
  readonly #receivedBits = new RateMeter(1000);

  noteSent(bytes: number, now: number): void {
    this.#packetsSent++;
    this.#sentBits.add(8 * (bytes + PACKET_OVERHEAD_BYTES), now);
  }

  noteReceived(bytes: number, now: number): void {
    this.#packetsReceived++;
    this.#receivedBits.add(8 * (bytes + PACKET_OVERHEAD_BYTES), now);
  }

  noteStateAge(ageMs: number): void {
    this.#stateAgeMs = 0.9 * (this.#stateAgeMs ?? ageMs) + 0.1 * ageMs;
  }

  /** The stats that do not come from the link's streams. */
  read(now: number): Omit<LinkStats, 'loss' | 'jitterMs' | 'allowedBitrate'> {
    return {
      roundTripMs: this.roundTripMs,
      outgoingLoss: this.outgoingLoss,
      sendBitrate: this.#sentBits.perSecond(now),
      receiveBitrate: this.#receivedBits.perSecond(now),
      stateAgeMs: this.#stateAgeMs,
      packetsSent: this.#packetsSent,
      packetsReceived: this.#packetsReceived,
      dropped: { ...this.dropped },
    };
  }
}
