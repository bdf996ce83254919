// How often RTCP is due, and so how long a silence may last (RFC 3550, sections 6.2 and 6.3).

import { UDP_IP_BYTES } from './outgoing-stream.js';

const RTCP_SHARE = 0.05;
const SENDERS_SHARE = 0.25;
/** Time-outs use this fixed minimum, however often we ourselves report. */
const LEAST_INTERVAL_MS = 5000;
const MEMBER_INTERVALS = 5;
const SENDER_INTERVALS = 2;
/** Reports keep a silent sender within the shortest `timeoutMs`. */
const LEAST_REPORT_MS = 1000;
/** A party may see none of our other parties, and then does not know to wait longer for us. */
const MOST_REPORT_MS = 3000;
/** A datagram counts as no more than this, so that a huge one cannot put off every time-out. */
const MAX_COUNTED_BYTES = 1500;

/** Both counts include our own streams. */
export interface Census {
  members: number;
  senders: number;
}

export class RtcpTiming {
  readonly #bytesPerMs: number;
  #averageBytes?: number;
  /** The deterministic interval of a receiver, Td. */
  #intervalMs = LEAST_INTERVAL_MS;

  constructor(sessionBitrate: number) {
    this.#bytesPerMs = (RTCP_SHARE * sessionBitrate) / 8000;
  }

  /** With no RTP or RTCP for this long, a member has left. */
  get memberTimeoutMs(): number {
    return MEMBER_INTERVALS * this.#intervalMs;
  }

  /** With no RTP for this long, a member counts as a receiver. */
  get senderTimeoutMs(): number {
    return SENDER_INTERVALS * this.#intervalMs;
  }

  /** Takes each RTCP datagram, sent or received. */
  observe({ length }: Uint8Array): void {
    const bytes = Math.min(length + UDP_IP_BYTES, MAX_COUNTED_BYTES);
    this.#averageBytes ??= bytes;
    this.#averageBytes += (bytes - this.#averageBytes) / 16;
  }

  recount({ members, senders }: Census): void {
    const shares =
      senders <= SENDERS_SHARE * members ? (members - senders) / (1 - SENDERS_SHARE) : members;
    const roundMs = (shares * (this.#averageBytes ?? 0)) / this.#bytesPerMs;
    this.#intervalMs = Math.max(LEAST_INTERVAL_MS, roundMs);
  }

  /** The mean wait after a report of ours. */
  waitAfter({ length }: Uint8Array, members: number): number {
    const roundMs = (members * (length + UDP_IP_BYTES)) / this.#bytesPerMs;
    return Math.min(MOST_REPORT_MS, Math.max(LEAST_REPORT_MS, roundMs));
  }
}
