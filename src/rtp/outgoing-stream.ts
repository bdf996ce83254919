import { REQUEST_GAP_MS } from '../common/limits.js';
import { toNtp } from './ntp.js';
import type { SenderInfo } from './rtcp.js';
import { RTP_CLOCK_KHZ, writeRtp } from './rtp-packet.js';
import { RTP_HEADER_BYTES } from '../embedding/opus-rtp.js';
import { BareSender, type BareSettings } from '../replication/index.js';

export const UDP_IP_BYTES = 28;
const OVERHEAD_BYTES = RTP_HEADER_BYTES + UDP_IP_BYTES;
/** With RTP, UDP and IPv4 this makes 1,200 bytes. */
export const MAX_PAYLOAD_BYTES = 1200 - OVERHEAD_BYTES;
const MAX_REQUESTERS = 256;
/** Whoever still repeats a FIR after this long has missed the answer, or has started over. */
const REPETITION_MS = 2000;

export interface StreamSettings extends BareSettings {
  payloadType: number;
  /** 32 random bits. */
  random(): number;
}

/** One SSRC of ours: its RTP, and what RTCP says about it. */
export class OutgoingStream extends BareSender {
  reportDue: number;
  /** Whether any RTP or RTCP has left under this SSRC. */
  hasSpoken = false;
  rtpSentAt = -Infinity;
  readonly #firstSequence: number;
  readonly #timestampOffset: number;
  /** By SSRC, its last FIR. */
  readonly #requests = new Map<number, { sequence: number; at: number }>();
  #packets = 0;
  #octets = 0;
  /** How many packets had been sent at each of the last two reports. */
  #packetsAtReports = [0, 0];
  #refreshAllowedAt = -Infinity;
  #refreshDue = Infinity;

  constructor(
    public ssrc: number,
    readonly cname: string,
    readonly settings: StreamSettings,
    now: number,
  ) {
    super(settings, { maxBytes: MAX_PAYLOAD_BYTES, overheadBytes: OVERHEAD_BYTES }, now);
    this.#firstSequence = settings.random() & 0xffff;
    this.#timestampOffset = settings.random();
    this.reportDue = now;
  }

  /** To others this is a new source, with no past and none of our state. */
  renumber(ssrc: number, now: number): void {
    this.ssrc = ssrc;
    this.hasSpoken = false;
    this.#packets = this.#octets = 0;
    this.#packetsAtReports = [0, 0];
    this.reportDue = now;
    this.refresh(now);
  }

  /** A repeated FIR keeps its number (RFC 5104, section 4.3.1). */
  onFir(from: number, sequence: number, now: number): void {
    const last = this.#requests.get(from);
    if (last?.sequence === sequence && now - last.at < REPETITION_MS) return;
    if (this.#requests.size >= MAX_REQUESTERS) this.#requests.clear();
    this.#requests.set(from, { sequence, at: now });
    this.#refreshDue = Math.max(now, this.#refreshAllowedAt);
  }

  /** Sends what is due, and returns when to call again. */
  pump(now: number, send: (packet: Uint8Array) => void): number {
    if (now >= this.#refreshDue) {
      this.#refreshDue = Infinity;
      this.#refreshAllowedAt = now + this.#refreshGap();
      this.refresh(now);
    }
    return Math.min(
      this.#refreshDue,
      this.drain(now, (payload) => send(this.#packetOf(payload, now))),
    );
  }

  /** Nothing if no packet has left since the report before last, which makes us a receiver. */
  senderInfo(unixMs: number, now: number): SenderInfo | undefined {
    if (this.#packets === this.#packetsAtReports[0]) return undefined;
    const [packets, octets] = [this.#packets >>> 0, this.#octets >>> 0];
    return { ...toNtp(unixMs), timestamp: this.#timestampAt(now), packets, octets };
  }

  /** Only regular reports count, as those that go with a FIR do not reach every party. */
  endReportInterval(): void {
    this.#packetsAtReports = [this.#packetsAtReports[1]!, this.#packets];
  }

  /** Long enough to send everything, or a run of FIRs would restart it before the end each time. */
  #refreshGap(): number {
    return Math.max(REQUEST_GAP_MS, (2 * 8000 * this.bytes) / this.settings.maxBitrate);
  }

  #packetOf(payload: Uint8Array, now: number): Uint8Array {
    this.hasSpoken = true;
    this.rtpSentAt = now;
    this.#octets += payload.length;
    return writeRtp({
      payloadType: this.settings.payloadType,
      sequence: this.#firstSequence + this.#packets++,
      timestamp: this.#timestampAt(now),
      ssrc: this.ssrc,
      payload,
    });
  }

  #timestampAt(now: number): number {
    return (this.#timestampOffset + Math.round(now * RTP_CLOCK_KHZ)) >>> 0;
  }
}
