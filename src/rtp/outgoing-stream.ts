import { ByteWriter } from '../codec/byte-writer.js';
import type { Catalog } from '../codec/catalog.js';
import { GameStateError } from '../codec/error.js';
import type { AnyObject } from '../codec/layout.js';
import type { Dialect } from '../codec/types.js';
import { CongestionController } from '../replication/sending/congestion.js';
import { Delivery } from '../replication/sending/delivery.js';
import { REQUEST_GAP_MS } from '../replication/limits.js';
import { Packetizer } from '../replication/sending/packetizer.js';
import { Scheduler } from '../replication/sending/scheduler.js';
import { Store, type PublishSettings } from '../replication/sending/store.js';
import { toNtp } from './ntp.js';
import type { SenderInfo } from './rtcp.js';
import { RTP_TICKS_PER_MS, writeRtp } from './rtp-packet.js';
import { RTP_HEADER_BYTES } from '../embedding/opus-rtp.js';

export const UDP_IP_BYTES = 28;
const OVERHEAD_BYTES = RTP_HEADER_BYTES + UDP_IP_BYTES;
/** With RTP, UDP and IPv4 this makes 1,200 bytes. */
export const MAX_PAYLOAD_BYTES = 1200 - OVERHEAD_BYTES;
const MAX_REQUESTERS = 256;
/** Whoever still repeats a FIR after this long has missed the answer, or has started over. */
const REPETITION_MS = 2000;

export interface StreamSettings {
  catalog: Catalog;
  dialect: Dialect;
  payloadType: number;
  maxBitrate: number;
  /** 32 random bits. */
  random(): number;
}

const BARE = { isBare: true, inputBefore: () => undefined };
const writer = new ByteWriter();

/** One SSRC of ours: objects in the draft's payload, sent when they change and then again. */
export class OutgoingStream {
  reportDue: number;
  /** Whether any RTP or RTCP has left under this SSRC. */
  hasSpoken = false;
  rtpSentAt = -Infinity;
  readonly #store: Store;
  readonly #scheduler: Scheduler;
  readonly #packetizer: Packetizer;
  readonly #congestion: CongestionController;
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
    this.#firstSequence = settings.random() & 0xffff;
    this.#timestampOffset = settings.random();
    this.#store = new Store(settings.catalog, settings.dialect, BARE);
    this.#scheduler = new Scheduler({ delivery: new Delivery({ twoWay: false }) }, now);
    this.#packetizer = new Packetizer(this.#scheduler, { format: BARE }, now);
    this.#congestion = new CongestionController(settings.maxBitrate, now, settings.maxBitrate);
    this.reportDue = now;
  }

  publish(objects: readonly AnyObject[], settings: PublishSettings, now: number): void {
    const groups = this.#store.publish(objects, settings);
    // Only a type of very many fixed fields gets here too large, and it would block the queue.
    if (groups.some(({ items }) => items[0]!.bytes.length > MAX_PAYLOAD_BYTES))
      throw new GameStateError('too-large', `An object is over ${MAX_PAYLOAD_BYTES} bytes`);
    for (const group of groups) this.#scheduler.enqueue(group, 'changes', now);
  }

  /** The draft has no removal, so all we can do is to stop sending. */
  remove(key: string, now: number): void {
    this.#store.remove(key, now);
    this.#scheduler.forget(key);
  }

  refresh(now: number): void {
    this.#scheduler.resend('all', now);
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
    // Repeats are all that tells a receiver that an object is still there, so they get the whole rate.
    this.#scheduler.repeats.limitTo(this.settings.maxBitrate, now);
    for (;;) {
      const urgent = this.#scheduler.hasChanges;
      const wanted = urgent ? now : this.#packetizer.backgroundDueAt(now);
      const due = Math.max(wanted, this.#congestion.readyAt(urgent ? 'change' : 'background', now));
      if (due > now) return Math.min(due, this.#refreshDue);
      send(this.#nextPacket(now));
    }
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
    let bytes = 0;
    for (const { entry } of this.#store.objects.values()) bytes += entry.bytes.length;
    return Math.max(REQUEST_GAP_MS, (2 * 8000 * bytes) / this.settings.maxBitrate);
  }

  #nextPacket(now: number): Uint8Array {
    this.hasSpoken = true;
    this.rtpSentAt = now;
    const hasSurplus = this.#congestion.readyAt('background', now) <= now;
    const [end, softEnd] = [MAX_PAYLOAD_BYTES, this.#congestion.softLimitBytes];
    writer.at = 0;
    this.#packetizer.fill(writer, { end, softEnd, room: end, hasSurplus }, this.#packets, now);
    this.#congestion.spend(writer.at + OVERHEAD_BYTES);
    this.#octets += writer.at;
    return writeRtp({
      payloadType: this.settings.payloadType,
      sequence: this.#firstSequence + this.#packets++,
      timestamp: this.#timestampAt(now),
      ssrc: this.ssrc,
      payload: writer.target.subarray(0, writer.at),
    });
  }

  #timestampAt(now: number): number {
    return (this.#timestampOffset + Math.round(now * RTP_TICKS_PER_MS)) >>> 0;
  }
}
