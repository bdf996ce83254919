import { ErrorGate } from '../../common/error-gate.js';
import type { Emit, LeaveReason } from '../events.js';
import type { Source, TagFilter } from '../../common/identity.js';
import { MAX_OBJECTS, MAX_TIMEOUT_MS } from '../../common/limits.js';
import type { LinkCounters } from '../link-stats.js';
import { TIMESTAMPS_PER_MS } from '../../common/timestamps.js';
import type { Header } from '../wire/packet.js';
import type { FeedbackQueue } from './feedback-queue.js';
import { InputTracker } from './input-tracker.js';
import { MessageInbox } from './message-inbox.js';
import { ObjectTable } from './object-table.js';
import { CLOCK_EVENT_MS, PeerClock } from './peer-clock.js';
import { PeerTypes, type TypeSettings } from './peer-types.js';
import { Reassembly } from './reassembly.js';
import { ReceiveStream, type StreamOwner } from './receive-stream.js';
import { TokenBucket } from '../../common/token-bucket.js';

/** The receiving half of a `connect` or an `attach`. */
export interface ReceivingLink {
  readonly id: number;
  readonly twoWay: boolean;
  /** Our own connection to an SFU is down, so no one on it is blamed for silence. */
  readonly isInterrupted: boolean;
  readonly receiveStreams: Set<ReceiveStream>;
  readonly feedback: FeedbackQueue;
  readonly counters: LinkCounters;
  readonly errors: ErrorGate;
}

/** One RTP receiver, or one layer of it. It carries one stream of one peer at a time. */
export class IncomingTrack<Link extends ReceivingLink = ReceivingLink> {
  readonly errors = new ErrorGate();
  peer?: RemotePeer;
  stream?: ReceiveStream;
  /** When it last changed hands, newest last. */
  handovers: number[] = [];
  /** The goodbye that ended it, which nothing sent earlier may undo. */
  ended?: { instance: number; timestamp: number };

  /** A room-wide stream gets no feedback. */
  constructor(
    readonly link: Link,
    readonly isRoomWide = false,
  ) {}
}

export interface PeerSettings extends TypeSettings {
  timeoutMs: number;
  emit: Emit;
  /** Whoever comes on a link takes its id for a number, as a server's seat outlasts a reload. */
  numbersByLink?: boolean;
  nextEpoch(): number;
  onJoin(peer: RemotePeer, now: number): void;
  onLeave(peer: RemotePeer, outlook: Outlook, now: number): void;
}

/** Why a peer has left. It may return if only its link has ended. */
export interface Outlook {
  reason: LeaveReason;
  mayReturn: boolean;
}

/** An inventory page takes a walk over a peer's objects. So many of them take a tenth of a core. */
const SWEPT_OBJECTS = { perSecond: 1_000_000, burst: 200_000 + MAX_OBJECTS };
/** A short patch can stand for a large object. */
const PATCHED_BYTES = { perSecond: 8_000_000, burst: 1_000_000 };
/** A two-way link that is silent for this long may be dead, and one-way links are tried beside it. */
const TWO_WAY_SILENCE_MS = 2000;

/** When our own connection is back, a peer has at least this long to be heard. */
const EXCUSE_LASTS_MS = 2000;

/** All that we hold of one peer, from its join to its leave. If it returns, it starts with nothing. */
export class RemotePeer implements StreamOwner {
  readonly objects: ObjectTable;
  readonly types: PeerTypes;
  readonly inbox: MessageInbox;
  readonly instance: number;
  readonly readsMessages: boolean;
  /** For what is wrong with its messages, which belong to no track. */
  readonly errors = new ErrorGate();
  readonly clock = new PeerClock();
  readonly reassembly = new Reassembly();
  readonly inputs = new InputTracker();
  readonly tracks = new Set<IncomingTrack>();
  readonly sweptObjects = new TokenBucket(SWEPT_OBJECTS);
  readonly patchedBytes = new TokenBucket(PATCHED_BYTES);
  /** The time of its newest packet, on its clock. */
  sentAt: number;
  heardAt: number;
  /** As `heardAt`, with no silence excused. */
  #packetAt: number;
  #clockToldAt: number;

  constructor(
    /** Its number in events. */
    readonly id: number,
    /** No other has had this one. */
    readonly serial: number,
    readonly key: string,
    readonly source: Source,
    readonly settings: PeerSettings,
    { timestamp, instance, readsMessages = false, listsTypes = false }: Header,
    now: number,
  ) {
    this.objects = new ObjectTable(id, settings.catalog, settings.emit);
    this.types = new PeerTypes(settings, listsTypes, (error, tag) =>
      settings.emit({ kind: 'error', peer: id, mismatchedTag: tag, error }),
    );
    this.inbox = new MessageInbox(instance, settings.catalog, this.objects, this.types);
    this.instance = instance;
    this.readsMessages = readsMessages;
    this.sentAt = timestamp / TIMESTAMPS_PER_MS;
    this.heardAt = this.#packetAt = this.#clockToldAt = now;
  }

  nextEpoch(): number {
    return this.settings.nextEpoch();
  }

  expectEverything(): void {
    this.reassembly.forgetFinished();
  }

  /** A two-way link reaches the peer that it brings. Any one-way link may reach a peer that came on another. */
  isReachedBy(link: { twoWay: boolean }, now: number): boolean {
    let cameOneWay = false;
    for (const track of this.tracks) {
      if (!track.link.twoWay) cameOneWay = true;
      else if (track.link === link) return true;
      else if (!link.twoWay && now - track.stream!.heardAt < TWO_WAY_SILENCE_MS) return false;
    }
    return cameOneWay && !link.twoWay;
  }

  /** Asks about its own links alone if it can, since a server has one for each player. */
  routesAmong<Link extends { twoWay: boolean }>(links: ReadonlySet<Link>, now: number): Link[] {
    const own: Link[] = [];
    for (const { link } of this.tracks) own.push(link as unknown as Link);
    const isDirect = own[0]?.twoWay && own.every((link) => link === own[0]);
    if (isDirect) return links.has(own[0]!) ? own.slice(0, 1) : [];
    return [...links].filter((link) => this.isReachedBy(link, now));
  }

  /** No one stays through more silence than the longest timeout. */
  isExcused(now: number): boolean {
    if (now - this.#packetAt > MAX_TIMEOUT_MS - EXCUSE_LASTS_MS) return false;
    return [...this.tracks].some(({ link }) => link.isInterrupted);
  }

  /** With a filter, drops its other objects and expects no more of them. Without, expects all again. */
  limitTo(wanted: TagFilter | undefined, now: number): void {
    this.objects.limitTo(wanted, this.sentAt, now);
    this.expectEverything();
  }

  /** Several carriers of one link share a stream, each with some of its packets. */
  attach(track: IncomingTrack, header: Header, now: number): void {
    if (track.stream?.address.stream === header.stream) return;
    this.detach(track);
    const { link } = track;
    const sibling = [...this.tracks].find(
      (each) => each.link === link && each.stream!.address.stream === header.stream,
    );
    track.peer = this;
    track.stream = sibling?.stream ?? new ReceiveStream(header, this, now);
    this.tracks.add(track);
    link.receiveStreams.add(track.stream);
    if (!track.isRoomWide) link.feedback.streams.add(track.stream);
  }

  detach(track: IncomingTrack): void {
    const { link, stream } = track;
    this.tracks.delete(track);
    track.peer = track.stream = undefined;
    if (!stream || [...this.tracks].some((each) => each.stream === stream)) return;
    link.receiveStreams.delete(stream);
    link.feedback.streams.delete(stream);
    this.#noteSilent(stream);
  }

  noteHeard(sentAt: number, now: number): void {
    this.sentAt = Math.max(this.sentAt, sentAt);
    this.heardAt = this.#packetAt = now;
    this.clock.observe(sentAt, now);
    if (now - this.#clockToldAt < CLOCK_EVENT_MS) return;
    this.#clockToldAt = now;
    this.settings.emit({
      kind: 'clock',
      peer: this.id,
      offset: this.clock.offset,
      time: this.sentAt,
    });
  }

  /** `pausedMs` is time for which we ourselves were not running, and so could hear no one. */
  expire(now: number, pausedMs: number): void {
    this.heardAt = Math.min(now, this.heardAt + pausedMs);
    if (this.isExcused(now))
      this.heardAt = Math.max(this.heardAt, now + EXCUSE_LASTS_MS - this.settings.timeoutMs);
    this.objects.expireTombstones(now);
    this.reassembly.expire(now);
    for (const { stream } of this.tracks) stream!.bases.expire(now);
    for (const { stream } of pausedMs ? [] : this.tracks)
      if (now - stream!.heardAt >= this.settings.timeoutMs) this.#noteSilent(stream!);
  }

  /** The removals that it still owed us will not come, so the other streams must say what exists. */
  #noteSilent(silent: ReceiveStream): void {
    if (silent.isSilent) return;
    silent.isSilent = true;
    for (const { stream } of this.tracks) if (!stream!.isSilent) stream!.requestInventory();
  }
}
