import { ByteWriter } from '../../codec/byte-writer.js';
import type { Dialect } from '../../codec/types.js';
import type { TagFilter } from '../../common/identity.js';
import { TICK_MARK_KEY } from '../../common/internal-types.js';
import {
  CLEAN_KEEPALIVE_MS,
  KEEPALIVE_MS,
  MAX_PACKET_BYTES,
  PACKET_OVERHEAD_BYTES,
  QUICK_KEEPALIVE_MS,
  REQUEST_GAP_MS,
} from '../../common/limits.js';
import type { FeedbackSource } from '../wire/feedback.js';
import { HEADER_BYTES, writeHeader } from '../wire/packet.js';
import { toTimestamp } from '../../common/timestamps.js';
import {
  RecordTag,
  writeCapture,
  writeGoodbye,
  writeRecord,
  type Goodbye,
} from '../wire/records.js';
import { AcknowledgedBaseline } from './acknowledged-baseline.js';
import type { Audiences } from './audience.js';
import { CongestionController } from './congestion.js';
import { Delivery } from './delivery.js';
import type { FanOut } from './fan-out.js';
import { FeedbackHandler } from './feedback-handler.js';
import type { InputLog } from './input-log.js';
import { InventorySender } from './inventory-sender.js';
import { KeyBaseline } from './key-baseline.js';
import type { MessageOutbox } from './message-outbox.js';
import { MessageSender } from './message-sender.js';
import { Packetizer } from './packetizer.js';
import { ReceiptSender } from './receipt-sender.js';
import { Scheduler } from './scheduler.js';
import type { SendingLink, StreamQueue } from './sending-link.js';
import { SentPackets, type Contents } from './sent-packets.js';
import type { Store } from './store.js';
import type { Group } from './update-queue.js';

/** What a stream's packets ride in. */
export type Medium = 'carrier' | 'audio' | 'video';

/** What all of one player's streams share. */
export interface Sender {
  readonly instance: number;
  readonly dialect: Dialect;
  readonly store: Store;
  readonly messages: MessageOutbox;
  readonly audiences: Audiences;
  readonly fanOut?: FanOut;
  /** Of the game's own types, if it has any. */
  readonly typesHash?: number;
  nextTransferId(): number;
}

const GOODBYE_SENDS = 3;
/** Frames bound a burst of RTP, and this bounds any other path's. */
const MAX_BURST = 48;
const MAX_CAPTURE_BYTES = 13;
/** A picture is encoded well within this; state that waits longer has no picture coming. */
const MAX_CAPTURE_LAG_MS = 500;
/** The most that blind repeats take for long: of the cap, and of the rate that is allowed now. */
const REPEAT_SHARE = { ofCap: 0.25, ofRate: 0.5 };
/** A state that no one acknowledges is taken to have arrived once it has been sent for this long. */
const QUICK_MS = 1000;
/** By then it has been sent five times, which is enough for a game that is closing. */
const LAST_REPEATS_MS = 400;

/** How often a stream repeats the hash of our types, for a receiver that has begun afresh and has yet to ask. */
const TYPES_GAP_MS = { oneWay: 500, twoWay: 2000 };
const TYPES_RECORD_BYTES = 8;

const writer = new ByteWriter();

/** One outgoing run of packets that by itself carries all of a link's state. */
export class SendStream implements StreamQueue {
  readonly congestion: CongestionController;
  readonly receipts: ReceiptSender;
  /** Takes what receivers say about this stream. */
  readonly feedback: FeedbackHandler;
  /** What we say about the peer's streams. Absent on a room-wide stream, where it would go to everyone. */
  readonly #outgoingFeedback?: FeedbackSource;
  readonly #delivery: Delivery;
  readonly #scheduler: Scheduler;
  readonly #packetizer: Packetizer;
  readonly #inventory: InventorySender;
  readonly #sent = new SentPackets();
  #sentAt = -Infinity;
  #resentAt: number;
  #changedAt = -Infinity;
  #typesSentAt = -Infinity;
  /** When a receiver may last have been new. */
  #greetedAt: number;
  #goodbye?: { reason: Goodbye; sendsLeft: number };
  /** On video, state newer than the picture being encoded waits here for the next one. */
  readonly #ahead: Group[] = [];

  constructor(
    readonly link: SendingLink,
    readonly medium: Medium,
    readonly number: number,
    readonly sender: Sender,
    readonly inputs: InputLog,
    now: number,
    readonly roomWide?: TagFilter,
  ) {
    this.#outgoingFeedback = roomWide ? undefined : link.feedback;
    // A socket has a window to keep it from flooding the path, so it need not begin slowly.
    const startBitrate = link.socket?.isTaken ? link.maxBitrate : undefined;
    this.congestion = new CongestionController(link.maxBitrate, now, startBitrate);
    this.#delivery = new Delivery(link);
    this.receipts = new ReceiptSender(link);
    this.#scheduler = new Scheduler({
      delivery: this.#delivery,
      onSuperseded: () => link.counters.dropped.superseded++,
      onRemovalDropped: () => this.#inventory.renew(),
    });
    this.resetBaseline();
    this.#packetizer = new Packetizer(
      this.#scheduler,
      {
        format: {
          isBare: false,
          inputBefore: (revision) => inputs.inputBefore(revision),
          treeFor: (tag) => sender.fanOut?.treeFor(tag),
        },
        messages: new MessageSender(sender.messages, link, this.#delivery),
        nextTransferId: () => sender.nextTransferId(),
      },
      now,
    );
    this.#inventory = new InventorySender(sender.store, this.#scheduler, (key) =>
      sender.audiences.hides(link, key),
    );
    this.feedback = new FeedbackHandler(
      this,
      this.#delivery,
      this.#scheduler,
      this.#inventory,
      this.#sent,
    );
    // A two-way stream waits to hear whether its receiver can read one.
    if (!link.twoWay) this.#inventory.renew();
    this.#resentAt = this.#greetedAt = now;
  }

  /** Every copy of its goodbye has been sent. */
  get ended(): boolean {
    return this.#goodbye?.sendsLeft === 0;
  }

  unacknowledgedKeys(): string[] | undefined {
    return this.#delivery.mode === 'acknowledged'
      ? this.#scheduler.unacknowledgedKeys()
      : undefined;
  }

  /** Whether all state has been acknowledged, or where no one does that, has been sent several times. */
  hasDelivered(now: number): boolean {
    if (this.#ahead.length) return false;
    if (this.#delivery.mode === 'acknowledged') return !this.#scheduler.unacknowledgedKeys().length;
    return !this.#scheduler.hasChanges && now - this.#changedAt > LAST_REPEATS_MS;
  }

  has(key: string): boolean {
    return this.#scheduler.has(key);
  }

  /** Sends what was there before the stream, in the background. */
  enqueueSnapshot(groups: Group[], now: number): void {
    if (groups.length) this.#changedAt = now;
    for (const { items } of groups) for (const item of items) this.inputs.note(item);
    for (const group of groups)
      this.#scheduler.enqueue(this.#withCheckpoint(group), 'repairs', now);
  }

  enqueueChange(change: Group, now: number): void {
    for (const item of change.items) this.inputs.note(item);
    const group = this.#withCheckpoint(change);
    // Follow a removal with a new inventory, since a viewer may miss every copy of it.
    if (group.items[0]!.kind === 'removal' && this.#delivery.mode === 'carousel')
      this.#inventory.renew();
    if (this.medium !== 'video') return this.#enqueue(group, now);
    this.#ahead.push(group);
    if (this.#ahead[0]!.items[0]!.time < now - 2 * MAX_CAPTURE_LAG_MS)
      this.#admit(now - MAX_CAPTURE_LAG_MS, now);
  }

  /**
   * For a receiver that is new or was cut off, sends again all that it is not known to hold. At most
   * once a second: the quick repeats cover whoever asks sooner.
   */
  refresh(now: number): void {
    this.#greetedAt = now;
    if (now - this.#resentAt < REQUEST_GAP_MS) return;
    this.#resentAt = now;
    this.#scheduler.resend(this.#delivery.mode === 'acknowledged' ? 'unacknowledged' : 'all', now);
  }

  /** For a receiver that we ourselves know to be new. */
  resendAll(now: number): void {
    this.#greetedAt = now;
    this.#scheduler.resend('all', now);
  }

  /**
   * Starts delta coding afresh, in the way that suits the receivers. One that acknowledges can read
   * deltas. Of many receivers, some may not and may never say so, so they get deltas only if the game
   * has opted in by setting a precision.
   */
  resetBaseline(): void {
    const { mode, hasManyReceivers } = this.#delivery;
    if (hasManyReceivers)
      this.#scheduler.rebase(this.sender.store.hasPrecision ? new KeyBaseline() : undefined);
    else this.#scheduler.rebase(mode === 'reported' ? undefined : new AcknowledgedBaseline());
  }

  end(reason: Goodbye): void {
    this.#goodbye ??= { reason, sendsLeft: GOODBYE_SENDS };
  }

  /** When `nextPacket` will next have something: anything, or else something that is not background. */
  dueAt(now: number, wanted: 'anything' | 'changes' = 'anything'): number {
    if (this.#goodbye) return this.ended ? Infinity : now;
    this.#tendBackground(now);
    const { hasChanges } = this.#scheduler;
    const stateDue = hasChanges
      ? now
      : wanted === 'changes'
        ? Infinity
        : this.#packetizer.backgroundDueAt(now);
    const allowedAt = this.congestion.readyAt(hasChanges ? 'change' : 'background', now);
    if (stateDue <= now && allowedAt > now) this.congestion.noteShortage();
    const due = Math.min(
      this.#keepaliveDue,
      this.#outgoingFeedback?.dueAt(now, this.link.feedbackDelayMs) ?? Infinity,
      this.receipts.due,
      Math.max(stateDue, allowedAt),
    );
    return this.link.socket?.isTaken ? Math.max(due, this.link.socket.readyAt(now)) : due;
  }

  /**
   * The packet to send now, of at most `room` bytes, if there is one. It is valid until the next call.
   * `capturedAt` is when the media frame that will hold it was captured.
   */
  nextPacket(now: number, room = MAX_PACKET_BYTES, capturedAt?: number): Uint8Array | undefined {
    const isVideo = this.medium === 'video';
    if (isVideo) this.#admit(capturedAt ?? now, now);
    // Every picture gets a packet with its capture time, so that the receiver can match state to it.
    const isDue = this.dueAt(now) <= now || (isVideo && !this.ended);
    const end = Math.min(room, MAX_PACKET_BYTES);
    if (!isDue || end < HEADER_BYTES + MAX_CAPTURE_BYTES) return undefined;

    const { dialect, instance } = this.sender;
    const timestamp = toTimestamp(now);
    const carrier = this.medium === 'carrier';
    writer.at = 0;
    writeHeader(writer, {
      dialect,
      carrier,
      readsMessages: true,
      hasBases: !!this.#scheduler.baseline,
      listsTypes: this.sender.typesHash !== undefined,
      stream: this.number,
      instance,
      sequence: this.#sent.next & 0xffff,
      timestamp,
    });
    let contents: Contents | undefined;
    if (this.#goodbye) {
      writeGoodbye(writer, this.#goodbye.reason);
      this.#goodbye.sendsLeft--;
    } else {
      if (capturedAt !== undefined) writeCapture(writer, capturedAt, now);
      this.#writeTypes(end, now);
      contents = this.#writePayload(end, now);
    }

    this.#sent.add(timestamp, contents);
    this.#sentAt = now;
    this.congestion.spend(writer.at + PACKET_OVERHEAD_BYTES);
    this.link.counters.noteSent(writer.at, now);
    return writer.target.subarray(0, writer.at);
  }

  /** Sends what is due on a path that needs no frames, and returns when to call again. */
  drain(now: number, send: (packet: Uint8Array) => void, room?: number): number {
    for (let count = 0; ; count++) {
      const due = this.dueAt(now);
      const packet = due <= now && count < MAX_BURST && this.nextPacket(now, room);
      if (!packet) return due;
      send(packet);
    }
  }

  /** Keepalives slow down only on a clean two-way link. Behind an SFU, a viewer's loss may go unreported. */
  get #keepaliveDue(): number {
    const isClean = this.link.twoWay && this.feedback.isLossFree(this.#sentAt);
    if (this.link.socket) return this.#sentAt + QUICK_KEEPALIVE_MS[isClean ? 'clean' : 'lossy'];
    return this.#sentAt + (isClean ? CLEAN_KEEPALIVE_MS : KEEPALIVE_MS);
  }

  /** A receiver reads none of the game's types without it, so every packet has it while that may be new. */
  #writeTypes(end: number, now: number): void {
    const { typesHash } = this.sender;
    const { twoWay } = this.link;
    if (typesHash === undefined || writer.at + TYPES_RECORD_BYTES > end) return;
    const isDue =
      now - this.#greetedAt < QUICK_MS ||
      now - this.#typesSentAt >= TYPES_GAP_MS[twoWay ? 'twoWay' : 'oneWay'] ||
      (twoWay && this.#delivery.mode === 'carousel');
    if (!isDue) return;
    this.#typesSentAt = now;
    writeRecord(writer, RecordTag.types, () => writer.u32(typesHash));
  }

  #writePayload(end: number, now: number): Contents | undefined {
    const { congestion } = this;
    const room = end - writer.at;
    this.#outgoingFeedback?.write(writer, end, now);
    this.receipts.write(writer, end, now);
    if (congestion.readyAt('change', now) > now) return void congestion.noteShortage();
    const hasSurplus = congestion.readyAt('background', now) <= now;
    // On video, fill the packet: there is no other until the next picture.
    const softEnd = this.medium === 'video' ? end : writer.at + congestion.softLimitBytes;
    return this.#packetizer.fill(writer, { end, softEnd, room, hasSurplus }, this.#sent.next, now);
  }

  #tendBackground(now: number): void {
    const { cap, bitrate } = this.congestion;
    this.#scheduler.repeats.limitTo(
      Math.min(REPEAT_SHARE.ofCap * cap, REPEAT_SHARE.ofRate * bitrate),
      now,
    );
    this.#inventory.sendIfDue(now);
  }

  /** Queues the changes that were waiting for a picture, up to the time `until`. */
  #admit(until: number, now: number): void {
    const ahead = this.#ahead.findIndex(({ items }) => items[0]!.time > until);
    for (const group of this.#ahead.splice(0, ahead < 0 ? Infinity : ahead))
      this.#enqueue(group, now);
  }

  /** Queues a change, with the unchanged objects of its array that may not have arrived, so that it arrives whole. */
  #enqueue(group: Group, now: number): void {
    const since = this.#delivery.mode === 'acknowledged' ? -Infinity : now - QUICK_MS;
    const missing = group.companions?.flatMap(
      (key) => this.#scheduler.stateUnderWay(key, since) ?? [],
    );
    const whole = missing?.length ? { ...group, items: [...group.items, ...missing] } : group;
    this.#scheduler.enqueue(whole, 'changes', now);
    this.#changedAt = now;
  }

  #withCheckpoint(group: Group): Group {
    const mark = group.items[0]!;
    if (mark.key !== TICK_MARK_KEY || mark.kind !== 'state') return group;
    const bytes = new ByteWriter()
      .bytes(mark.bytes)
      .bytes(this.inputs.checkpointAt(mark))
      .toBytes();
    return { items: group.items.with(0, { ...mark, bytes }), priority: group.priority };
  }
}
