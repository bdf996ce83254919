import { ByteWriter } from '../../codec/byte-writer.js';
import type { Dialect } from '../../codec/types.js';
import type { TagFilter } from '../identity.js';
import { TICK_MARK_KEY } from '../internal-types.js';
import {
  CLEAN_KEEPALIVE_MS,
  KEEPALIVE_MS,
  MAX_PACKET_BYTES,
  PACKET_OVERHEAD_BYTES,
  REQUEST_GAP_MS,
} from '../limits.js';
import type { LinkCounters } from '../link-stats.js';
import type {
  Ack,
  Feedback,
  FeedbackSource,
  Nack,
  ReplayRequest,
  Report,
} from '../wire/feedback.js';
import { HEADER_BYTES, toTicks, unwrapTicks, writeHeader } from '../wire/packet.js';
import { writeCapture, writeGoodbye, type Goodbye } from '../wire/records.js';
import { AcknowledgedBaseline } from './acknowledged-baseline.js';
import type { Baseline } from './baseline.js';
import { CongestionController } from './congestion.js';
import { Delivery, type FeedbackOrigin } from './delivery.js';
import type { FanOut } from './fan-out.js';
import type { InputLog } from './input-log.js';
import { InventorySender } from './inventory-sender.js';
import { KeyBaseline } from './key-baseline.js';
import type { MessageOutbox } from './message-outbox.js';
import { MessageSender } from './message-sender.js';
import { Packetizer } from './packetizer.js';
import { ReceiptSender } from './receipt-sender.js';
import { Scheduler } from './scheduler.js';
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
  readonly fanOut?: FanOut;
  nextTransferId(): number;
}

/** The sending half of a `connect` or an `attach`. */
export interface SendingLink {
  readonly id: number;
  readonly twoWay: boolean;
  readonly maxBitrate: number;
  readonly sendStreams: Set<SendStream>;
  /** The keys of the objects that are not of interest to it. */
  readonly hidden: Set<string>;
  /** The app has given it an interest, whether or not that hides anything now. */
  readonly hasInterest: boolean;
  /** The SFU passes on nothing of ours now, whatever it once did. */
  readonly isViewer: boolean;
  /**
   * Its peer must not learn even the ids of what is hidden from it, so it is told of no removal but
   * those of objects that it was sent. The inventory does the rest.
   */
  readonly isConfidential: boolean;
  /** No update is repeated sooner than this without word that it was lost. */
  readonly leastRepeatGapMs: number;
  /** How long a busy sender has lately kept packets waiting itself. That is no queue in the network. */
  readonly ownLagMs: number;
  readonly feedback: FeedbackSource;
  readonly counters: LinkCounters;
}

const GOODBYE_SENDS = 3;
const MAX_CAPTURE_BYTES = 13;
/** A picture is encoded well within this; state that waits longer has no picture coming. */
const MAX_CAPTURE_LAG_MS = 500;
/** An idle stream sends too little to show its loss at once, so any that is seen counts for long. */
const LOSS_MEMORY_MS = 120_000;
/** The most that blind repeats take for long: of the cap, and of the rate that is allowed now. */
const REPEAT_SHARE = { ofCap: 0.25, ofRate: 0.5 };
/** A state that no one acknowledges is taken to have arrived once it has been sent for this long. */
const QUICK_MS = 1000;
const REPLAY_PRIORITY = 10;

const writer = new ByteWriter();

/** One outgoing run of packets that by itself carries all of a link's state. */
export class SendStream {
  readonly congestion: CongestionController;
  readonly receipts: ReceiptSender;
  /** Absent on a room-wide stream, where it would go to everyone. */
  readonly #feedback?: FeedbackSource;
  readonly #delivery: Delivery;
  readonly #scheduler: Scheduler;
  readonly #packetizer: Packetizer;
  readonly #inventory: InventorySender;
  readonly #sent = new SentPackets();
  #sentAt = -Infinity;
  #resentAt: number;
  #reportedAt = -Infinity;
  #lostAt = -Infinity;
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
    /** Given for a room-wide stream, which has only these objects. */
    readonly roomWide?: TagFilter,
  ) {
    this.#feedback = roomWide ? undefined : link.feedback;
    this.congestion = new CongestionController(link.maxBitrate, now);
    this.#delivery = new Delivery(link);
    this.receipts = new ReceiptSender(link);
    this.#scheduler = new Scheduler(
      {
        delivery: this.#delivery,
        onSuperseded: () => link.counters.dropped.superseded++,
        onRemovalDropped: () => this.#inventory.renew(),
      },
      now,
    );
    this.#scheduler.baseline = this.#newBaseline();
    this.#packetizer = new Packetizer(
      this.#scheduler,
      {
        format: {
          isBare: false,
          inputBefore: (revision) => inputs.inputBefore(revision),
          fanOut: sender.fanOut,
        },
        messages: new MessageSender(sender.messages, link, this.#delivery),
        nextTransferId: () => sender.nextTransferId(),
      },
      now,
    );
    this.#inventory = new InventorySender(sender.store, link.hidden, this.#scheduler);
    // A two-way stream waits to hear whether its receiver can read one.
    if (!link.twoWay) this.#inventory.renew();
    this.#resentAt = now;
  }

  /** It has said its goodbyes. */
  get ended(): boolean {
    return this.#goodbye?.sendsLeft === 0;
  }

  /** Whether its receiver has said that it holds the newest state, or the removal, with this key. */
  isAcknowledged(key: string): boolean {
    return this.#delivery.mode === 'acknowledged' && this.#scheduler.isAtRest(key);
  }

  /** Whether it has sent, or is to send, a state or a removal with this key. */
  has(key: string): boolean {
    return this.#scheduler.has(key);
  }

  /** Sends what was there before the stream, in the background. */
  enqueueSnapshot(groups: Group[], now: number): void {
    for (const { items } of groups) for (const item of items) this.inputs.note(item);
    for (const group of groups)
      this.#scheduler.enqueue(this.#withCheckpoint(group), 'repairs', now);
  }

  enqueueChange(change: Group, now: number): void {
    for (const item of change.items) this.inputs.note(item);
    const group = this.#withCheckpoint(change);
    // A viewer may miss every copy of a removal.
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
    if (now - this.#resentAt < REQUEST_GAP_MS) return;
    this.#resentAt = now;
    this.#scheduler.resend(this.#delivery.mode === 'acknowledged' ? 'unacknowledged' : 'all', now);
  }

  /** For a receiver that we ourselves know to be new. */
  resendAll(now: number): void {
    this.#scheduler.resend('all', now);
  }

  handleFeedback(feedback: Feedback, origin: FeedbackOrigin, now: number): void {
    if (this.#delivery.isOutdated(origin)) return;
    this.#noteReceiver(origin, feedback.kind === 'ack' ? feedback : undefined, now);
    switch (feedback.kind) {
      case 'request':
        return this.refresh(now);
      case 'report':
        return this.#handleReport(feedback, origin, now);
      case 'ack':
        return this.#handleAck(feedback, now);
      case 'nack':
        return this.#handleNack(feedback, now);
      case 'progress':
        // Of several receivers, one having it says nothing of the others.
        if (this.#delivery.mode !== 'carousel')
          this.#scheduler.noteProgress(feedback.transfer, feedback.received);
        return;
      case 'replayRequest':
        return this.#replay(feedback, now);
    }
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
    return Math.min(
      this.#keepaliveDue,
      this.#feedback?.dueAt(now) ?? Infinity,
      this.receipts.due,
      Math.max(stateDue, allowedAt),
    );
  }

  /**
   * The packet to send now, of at most `room` bytes, if there is one. It is valid until the next call.
   * `capturedAt` is when the media frame that will hold it was captured.
   */
  nextPacket(now: number, room = MAX_PACKET_BYTES, capturedAt?: number): Uint8Array | undefined {
    const isVideo = this.medium === 'video';
    if (isVideo) this.#admit(capturedAt ?? now, now);
    // Every picture is dated, so that the receiver can find its state.
    const isDue = this.dueAt(now) <= now || (isVideo && !this.ended);
    const end = Math.min(room, MAX_PACKET_BYTES);
    if (!isDue || end < HEADER_BYTES + MAX_CAPTURE_BYTES) return undefined;

    const { dialect, instance } = this.sender;
    const ticks = toTicks(now);
    const carrier = this.medium === 'carrier';
    writer.at = 0;
    writeHeader(writer, {
      dialect,
      carrier,
      readsMessages: true,
      hasBases: !!this.#scheduler.baseline,
      stream: this.number,
      instance,
      sequence: this.#sent.next & 0xffff,
      ticks,
    });
    let contents: Contents | undefined;
    if (this.#goodbye) {
      writeGoodbye(writer, this.#goodbye.reason);
      this.#goodbye.sendsLeft--;
    } else {
      if (capturedAt !== undefined) writeCapture(writer, capturedAt, now);
      contents = this.#writePayload(end, now);
    }

    this.#sent.add(ticks, contents);
    this.#sentAt = now;
    this.congestion.spend(writer.at + PACKET_OVERHEAD_BYTES);
    this.link.counters.noteSent(writer.at, now);
    return writer.target.subarray(0, writer.at);
  }

  /** Behind an SFU, a viewer who cannot report may be losing packets. */
  get #keepaliveDue(): number {
    const isClean =
      this.link.twoWay &&
      this.#sentAt - this.#lostAt > LOSS_MEMORY_MS &&
      this.#sentAt - this.#reportedAt < 4 * CLEAN_KEEPALIVE_MS;
    return this.#sentAt + (isClean ? CLEAN_KEEPALIVE_MS : KEEPALIVE_MS);
  }

  #writePayload(end: number, now: number): Contents | undefined {
    const { congestion } = this;
    const room = end - writer.at;
    this.#feedback?.write(writer, end, now);
    this.receipts.write(writer, end, now);
    if (congestion.readyAt('change', now) > now) return void congestion.noteShortage();
    const hasSurplus = congestion.readyAt('background', now) <= now;
    // A picture's packet is the only one until the next picture.
    const ample = this.medium === 'video' ? end : writer.at + congestion.ampleBytes;
    return this.#packetizer.fill(writer, { end, ample, room, hasSurplus }, this.#sent.next, now);
  }

  /**
   * Whoever acknowledges reads deltas. Of many receivers some may not, and may never say so: there it
   * takes the game's own choice of a precision.
   */
  #newBaseline(): Baseline | undefined {
    const { mode, hasManyReceivers } = this.#delivery;
    if (hasManyReceivers) return this.sender.store.hasPrecision ? new KeyBaseline() : undefined;
    return mode === 'reported' ? undefined : new AcknowledgedBaseline();
  }

  #tendBackground(now: number): void {
    const { cap, bitrate } = this.congestion;
    this.#scheduler.repeats.limitTo(
      Math.min(REPEAT_SHARE.ofCap * cap, REPEAT_SHARE.ofRate * bitrate),
      now,
    );
    this.#inventory.sendIfDue(now);
  }

  #admit(until: number, now: number): void {
    const ahead = this.#ahead.findIndex(({ items }) => items[0]!.time > until);
    for (const group of this.#ahead.splice(0, ahead < 0 ? Infinity : ahead))
      this.#enqueue(group, now);
  }

  /** An array arrives whole, so those of its objects that have not changed go with it until they are there. */
  #enqueue(group: Group, now: number): void {
    const since = this.#delivery.mode === 'acknowledged' ? -Infinity : now - QUICK_MS;
    const missing = group.companions?.flatMap(
      (key) => this.#scheduler.stateUnderWay(key, since) ?? [],
    );
    const whole = missing?.length ? { ...group, items: [...group.items, ...missing] } : group;
    this.#scheduler.enqueue(whole, 'changes', now);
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

  /** A game is waiting for these. But where there are other receivers, one must not delay their changes. */
  #replay({ after, upTo }: ReplayRequest, now: number): void {
    const queue = this.#delivery.mode === 'acknowledged' ? 'changes' : 'repairs';
    for (const item of this.inputs.replay(after, upTo, (key) => this.#scheduler.has(key)))
      this.#scheduler.enqueue({ items: [item], priority: REPLAY_PRIORITY }, queue, now);
  }

  #noteReceiver(origin: FeedbackOrigin, ack: Ack | undefined, now: number): void {
    const { mode } = this.#delivery;
    const hasLostState = this.#delivery.noteReceiver(origin, ack);
    if (hasLostState) this.resendAll(now);
    if (!hasLostState && this.#delivery.mode === mode) return;
    // What was sent before the first ack is acknowledged like the rest.
    if (hasLostState || this.#delivery.mode !== 'acknowledged')
      this.#scheduler.baseline = this.#newBaseline();
    if (this.#delivery.mode !== 'reported') return this.#inventory.renew();
    if (this.link.isConfidential) return;
    // It reads no inventory, and may hold objects from a link before this one.
    for (const removal of this.sender.store.recentRemovals(now)) {
      if (!this.#scheduler.has(removal.key))
        this.#scheduler.enqueue({ items: [removal], priority: 1 }, 'repairs', now);
    }
  }

  #handleAck({ ranges, inventoryRequests }: Ack, now: number): void {
    if (this.#delivery.mode !== 'acknowledged') return;
    const { arrived, lost } = this.#sent.acknowledge(ranges);
    for (const contents of arrived) this.#scheduler.acknowledge(contents);
    for (const contents of lost) this.#scheduler.repair(contents, now);
    this.#inventory.noteRequests(inventoryRequests);
  }

  #handleNack({ ranges }: Nack, now: number): void {
    for (const contents of this.#sent.take(ranges)) this.#scheduler.repair(contents, now);
    if (ranges.some((range) => this.#sent.hasForgotten(range))) this.refresh(now);
  }

  #handleReport(report: Report, { peer }: FeedbackOrigin, now: number): void {
    const roundTripMs = roundTripOf(report, now);
    const longestHoldMs = this.#sent.longestHoldMs(report.echoTicks);
    const provenRoundTripMs =
      longestHoldMs === undefined
        ? Infinity
        : roundTripOf({ ...report, heldMs: Math.min(report.heldMs, longestHoldMs) }, now);
    this.congestion.handleReport(
      { from: peer, report, roundTripMs, provenRoundTripMs },
      now,
      this.link.ownLagMs,
    );
    this.#delivery.noteRoundTrip(roundTripMs);
    this.#reportedAt = now;
    if (report.loss) this.#lostAt = now;
    Object.assign(this.link.counters, { roundTripMs, outgoingLoss: report.loss });
  }
}

/** RFC 3550, section 6.4.1. */
export function roundTripOf({ echoTicks, heldMs }: Report, now: number): number {
  return Math.max(0, now - unwrapTicks(echoTicks, now) - heldMs);
}
