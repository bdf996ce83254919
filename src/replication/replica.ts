import { ByteReader } from '../codec/byte-reader.js';
import type { Catalog } from '../codec/catalog.js';
import { enterObject } from '../codec/decode.js';
import type { GameStateError } from '../codec/error.js';
import type { Integer } from '../codec/integer.js';
import type { AnyObject } from '../codec/layout.js';
import type { Dialect } from '../codec/types.js';
import { Circuit } from './circuit.js';
import type { Emit } from './events.js';
import { Lane, type Medium } from './lane.js';
import { MAX_LATENESS_MS } from './limits.js';
import { LinkState } from './link-state.js';
import { readHeader, unwrapTicks, type Header } from './packet.js';
import { attempt, readPayload, type PayloadHandler } from './payload.js';
import { CLOCK_EVENT_MS } from './peer-clock.js';
import { readAge, readProgress, readReport, RecordTag } from './records.js';
import { Roster, type Inlet, type RemotePeer, type Source } from './roster.js';
import { revised, Store, type Entry, type Group, type PublishSettings } from './store.js';

/** The host calls `advance` about this often while there are links. */
export const ADVANCE_MS = 100;

/** How much of a gap between two advances we were not running for. */
export function pauseIn(gapMs: number): number {
  return gapMs > 10 * ADVANCE_MS ? gapMs : 0;
}

export interface ReplicaSettings {
  /** A random 32-bit number other than 0. */
  instance: number;
  catalog: Catalog;
  dialect: Dialect;
  timeoutMs: number;
}

/** When the media frame that held a packet was captured, on that peer's clock. */
export interface Capture {
  peer: number;
  time: number;
}

/** One incoming packet, while it is being read. */
interface Delivery {
  inlet: Inlet;
  peer: RemotePeer;
  header: Header;
  sentAt: number;
  now: number;
  capture?: Capture;
}

/**
 * One player's side of replication. It does no I/O and has no clock: every call brings the time,
 * in milliseconds from a clock that never runs backwards.
 */
export class Replica {
  readonly roster: Roster;
  readonly #store: Store;
  readonly #links = new Set<LinkState>();
  readonly #sharedCircuit = new Circuit();
  /** States that some link was told are removed, under a revision above their own. */
  readonly #onceHidden = new WeakSet<Entry>();
  readonly #transferCount = { value: 0 };
  #laneCount = 0;
  #advancedAt = Infinity;

  constructor(
    readonly settings: ReplicaSettings,
    readonly emit: Emit,
  ) {
    this.#store = new Store(settings.catalog, settings.dialect);
    this.roster = new Roster(settings.catalog, settings.timeoutMs, emit);
  }

  openLink(id: number, twoWay: boolean, maxBitrate: number): LinkState {
    const link = new LinkState(
      id,
      twoWay,
      maxBitrate,
      twoWay ? new Circuit() : this.#sharedCircuit,
    );
    this.#links.add(link);
    return link;
  }

  /** Its lanes go on only to say goodbye. `final` says that this player is leaving altogether. */
  closeLink(link: LinkState, final: boolean): void {
    this.#links.delete(link);
    for (const lane of link.lanes) lane.end(final);
  }

  openLane(link: LinkState, medium: Medium, now: number): Lane {
    const sender = { ...this.settings, transferCount: this.#transferCount };
    const lane = new Lane(link, medium, this.#laneCount++ & 0xff, sender, now);
    link.lanes.add(lane);
    const revive = (entry: Entry): Entry =>
      this.#onceHidden.has(entry) ? revised(entry, this.#store.nextRevision()) : entry;
    for (const group of [...this.#store.snapshot(), ...this.#store.recentRemovals(now)]) {
      const shown = link.shown(group);
      if (shown) lane.offer({ ...shown, entries: shown.entries.map(revive) }, now);
    }
    if (link.reachesKnownPeer) this.#retractHidden(link, now);
    return lane;
  }

  publish(objects: readonly AnyObject[], settings: PublishSettings, now: number): void {
    for (const group of this.#store.publish(objects, settings)) this.#offer(group, now);
  }

  remove(key: string, now: number, time = now): void {
    const removal = this.#store.remove(key, time);
    if (removal) this.#offer(removal, now);
    for (const link of this.#links) link.hidden.delete(key);
  }

  /** Call it before publishing a state that is to be hidden, and after one that is to be shown. */
  setVisible(link: LinkState, key: string, visible: boolean, now: number): void {
    if (visible !== link.hidden.has(key)) return;
    if (visible) link.hidden.delete(key);
    else link.hidden.add(key);
    this.#reveal(link, key, visible, now);
  }

  /** Notices silence, and lets go of what has expired. */
  advance(now: number): void {
    const gap = now - this.#advancedAt;
    this.#advancedAt = now;
    this.roster.expire(now, pauseIn(gap));
  }

  /** Takes a packet from a peer. Whatever is wrong with it becomes an event. */
  receive(inlet: Inlet, source: Source, packet: Uint8Array, now: number): Capture | undefined {
    let capture: Capture | undefined;
    inlet.link.noteReceived(packet.length, now);
    attempt(
      () => (capture = this.#receive(inlet, source, new ByteReader(packet), now)),
      (error) => this.#refuse(inlet, error, now),
    );
    return capture;
  }

  /** A peer that has reconnected may still hold what the old link showed it. */
  #retractHidden(link: LinkState, now: number): void {
    for (const key of link.hidden) this.#reveal(link, key, false, now);
  }

  #reveal(link: LinkState, key: string, visible: boolean, now: number): void {
    const current = this.#store.groups.get(key);
    if (!current) return;
    if (!visible && link.lanes.size) this.#onceHidden.add(current.entry);
    link.reveal(current.entry, current.group.priority, visible, this.#store.nextRevision(), now);
  }

  #offer(group: Group, now: number): void {
    for (const link of this.#links) link.offer(group, now);
  }

  #receive(inlet: Inlet, source: Source, reader: ByteReader, now: number): Capture | undefined {
    const header = readHeader(reader);
    const final = readGoodbye(reader.source.subarray(reader.at));
    if (final !== undefined) return void this.roster.goodbye(inlet, source, header, final, now);

    const { dropped } = inlet.link;
    const wasFree = !inlet.peer;
    const peer = this.roster.admit(inlet, source, header, now);
    if (wasFree && peer && peer.inlets.size > 1 && inlet.link.twoWay) {
      inlet.link.reachesKnownPeer = true;
      this.#retractHidden(inlet.link, now);
    }
    const sentAt = unwrapTicks(header.ticks, peer?.sentAt ?? 0);
    if (!peer || sentAt < peer.sentAt - MAX_LATENESS_MS) return void dropped.late++;
    if (!inlet.route!.accept(header, reader.end, sentAt, now)) return void dropped.duplicate++;
    peer.sentAt = Math.max(peer.sentAt, sentAt);
    peer.heardAt = now;
    peer.clock.observe(sentAt, now);
    if (now - peer.clockToldAt >= CLOCK_EVENT_MS) {
      peer.clockToldAt = now;
      this.emit({ kind: 'clock', peer: peer.id, offset: peer.clock.offset, time: peer.sentAt });
    }

    const delivery: Delivery = { inlet, peer, header, sentAt, now };
    this.#read(reader, delivery, (tag, body) => this.#onRecord(tag, body, delivery));
    return delivery.capture;
  }

  #read(reader: ByteReader, delivery: Delivery, record: PayloadHandler['record']): void {
    const { inlet, peer, header, sentAt, now } = delivery;
    readPayload(reader, sentAt, this.settings.catalog, header.dialect, {
      state(arrival) {
        const verdict = peer.table.apply(arrival, now);
        if (verdict === 'late') inlet.link.dropped.late++;
        if (verdict === 'changed')
          inlet.link.noteStateAge(now - arrival.stamp.time - peer.clock.offset);
      },
      removal: (tag, id, stamp) => peer.table.remove(tag, id, stamp, now),
      record,
      refusal: (error) => this.#refuse(inlet, error, now),
    });
  }

  #onRecord(tag: Integer, reader: ByteReader, delivery: Delivery): void {
    const { inlet, peer, header, sentAt, now } = delivery;
    if (tag === RecordTag.capture) {
      delivery.capture = { peer: peer.id, time: readAge(reader, sentAt) };
    } else if (tag === RecordTag.request) {
      const instance = reader.u32() || this.settings.instance;
      for (const lane of this.#lanesReaching(inlet, instance)) lane.refresh(now);
    } else if (tag === RecordTag.report) {
      const report = readReport(reader);
      const roundTripMs = Math.max(0, now - unwrapTicks(report.echoTicks, now) - report.heldMs);
      for (const lane of this.#lanesReaching(inlet, report.instance, report.lane)) {
        lane.onReport(peer.id, report, roundTripMs, now);
        lane.link.roundTripMs = inlet.link.roundTripMs = roundTripMs;
        lane.link.outgoingLoss = report.loss;
        peer.clock.observeRoundTrip(roundTripMs, now);
      }
    } else if (tag === RecordTag.progress && inlet.link.twoWay) {
      const { instance, lane: number, transfer, received } = readProgress(reader);
      for (const lane of this.#lanesReaching(inlet, instance, number)) {
        lane.scheduler.acknowledge(transfer, received);
      }
    } else if (tag === RecordTag.fragment) {
      const { instance, lane } = header;
      const { transfer, received, payload } = peer.reassembly.add(reader, lane, now);
      // On a shared lane, one receiver having it says nothing of the others.
      if (inlet.link.twoWay)
        inlet.link.circuit.noteProgress({ instance, lane, transfer, received });
      if (!payload) return;
      const whole = new ByteReader(payload);
      // A reassembled payload holds state alone, so fragments cannot nest.
      this.#read(whole, { ...delivery, sentAt: unwrapTicks(whole.u32(), sentAt) }, () => undefined);
    }
  }

  /** A peer's feedback moves only the lanes that its own circuit leads to. */
  #lanesReaching(inlet: Inlet, instance: number, number?: number): Lane[] {
    if (instance !== this.settings.instance) return [];
    const links = inlet.link.twoWay
      ? [inlet.link]
      : [...this.#links].filter((link) => !link.twoWay);
    return links.flatMap(({ lanes }) =>
      [...lanes].filter((lane) => lane.number === (number ?? lane.number)),
    );
  }

  #refuse({ link, peer, errors }: Inlet, error: GameStateError, now: number): void {
    link.dropped[error.code === 'limit-exceeded' ? 'overLimit' : 'invalid']++;
    // The carriers of a two-way link all come from one peer, who is worth one such error.
    const gate = link.twoWay && error.code === 'unsupported-version' ? link.errors : errors;
    if (gate.admits(error, now)) this.emit({ kind: 'error', peer: peer?.id, link: link.id, error });
  }
}

/** A goodbye is a packet's first record, and is looked for first, so that it never causes a join. */
function readGoodbye(payload: Uint8Array): boolean | undefined {
  const reader = new ByteReader(payload);
  if (reader.remaining < 5 || reader.peek() !== 0xdf) return undefined;
  return enterObject(reader) === RecordTag.goodbye ? reader.boolean() : undefined;
}
