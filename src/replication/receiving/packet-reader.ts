import { ByteReader } from '../../codec/byte-reader.js';
import { checkObject } from '../../codec/check.js';
import { attempt, type GameStateError } from '../../codec/error.js';
import type { Integer } from '../../codec/integer.js';
import type { AnyObject } from '../../codec/layout.js';
import { idOf, keyOf, nameOf, tagOf } from '../../common/identity.js';
import { TYPES } from '../../common/internal-types.js';
import type { ListedType } from '../wire/type-list.js';
import { EXPANSION, readDeltas, type DeltasHandler } from '../wire/delta/deltas-record.js';
import { applyPatch, readPatch } from '../wire/delta/patch.js';
import { readFeedback, type Feedback } from '../wire/feedback.js';
import { readFragment } from '../wire/fragment.js';
import { readCheckpoint } from '../wire/inputs.js';
import { readInventoryPage } from '../wire/inventory.js';
import { readEnvelopePart, readReceipt, type EnvelopePart, type Receipt } from '../wire/message.js';
import { unwrapTimestamp } from '../../common/timestamps.js';
import type { Header } from '../wire/packet.js';
import { readPayload, readRebuilt, type Arrival, type PayloadHandler } from '../wire/payload.js';
import { readAge, RecordTag, type Stamp } from '../wire/records.js';
import type { Verdict } from './object-table.js';
import type { PacketExpander } from './packet-expander.js';
import type { ReceiveStream } from './receive-stream.js';
import type { ReceivingLink, RemotePeer } from './remote-peer.js';

/** A packet that has been let in, and where it came from. */
export interface IncomingPacket {
  link: ReceivingLink;
  peer: RemotePeer;
  stream: ReceiveStream;
  header: Header;
  sentAt: number;
  now: number;
  expander?: PacketExpander;
  refusal(error: GameStateError): void;
}

/** A payload is a packet's own, or came in fragments, or holds a replayed input. They do not nest further. */
type Place = 'packet' | 'transfer' | 'replay';

/** Applies one payload to a peer's tables, and notes what the packet as a whole calls for. */
export class PacketReader implements PayloadHandler, DeltasHandler {
  /** It held state, and so is worth an ack. */
  hasState = false;
  /** We hold all of that state, or newer, or never could. Only then may it be acknowledged. */
  isHeld = true;
  /** When the media frame that held it was captured, on the peer's clock. */
  capturedAt?: number;
  readonly feedback: Feedback[] = [];
  readonly envelopes: EnvelopePart[] = [];
  readonly receipts: Receipt[] = [];
  readonly refusal: (error: GameStateError) => void;
  expansionLeft = EXPANSION.perPacket;
  #hasInputNews = false;
  #reader?: ByteReader;
  /** The state that is being read has come before. */
  #isFamiliar = false;

  constructor(
    readonly packet: IncomingPacket,
    readonly place: Place = 'packet',
  ) {
    this.refusal = (error) => {
      packet.peer.inbox.refusedStateAt = packet.now;
      packet.refusal(error);
    };
  }

  read(reader: ByteReader, sentAt = this.packet.sentAt, stamp?: Stamp): this {
    const { peer, header, now } = this.packet;
    const { catalog, emit } = peer.settings;
    this.#reader = reader;
    readPayload(reader, { catalog, dialect: header.dialect, sentAt, stamp }, this);
    const coverage = this.#hasInputNews && peer.inputs.coverage(now);
    if (coverage) emit({ kind: 'inputCoverage', peer: peer.id, ...coverage });
    return this;
  }

  span(start: number, end: number, { revision, logged }: Stamp): void {
    const { peer, stream, header, now } = this.packet;
    this.#isFamiliar = false;
    if (!header.hasBases || logged || this.place === 'replay') return;
    const bytes = this.#reader!.source.subarray(start, end);
    const name = nameOf(bytes, peer.settings.catalog);
    if (name) this.#isFamiliar = !stream.bases.add(name.tag, name.id, revision, bytes, now);
  }

  /** Takes the bytes of a state as if they had come whole. */
  rebuilt(tag: Integer, id: Integer, bytes: Uint8Array, stamp: Stamp, rest?: number): void {
    const { peer, stream, header, sentAt, now, expander } = this.packet;
    if (this.place === 'packet') expander?.note(this.#reader!.end, bytes, stamp, sentAt);
    this.#isFamiliar = !stream.bases.add(tag, id, stamp.revision, bytes, now);
    attempt(() => {
      const arrival = readRebuilt(
        bytes,
        { catalog: peer.settings.catalog, dialect: header.dialect },
        stamp,
        this,
      );
      if (!arrival) return;
      arrival.rest = rest;
      this.state(arrival);
    }, this.refusal);
  }

  takes(tag: Integer): boolean {
    const { types } = this.packet.peer;
    const awaits = types.awaits(tag);
    this.hasState = true;
    if (awaits) this.isHeld = false;
    return !awaits && !types.refuses(tag);
  }

  unreadable(tag: Integer, id: Integer, stamp: Stamp): void {
    if (this.place !== 'replay') this.packet.peer.objects.noteUnreadable(tag, id, stamp);
  }

  lacksBase(): void {
    this.isHeld = false;
  }

  state(arrival: Arrival): void {
    const { link, peer, stream, now } = this.packet;
    const { object, stamp } = arrival;
    if (object.type === TYPES.name) return peer.types.noteList(object.list as ListedType[]);
    // A replay is of the past alone: its object may have been removed since.
    const verdict =
      this.place === 'replay' ? 'repeated' : peer.objects.apply(arrival, now, this.refusal, stream);
    if (verdict === 'deferred') this.isHeld = false;
    else if (verdict === 'late') link.counters.dropped.late += Number(!this.#isFamiliar);
    else if (verdict === 'changed')
      link.counters.noteStateAge(now - stamp.time - peer.clock.offset);
    if (stamp.previousInput === undefined || verdict === 'deferred') return;

    const layout = peer.settings.catalog.layoutOf(object);
    if (verdict === 'repeated') checkObject(layout, object, true);
    this.#noteInput(keyOf(tagOf(layout, object), idOf(object)), object, stamp, verdict);
  }

  removal(tag: Integer, id: Integer, stamp: Stamp): void {
    const { peer, stream, now } = this.packet;
    this.hasState = true;
    stream.bases.remove(tag, id, stamp.revision);
    const verdict = this.place === 'replay' ? 'repeated' : peer.objects.remove(tag, id, stamp, now);
    if (stamp.previousInput !== undefined)
      this.#noteInput(keyOf(tag, id), undefined, stamp, verdict);
  }

  record(tag: Integer, reader: ByteReader, stamp: () => Stamp): void {
    if (this.place === 'replay') return;
    if (tag === RecordTag.inventory) return this.#readInventory(reader, stamp());
    if (tag === RecordTag.checkpoint) return this.#readCheckpoint(reader, stamp());
    if (tag === RecordTag.replay) return this.#readReplay(reader, stamp());
    if (tag === RecordTag.patch) return this.#readPatch(reader, stamp());
    if (this.place === 'transfer') return;
    if (tag === RecordTag.deltas) return this.#readDeltas(reader);
    if (tag === RecordTag.types)
      return this.packet.peer.types.noteHash(reader.u32(), this.packet.now);
    if (tag === RecordTag.fragment) return this.#readFragment(reader);
    if (tag === RecordTag.envelope) return void this.envelopes.push(readEnvelopePart(reader));
    if (tag === RecordTag.receipt) return void this.receipts.push(readReceipt(reader));
    if (tag === RecordTag.capture)
      return void (this.capturedAt = readAge(reader, this.packet.sentAt));
    this.#readFeedback(tag, reader);
  }

  #noteInput(key: string, object: AnyObject | undefined, stamp: Stamp, verdict: Verdict): void {
    const { peer, now } = this.packet;
    if (!peer.inputs.add(stamp, now) || verdict === 'new' || verdict === 'changed') return;
    const tell = (
      object: AnyObject | undefined,
      { time, revision }: Pick<Stamp, 'revision' | 'time'>,
    ): void =>
      peer.settings.emit({ kind: 'pastInput', peer: peer.id, key, object, time, revision });
    tell(object, stamp);
    // The page may not remember that the object has gone since.
    const removal = object && peer.objects.removalOf(key);
    if (removal) tell(undefined, removal);
  }

  #readDeltas(reader: ByteReader): void {
    const { stream, sentAt } = this.packet;
    this.hasState = true;
    readDeltas(reader, sentAt, stream.bases, this);
  }

  #readPatch(reader: ByteReader, stamp: Stamp): void {
    const { peer, stream, now } = this.packet;
    const patch = readPatch(reader);
    this.hasState = true;
    const taken = peer.objects.revisionOf(keyOf(patch.tag, patch.id));
    if (taken === stamp.revision && stream.bases.has(patch.tag, patch.id, taken)) return;
    const base = stream.bases.find(patch.tag, patch.id, stamp.revision - patch.sinceBase)?.base;
    if (!base || !peer.patchedBytes.take(patch.length, now)) this.isHeld = false;
    else this.rebuilt(patch.tag, patch.id, applyPatch(patch, base.bytes), stamp);
  }

  #readInventory(reader: ByteReader, stamp: Stamp): void {
    const { peer, stream, now } = this.packet;
    this.hasState = true;
    if (peer.sweptObjects.take(peer.objects.size, now))
      peer.objects.sweep(readInventoryPage(reader), stamp, stream, now);
    else this.isHeld = false;
  }

  #readCheckpoint(reader: ByteReader, stamp: Stamp): void {
    const { peer, stream, now } = this.packet;
    const ourDigest = peer.objects.inputDigest.asOf(stamp.revision);
    peer.inputs.noteMark(stamp, readCheckpoint(reader, stamp), ourDigest, now);
    peer.inputs.stream = stream;
    this.#hasInputNews = true;
  }

  /** Behind an SFU we also hear what others have asked for, which may stop halfway for us. */
  #readReplay(reader: ByteReader, stamp: Stamp): void {
    const { peer, now } = this.packet;
    if (peer.inputs.isAsking(now)) new PacketReader(this.packet, 'replay').read(reader, 0, stamp);
  }

  #readFragment(reader: ByteReader): void {
    const { link, peer, stream, header, sentAt, now } = this.packet;
    const fragment = readFragment(reader);
    const received = peer.reassembly.add(fragment, header.stream, now, (payload) => {
      const whole = new ByteReader(payload);
      return new PacketReader(this.packet, 'transfer').read(
        whole,
        unwrapTimestamp(whole.u32(), sentAt),
      ).isHeld;
    });
    // Where there may be other receivers, one having it says nothing of the rest.
    if (link.twoWay) stream.noteProgress(fragment.transfer, received);
  }

  #readFeedback(tag: Integer, reader: ByteReader): void {
    const feedback = readFeedback(tag, reader);
    if (!feedback) return;
    if (feedback.kind === 'ack') this.packet.stream.senderReads.acks = true;
    // An honest packet says each of these once about a stream. More would only make work for us.
    const isRepeated =
      feedback.kind !== 'progress' && this.feedback.some((each) => haveOneSubject(each, feedback));
    if (!isRepeated) this.feedback.push(feedback);
  }
}

function haveOneSubject(a: Feedback, b: Feedback): boolean {
  if (a.kind === 'request' || b.kind === 'request') return a.kind === b.kind;
  return a.kind === b.kind && a.instance === b.instance && a.stream === b.stream;
}
