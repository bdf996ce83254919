import type { Catalog } from '../codec/catalog.js';
import type { Dialect } from '../codec/types.js';
import { BareReceiver, type Emit, type LeaveReason } from '../replication/index.js';
import { overLimit } from '../common/limits.js';
import { MAX_SOURCES, type Origin } from './engine.js';
import { Member } from './member.js';
import { Reception } from './reception.js';
import type { Rtp } from './rtp-packet.js';

const STRAGGLER_MS = 2000;
/** Unless `timeoutMs` is given, a source's RTP must be silent this long for a new port to take over. */
const NEW_PORT_MS = 5000;
/** Nothing marks the answer to a FIR, so each is sent this often. */
const FIR_SENDS = 3;

export interface MembershipSettings {
  catalog: Catalog;
  /** For peers, in place of the time-out of RFC 3550. */
  timeoutMs?: number;
  objectTimeoutMs?: number;
}

/** Who is in an RTP session: decides each join and leave, and whose packets are believed. */
export class Membership {
  readonly #members = new Map<number, Member>();
  #peerCount = 0;

  constructor(
    readonly settings: MembershipSettings,
    readonly emit: Emit,
  ) {}

  get present(): Member[] {
    return [...this.#members.values()].filter(({ leftAt }) => leftAt === undefined);
  }

  has(ssrc: number): boolean {
    return this.#members.has(ssrc);
  }

  /** An SSRC belongs to the first host to use it (RFC 3550, section 8.2). */
  admit(ssrc: number, { address }: Origin, now: number): Member | undefined {
    let member = this.#members.get(ssrc);
    if (!member) {
      if (this.#members.size >= MAX_SOURCES) throw overLimit('RTP sources', MAX_SOURCES);
      this.#members.set(ssrc, (member = new Member(ssrc, address, now)));
    }
    return member.address === address && member.leftAt === undefined ? member : undefined;
  }

  /** Any RTCP shows that a member is still there, whether or not we have a use for it. */
  hear(ssrc: number, { address }: Origin, now: number): void {
    const member = this.#members.get(ssrc);
    if (member?.address === address) member.heardAt = now;
  }

  receive(packet: Rtp, dialect: Dialect, from: Origin, now: number): void {
    if (!this.has(packet.ssrc)) this.#makeRoom();
    const member = this.admit(packet.ssrc, from, now);
    if (!member) return;
    const stream = member.stream ?? this.#join(member, packet, from, now);
    const { port, reception, state } = stream;
    // One that restarts on a new port never times out, as its RTCP still counts.
    if (port !== from.port && now - stream.heardAt < (this.settings.timeoutMs ?? NEW_PORT_MS))
      return;
    const placement = port === from.port ? reception.place(packet, now) : 'restart';
    if (placement === 'stray') return;
    if (placement === 'restart') {
      this.#leave(member, 'replaced', now);
      return this.receive(packet, dialect, from, now);
    }
    member.heardAt = stream.heardAt = now;
    state.read(packet.payload, dialect, placement, now, (error) => {
      if (member.errors.admits(error, now)) this.emit({ kind: 'error', peer: state.peer, error });
    });
  }

  goodbye(member: Member, now: number): void {
    this.#leave(member, 'goodbye', now);
    member.leftAt = now;
  }

  requestFullState({ request }: Member): void {
    request.sequence = (request.sequence + 1) & 0xff;
    request.sendsLeft = FIR_SENDS;
  }

  /** `pausedMs` is time for which we ourselves were not running, and so could hear no one. */
  expire(now: number, pausedMs: number, memberTimeoutMs: number): void {
    const { timeoutMs = memberTimeoutMs, objectTimeoutMs } = this.settings;
    for (const member of this.#members.values()) {
      const { stream, leftAt } = member;
      member.heardAt = Math.min(now, member.heardAt + pausedMs);
      if (stream) stream.heardAt = Math.min(now, stream.heardAt + pausedMs);
      const patience = stream ? timeoutMs : memberTimeoutMs;
      if (leftAt === undefined ? now - member.heardAt >= patience : now - leftAt >= STRAGGLER_MS) {
        this.#leave(member, 'timeout', now);
        this.#members.delete(member.ssrc);
      } else if (objectTimeoutMs && !pausedMs) {
        stream?.state.forgetBefore(now - objectTimeoutMs, now);
      }
    }
  }

  /** One RTCP datagram can name enough sources to fill the table, so those give way to a sender. */
  #makeRoom(): void {
    if (this.#members.size < MAX_SOURCES) return;
    for (const { ssrc, stream } of this.#members.values())
      if (!stream) return void this.#members.delete(ssrc);
  }

  #join(member: Member, packet: Rtp, { port }: Origin, now: number): NonNullable<Member['stream']> {
    const peer = ++this.#peerCount;
    this.emit({
      kind: 'join',
      peer,
      name: String(member.ssrc),
      link: 0,
      scope: '',
      offset: 0,
      receivedAt: now,
    });
    this.requestFullState(member);
    const state = new BareReceiver(peer, this.settings.catalog, this.emit);
    return (member.stream = { port, heardAt: now, reception: new Reception(packet, now), state });
  }

  #leave(member: Member, reason: LeaveReason, now: number): void {
    if (member.stream)
      this.emit({ kind: 'leave', peer: member.stream.state.peer, reason, receivedAt: now });
    member.stream = undefined;
  }
}
