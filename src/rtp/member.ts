import { ErrorGate } from '../common/error-gate.js';
import type { BareReceiver } from '../replication/index.js';
import { fromNtp, SHORT_UNITS_PER_MS, shortNtp, toNtp } from './ntp.js';
import type { Reception } from './reception.js';
import type { ReportBlock, SenderInfo } from './rtcp.js';
import { RTP_CLOCK_KHZ } from './rtp-packet.js';

const MAX_ROUND_TRIP_MS = 60_000;

/** What RTP and RTCP tell about another party. A figure is absent until there is ground for it. */
export interface RtpStats {
  /** Its name in SDES. */
  cname?: string;
  /** How many of its RTP packets have arrived. */
  packetsReceived: number;
  /** How many have not. Duplicates can make it negative. */
  packetsLost: number;
  /** The share of its packets lost between our last two reports, from 0 to 1. */
  loss: number;
  /** The interarrival jitter of its packets, as RFC 3550 defines it. */
  jitterMs: number;
  /** The NTP time in its last sender report, as Unix milliseconds. */
  reportTime?: number;
  /** From its last report that answered a sender report of ours. */
  roundTripMs?: number;
  /** What it last reported about our packets. */
  outgoing?: {
    /** How many it has missed in all. */
    packetsLost: number;
    /** The share that it missed between its last two reports, from 0 to 1. */
    loss: number;
    /** Their interarrival jitter. */
    jitterMs: number;
  };
}

/** Another SSRC in the session. It is a peer from its first RTP packet on. */
export class Member {
  readonly errors = new ErrorGate();
  /** Its RTP comes from this port alone. Its RTCP may come from any on the same host. */
  stream?: { port: number; heardAt: number; reception: Reception; state: BareReceiver };
  cname?: string;
  /** It said BYE then, and is remembered so that a straggler does not bring it back. */
  leftAt?: number;
  reportedAt = -Infinity;
  /** Our request for its full state. */
  readonly request = { sequence: 0, sendsLeft: 0 };
  #lastReport?: { sender: SenderInfo; at: number };
  #roundTripMs?: number;
  #outgoing?: RtpStats['outgoing'];

  constructor(
    readonly ssrc: number,
    readonly address: string,
    public heardAt: number,
  ) {}

  noteSenderReport(sender: SenderInfo, now: number): void {
    // A sender with no wall clock sends zero.
    if (sender.ntpSeconds || sender.ntpFraction) this.#lastReport = { sender, at: now };
  }

  /** Takes what it says about a stream of ours (RFC 3550, section 6.4.1). */
  noteBlock(block: ReportBlock, unixMs: number, now: number): void {
    const { packetsLost, fractionLost, jitter, lastReport, sinceLastReport } = block;
    this.#outgoing = { packetsLost, loss: fractionLost / 256, jitterMs: jitter / RTP_CLOCK_KHZ };
    const ms = ((shortNtp(toNtp(unixMs)) - lastReport - sinceLastReport) | 0) / SHORT_UNITS_PER_MS;
    // Rounding can take a very short trip below zero.
    if (!lastReport || ms < -1 || ms > MAX_ROUND_TRIP_MS) return;
    this.#roundTripMs = Math.max(0, ms);
    this.stream?.state.clock.observeRoundTrip(this.#roundTripMs, now);
  }

  /** Only for one with a stream. */
  block(now: number): ReportBlock {
    const last = this.#lastReport;
    this.reportedAt = now;
    return {
      ssrc: this.ssrc,
      ...this.stream!.reception.report(),
      lastReport: last ? shortNtp(last.sender) : 0,
      sinceLastReport: last ? Math.round((now - last.at) * SHORT_UNITS_PER_MS) : 0,
    };
  }

  stats(): RtpStats {
    const { received = 0, lost = 0, loss = 0, jitterMs = 0 } = this.stream?.reception ?? {};
    return {
      cname: this.cname,
      packetsReceived: received,
      packetsLost: lost,
      loss,
      jitterMs,
      reportTime: this.#lastReport && fromNtp(this.#lastReport.sender),
      roundTripMs: this.#roundTripMs,
      outgoing: this.#outgoing && { ...this.#outgoing },
    };
  }
}
