import { attempt, GameStateError } from '../codec/error.js';
import type { AnyObject } from '../codec/layout.js';
import { ErrorGate } from '../common/error-gate.js';
import { pauseIn } from '../replication/index.js';
import type { PublishSettings } from '../common/publish-settings.js';
import type { Engine, Origin, Outputs } from './engine.js';
import { Membership, type MembershipSettings } from './membership.js';
import { OutgoingStream, type StreamSettings } from './outgoing-stream.js';
import { PayloadTypes } from './payload-types.js';
import {
  isRtcp,
  MAX_BLOCKS,
  readRtcp,
  speakersIn,
  writeRtcp,
  type ReportBlock,
  type Rtcp,
} from './rtcp.js';
import { RtcpTiming, type Census } from './rtcp-timing.js';
import { readRtp } from './rtp-packet.js';

const FIR_GAP_MS = 250;
const FIRS_PER_PACKET = 32;
/** Real collisions are far rarer than this, and forged ones must not renumber us for ever. */
const MAX_COLLISIONS = 8;

export interface NativeSettings extends StreamSettings, MembershipSettings {
  cname: string;
  /** The Unix time at which the clock that we are given read 0. */
  timeOrigin: number;
}

/** Our side of an RTP session of `application/gamestate`, with its RTCP. */
export class NativeEngine implements Engine {
  readonly membership: Membership;
  readonly payloadTypes: PayloadTypes;
  /** Carries what we publish, and reports on what we receive. Any others are a bridge's. */
  readonly main: OutgoingStream;
  readonly #streams = new Map<number, OutgoingStream>();
  readonly #timing: RtcpTiming;
  readonly #errors = new ErrorGate();
  /** Where collisions came from. A second from one place is a loop. */
  readonly #colliders = new Set<string>();
  #advancedAt: number;
  #firSentAt = -Infinity;

  constructor(
    readonly settings: NativeSettings,
    readonly outputs: Outputs,
    now: number,
  ) {
    this.membership = new Membership(settings, outputs.emit);
    this.payloadTypes = new PayloadTypes(settings.payloadType, settings.dialect);
    this.#timing = new RtcpTiming(settings.maxBitrate);
    this.main = this.openStream(settings.cname, now);
    this.#advancedAt = now;
  }

  openStream(cname: string, now: number): OutgoingStream {
    const stream = new OutgoingStream(this.#freeSsrc(), cname, this.settings, now);
    this.#streams.set(stream.ssrc, stream);
    return stream;
  }

  closeStream(stream: OutgoingStream, now: number): void {
    if (!this.#streams.delete(stream.ssrc)) return;
    this.#pumpStream(stream, now);
    this.#sayBye(stream, now);
  }

  publish(objects: readonly AnyObject[], settings: PublishSettings, now: number): void {
    this.main.publish(objects, settings, now);
  }

  remove(key: string, now: number): void {
    this.main.remove(key, now);
  }

  greet(now: number): void {
    for (const stream of this.#streams.values()) {
      stream.refresh(now);
      stream.reportDue = now;
    }
  }

  receive(datagram: Uint8Array, from: Origin, now: number): void {
    const refuse = (error: GameStateError): void => {
      if (this.#errors.admits(error, now)) this.outputs.emit({ kind: 'error', error });
    };
    attempt(() => {
      if (!isRtcp(datagram)) return this.#onRtp(datagram, from, now);
      const messages = readRtcp(datagram);
      this.#timing.observe(datagram);
      for (const ssrc of speakersIn(datagram)) this.membership.hear(ssrc, from, now);
      for (const message of messages) attempt(() => this.#onRtcp(message, from, now), refuse);
    }, refuse);
  }

  advance(now: number): void {
    this.#timing.recount(this.#census(now));
    this.membership.expire(now, pauseIn(now - this.#advancedAt), this.#timing.memberTimeoutMs);
    this.#advancedAt = now;
  }

  pump(now: number): number {
    let due = Infinity;
    for (const stream of this.#streams.values()) {
      due = Math.min(due, this.#pumpStream(stream, now));
      if (now >= stream.reportDue) this.#report(stream, now);
      due = Math.min(due, stream.reportDue);
    }
    if (now >= this.#firSentAt + FIR_GAP_MS) this.#sendRequests(now);
    return due;
  }

  close(now: number): void {
    for (const stream of this.#streams.values()) this.closeStream(stream, now);
  }

  #census(now: number): Census {
    const lastRtpTimes = [
      ...this.membership.present.map(({ stream }) => stream?.heardAt ?? -Infinity),
      ...Array.from(this.#streams.values(), ({ rtpSentAt }) => rtpSentAt),
    ];
    const senders = lastRtpTimes.filter((at) => now - at < this.#timing.senderTimeoutMs).length;
    return { members: lastRtpTimes.length, senders };
  }

  #onRtp(datagram: Uint8Array, from: Origin, now: number): void {
    const packet = readRtp(datagram);
    const [expected, actual] = [this.settings.payloadType, packet.payloadType];
    // Our own SSRC is a relay's echo.
    if (this.#streams.has(packet.ssrc)) return;
    const dialect = this.payloadTypes.dialectOf(actual);
    if (dialect) return this.membership.receive(packet, dialect, from, now);
    const message = `Ignoring RTP of payload type ${actual}; game state is expected as ${expected}`;
    throw new GameStateError('unsupported-codec', message, { expected, actual });
  }

  #onRtcp(message: Rtcp, from: Origin, now: number): void {
    const ours = this.#streams.get(message.ssrc);
    if (ours) {
      if (message.kind === 'cname' && message.cname !== ours.cname) this.#yield(ours, from, now);
      return;
    }
    const member = this.membership.admit(message.ssrc, from, now);
    if (!member) return;
    member.heardAt = now;
    switch (message.kind) {
      case 'report':
        if (message.sender) member.noteSenderReport(message.sender, now);
        for (const block of message.blocks) {
          if (this.#streams.has(block.ssrc))
            member.noteBlock(block, this.settings.timeOrigin + now, now);
        }
        return;
      case 'cname':
        return void (member.cname = message.cname);
      case 'bye':
        return this.membership.goodbye(member, now);
      case 'fir':
        return this.#streams.get(message.target)?.onFir(message.ssrc, message.sequence, now);
    }
  }

  /** Another party has this stream's SSRC, so we take a new one (RFC 3550, section 8.2). */
  #yield(stream: OutgoingStream, { address, port }: Origin, now: number): void {
    const collider = `${address} ${port}`;
    if (this.#colliders.has(collider) || this.#colliders.size >= MAX_COLLISIONS) return;
    this.#colliders.add(collider);
    this.#sayBye(stream, now);
    const ssrc = this.#freeSsrc();
    this.#streams.delete(stream.ssrc);
    this.#streams.set(ssrc, stream);
    stream.renumber(ssrc, now);
  }

  #freeSsrc(): number {
    for (;;) {
      const ssrc = this.settings.random();
      if (!this.#streams.has(ssrc) && !this.membership.has(ssrc)) return ssrc;
    }
  }

  /** A source that no one has heard of leaves in silence (RFC 3550, section 6.3.7). */
  #sayBye(stream: OutgoingStream, now: number): void {
    if (stream.hasSpoken)
      this.outputs.send('rtcp', this.#compound(stream, now, [{ kind: 'bye', ssrc: stream.ssrc }]));
  }

  #pumpStream(stream: OutgoingStream, now: number): number {
    return stream.pump(now, (packet) => this.outputs.send('rtp', packet));
  }

  #report(stream: OutgoingStream, now: number): void {
    const { present } = this.membership;
    // With more sources than fit in a report, they take turns.
    const blocks = (stream === this.main ? present : [])
      .filter((member) => member.stream?.reception.hasNews)
      .sort((a, b) => a.reportedAt - b.reportedAt || 0)
      .slice(0, MAX_BLOCKS)
      .map((member) => member.block(now));
    const packet = this.#compound(stream, now, [], blocks);
    this.outputs.send('rtcp', packet);
    stream.endReportInterval();
    const interval = this.#timing.waitAfter(packet, present.length + this.#streams.size);
    stream.reportDue = now + interval * (0.5 + this.settings.random() / 2 ** 32);
  }

  #sendRequests(now: number): void {
    const requests = this.membership.present
      .filter(({ request }) => request.sendsLeft)
      .slice(0, FIRS_PER_PACKET)
      .map(({ ssrc: target, request }): Rtcp => {
        request.sendsLeft--;
        return { kind: 'fir', ssrc: this.main.ssrc, target, sequence: request.sequence };
      });
    if (!requests.length) return;
    this.#firSentAt = now;
    this.outputs.send('feedback', this.#compound(this.main, now, requests));
  }

  /** We always send the full form, which needs no agreement. */
  #compound(
    stream: OutgoingStream,
    now: number,
    more: Rtcp[],
    blocks: ReportBlock[] = [],
  ): Uint8Array {
    const { ssrc, cname } = stream;
    stream.hasSpoken = true;
    const sender = stream.senderInfo(this.settings.timeOrigin + now, now);
    const packet = writeRtcp([
      { kind: 'report', ssrc, sender, blocks },
      { kind: 'cname', ssrc, cname },
      ...more,
    ]);
    this.#timing.observe(packet);
    return packet;
  }
}
