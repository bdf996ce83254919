import { ByteReader } from '../codec/byte-reader.js';
import type { Catalog } from '../codec/catalog.js';
import { attempt, type GameStateError } from '../codec/error.js';
import type { AnyObject } from '../codec/layout.js';
import type { Dialect } from '../codec/types.js';
import type { Emit } from './events.js';
import { HostWatch } from './host-watch.js';
import type { Source, TagFilter } from '../common/identity.js';
import { MEMBER_KEY, TICK_MARK_KEY } from '../common/internal-types.js';
import { MAX_LATENESS_MS } from '../common/limits.js';
import { ReplicaLink, type LinkSettings } from './link.js';
import { pauseIn } from './loop.js';
import { Messaging } from './messaging.js';
import { FeedbackQueue } from './receiving/feedback-queue.js';
import type { PacketExpander } from './receiving/packet-expander.js';
import { PacketReader, type IncomingPacket } from './receiving/packet-reader.js';
import { PeerTable } from './receiving/peer-table.js';
import { IncomingTrack, type RemotePeer } from './receiving/remote-peer.js';
import type { Audience, Visibility } from './sending/audience.js';
import type { FanOut } from './sending/fan-out.js';
import { roundTripOf } from './sending/feedback-handler.js';
import { Publisher } from './sending/publisher.js';
import type { Medium, SendStream } from './sending/send-stream.js';
import type { PublishSettings } from '../common/publish-settings.js';
import type { Feedback } from './wire/feedback.js';
import { readHeader, type Header } from './wire/packet.js';
import { unwrapTimestamp } from '../common/timestamps.js';
import { peekGoodbye, type Goodbye } from './wire/records.js';

/** After this long a silence, changes may have outlasted their quick repeats. */
const OUTAGE_MS = 2200;

export interface ReplicaSettings {
  /** A random 32-bit number other than 0. */
  instance: number;
  catalog: Catalog;
  dialect: Dialect;
  /** `Infinity` on a server, where a seat decides when a player has left. */
  timeoutMs: number;
  /** The game runs in another thread, which answers the `HostWatch`. */
  hasPage?: boolean;
  /** See `PeerSettings`. */
  numbersByLink?: boolean;
  /** See `PublisherSettings`. */
  fanOut?: FanOut;
}

/** When the media frame that held a packet was captured, on that peer's clock. */
export interface Capture {
  peer: number;
  time: number;
}

export type Track = IncomingTrack<ReplicaLink>;

/**
 * One player's side of replication. It does no I/O and has no clock: every call brings the time, in
 * milliseconds from a clock that never runs backwards. A `Loop` calls `advance`, and has each
 * `SendStream` drained. What the game should hear comes out of `emit`.
 */
export class Replica {
  readonly peers: PeerTable;
  readonly messages: Messaging;
  readonly hostWatch?: HostWatch;
  readonly #publisher: Publisher;
  readonly #sharedFeedback = new FeedbackQueue('shared', () => this.#collectsTicks);
  #advancedAt = Infinity;
  /** Since the last advance. With no link there need be none, and a gap is then no absence. */
  #hasBeenLinked = false;
  #epochCount = 0;

  constructor(
    readonly settings: ReplicaSettings,
    readonly emit: Emit,
  ) {
    this.#publisher = new Publisher(settings, emit);
    this.peers = new PeerTable({
      catalog: settings.catalog,
      types: this.#publisher.types,
      timeoutMs: settings.timeoutMs,
      numbersByLink: settings.numbersByLink,
      emit,
      onOtherTypes: (now) => this.#publisher.listTypes(now),
      nextEpoch: () => this.#epochCount++,
      onJoin: (peer, now) => this.messages.handleJoin(peer, now),
      onLeave: (peer, outlook, now) => this.messages.handleLeave(peer, outlook, now),
    });
    this.messages = new Messaging(this.#publisher, this.peers.byNumber, emit);
    if (settings.hasPage)
      this.hostWatch = new HostWatch(settings.timeoutMs, emit, (now) =>
        this.remove(MEMBER_KEY, now),
      );
  }

  openLink(settings: LinkSettings): ReplicaLink {
    const feedback = settings.twoWay
      ? new FeedbackQueue('two-way', () => this.#collectsTicks)
      : this.#sharedFeedback;
    const link = new ReplicaLink(settings, feedback);
    if (!this.#publisher.links.size) this.#hasBeenLinked = false;
    this.#publisher.links.add(link);
    return link;
  }

  /** Its streams go on only to say goodbye. */
  closeLink(link: ReplicaLink, goodbye: Goodbye): void {
    this.#publisher.closeLink(link, goodbye);
  }

  /** With `roomWide`, it is a room-wide stream of those objects. */
  openStream(link: ReplicaLink, medium: Medium, now: number, roomWide?: TagFilter): SendStream {
    return this.#publisher.openStream(link, medium, now, roomWide);
  }

  /** Ends a stream with no goodbye. */
  closeStream(stream: SendStream): void {
    stream.link.sendStreams.delete(stream);
  }

  openTrack(link: ReplicaLink, { isRoomWide = false } = {}): Track {
    return new IncomingTrack(link, isRoomWide);
  }

  closeTrack(track: Track, now: number): void {
    this.peers.release(track, 'closed', now);
  }

  publish(objects: readonly AnyObject[], settings: PublishSettings, now: number): void {
    // A presence is published by itself.
    if (objects.length === 1 && this.hostWatch?.admits(objects[0]!) === false) return;
    this.#publisher.publish(objects, settings, now);
  }

  /** See `FanOut`. */
  flush(onReady?: (linkId: number) => void): void {
    this.#publisher.flush(onReady);
  }

  remove(key: string, now: number, time = now): void {
    if (key === MEMBER_KEY) this.hostWatch?.noteLeft();
    this.#publisher.remove(key, time, now);
  }

  /** Call it before publishing a state that is to be hidden, and after one that is to be shown. */
  setVisible(link: ReplicaLink, key: string, visibility: Visibility, now: number): void {
    this.#publisher.setVisible(link, key, visibility, now);
  }

  /** Who is sent an object, until it is removed. Only `setVisible` and its `limitTo` change that. */
  audienceOf(key: string): Audience {
    return this.#publisher.audiences.of(key);
  }

  /** Lets go the changes that were deferred for a link. */
  sendDeferred(link: ReplicaLink, now: number): void {
    this.#publisher.sendDeferred(link, now);
  }

  /** Whether those whom a link reaches have all of our state and messages, as far as we can know. */
  hasDelivered(link: ReplicaLink, now: number): boolean {
    return (
      [...link.sendStreams].every((stream) => stream.hasDelivered(now)) &&
      !this.#publisher.messages.isPendingOn(link, now)
    );
  }

  /** Notices silence, and lets go of what has expired. `sleptMs` is time that our clock has missed. */
  advance(now: number, sleptMs = 0): void {
    const gap = now - this.#advancedAt;
    this.#advancedAt = now;
    const isLinked = this.#publisher.links.size > 0;
    this.hostWatch?.advance(now, isLinked && this.#hasBeenLinked ? pauseIn(gap) + sleptMs : 0);
    this.#hasBeenLinked = isLinked;
    this.peers.expire(now, pauseIn(gap));
    this.messages.advance(now, pauseIn(gap));
  }

  /** Takes a packet from a peer. Whatever is wrong with it becomes an event. */
  receive(
    track: Track,
    source: Source,
    bytes: Uint8Array,
    now: number,
    expander?: PacketExpander,
  ): Capture | undefined {
    let capture: Capture | undefined;
    const refusal = (error: GameStateError): void => this.#refuse(track, error, now);
    track.link.counters.noteReceived(bytes.length, now);
    attempt(() => {
      const reader = new ByteReader(bytes);
      const header = readHeader(reader);
      // A goodbye is looked for first, so that it never causes a join.
      const goodbye = peekGoodbye(bytes.subarray(reader.at));
      if (goodbye) return this.peers.handleGoodbye(track, source, header, goodbye, now);

      const { link } = track;
      const peer = this.#admit(track, source, header, now);
      const sentAt = unwrapTimestamp(header.timestamp, peer?.sentAt ?? 0);
      if (!peer || sentAt < peer.sentAt - MAX_LATENESS_MS) return void link.counters.dropped.late++;
      capture = this.#read(
        reader,
        { link, peer, stream: track.stream!, header, sentAt, now, refusal, expander },
        link,
      );
    }, refusal);
    return capture;
  }

  get #collectsTicks(): boolean {
    return this.#publisher.store.objects.has(TICK_MARK_KEY);
  }

  /** Finds a packet's peer. If that is new, or has been silent, each side may lack the other's state. */
  #admit(track: Track, source: Source, header: Header, now: number): RemotePeer | undefined {
    const { link, peer: before, stream: streamBefore } = track;
    const silentMs = now - (streamBefore?.heardAt ?? -Infinity);
    const wasKnown = !before && !link.receiveStreams.size && this.peers.knows(source, header);
    const peer = this.peers.admit(track, source, header, now);
    if (!peer) return undefined;
    if (wasKnown && link.twoWay) this.#publisher.noteSuccessor(link, now);

    const stream = track.stream!;
    const isNew = stream !== streamBefore && !stream.path.hasPackets;
    // Behind an SFU, the gap in the sequence numbers says exactly what to ask for.
    const wasCutOff =
      stream === streamBefore && silentMs > OUTAGE_MS && (link.twoWay || !stream.senderReads.nacks);
    if ((isNew || wasCutOff) && !track.isRoomWide) {
      link.feedback.requestFullState(header.instance);
      // If it missed us too, its own requests may all have been lost.
      if (link.twoWay) for (const each of link.sendStreams) each.refresh(now);
    }
    return peer;
  }

  #read(reader: ByteReader, packet: IncomingPacket, link: ReplicaLink): Capture | undefined {
    const { peer, stream, header, sentAt, now } = packet;
    const sequence = stream.accept(header, reader.end, sentAt, now);
    if (sequence === undefined) return void link.counters.dropped.duplicate++;
    peer.noteHeard(sentAt, now);

    const contents = new PacketReader(packet).read(reader);
    const { hasState, isHeld, feedback, capturedAt } = contents;
    if (isHeld) stream.packets.noteHeld(sequence);
    if (hasState) stream.unacknowledgedSince = Math.min(stream.unacknowledgedSince, now);
    for (const each of feedback) this.#handleFeedback(each, packet, link);
    this.messages.handlePacket(peer, header, contents, now);
    return capturedAt === undefined ? undefined : { peer: peer.id, time: capturedAt };
  }

  /** A peer's feedback moves only the streams that can reach it: its own link's, or all one-way links'. */
  #handleFeedback(
    feedback: Feedback,
    { peer, header, now }: IncomingPacket,
    link: ReplicaLink,
  ): void {
    const isForAll = feedback.kind === 'request' && feedback.instance === 0;
    if (!isForAll && feedback.instance !== this.settings.instance) return;
    const streams = link.twoWay
      ? link.sendStreams
      : [...this.#publisher.links].flatMap((each) => (each.twoWay ? [] : [...each.sendStreams]));
    for (const stream of streams) {
      if (feedback.kind !== 'request' && feedback.stream !== stream.number) continue;
      stream.feedback.handle(
        feedback,
        { peer: peer.serial, instance: header.instance, timestamp: header.timestamp },
        now,
      );
      if (feedback.kind !== 'report') continue;
      link.counters.roundTripMs = roundTripOf(feedback, now);
      peer.clock.observeRoundTrip(link.counters.roundTripMs, now);
    }
  }

  #refuse({ link, peer, errors }: Track, error: GameStateError, now: number): void {
    link.counters.dropped[error.code === 'limit-exceeded' ? 'overLimit' : 'invalid']++;
    // The carriers of a two-way link all come from one peer, who is worth one such error.
    const gate = link.twoWay && error.code === 'unsupported-version' ? link.errors : errors;
    if (gate.admits(error, now)) this.emit({ kind: 'error', peer: peer?.id, link: link.id, error });
  }
}
