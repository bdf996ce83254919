// The life of an update on one stream. A newer state of the same object ends it at any point.
//
//               sent                 acknowledged
//   changes ──────────>  repeats  ─────────────────>  at rest
//                         ^    │ lost, or asked for      │ the receiver has let go of it
//                    sent │    v                         │
//   a new stream ───────> repairs  <─────────────────────┘
//
// One that proves too large for a packet goes to `transfers` in place of `repeats`.
//
// Changes go first. The other three queues, and messages, are the background: they take turns with
// what changes leave over, and so delay none. Only when changes leave nothing for long does it get a share.

import { ByteWriter } from '../../codec/byte-writer.js';
import { MAX_TOMBSTONES } from '../limits.js';
import { MIN_FRAGMENT_BYTES } from '../wire/fragment.js';
import { toTicks } from '../wire/packet.js';
import { transferNumber, type Baseline } from './baseline.js';
import type { Delivery } from './delivery.js';
import type { MessageSender } from './message-sender.js';
import { PayloadWriter, type Format, type Role } from './payload-writer.js';
import { QUICK_SENDS, RepeatQueue } from './repeat-queue.js';
import type { Contents } from './sent-packets.js';
import { Transfer } from './transfer.js';
import { TransferQueue } from './transfer-queue.js';
import {
  PriorityQueues,
  type Group,
  type Item,
  type Update,
  type UpdateQueue,
} from './update-queue.js';

/** After this long with nothing, the background gets a byte for every few that changes take. */
const STARVED_MS = 250;
const STARVED_SHARE = 1 / 6;
/** Which queue of the background goes first in a packet. Repeats are only guesses, and get the least. */
const TURNS = ['repairs', 'transfers', 'repairs', 'transfers', 'repeats'] as const;
const NO_ROOM_GAP_MS = 200;
const MAX_STAMP_BYTES = 19;
/** A patch that this many passes have not delivered may lack its base, and the state goes whole. */
const PATCH_PASSES = 8;
const NO_ITEMS: Item[] = [];

/** What a packet has room for. */
export interface Space {
  /** The position that nothing may pass. */
  end: number;
  /** The position past which nothing more is begun. */
  ample: number;
  /** What would fit if nothing else were in the packet. */
  room: number;
  /** Whether the bitrate allows more than changes need. */
  hasSurplus: boolean;
}

/** A packet, while it is being filled. */
interface Draft extends Space {
  payload: PayloadWriter;
  contents: Contents;
  /** Queues whose first update did not fit. */
  blocked: Set<UpdateQueue>;
  now: number;
}

interface Newest {
  item: Item;
  update: Update;
  /** The revision of the last input with this key that was acknowledged. History up to it is left out. */
  acknowledged: number;
}

export interface SchedulerSettings {
  format: Format;
  delivery: Delivery;
  /** What deltas are taken from now, if anything. */
  baseline?(): Baseline | undefined;
  /** A bare format has none. */
  messages?: MessageSender;
  /** A number that no other transfer of this sender has had. A bare format has no transfers. */
  nextTransferId?(): number;
  /** A change was replaced before it could be sent. */
  onSuperseded?(): void;
  /** A removal was given up on, with no word that it had arrived. */
  onRemovalDropped?(): void;
}

/** Decides what one stream sends next. No step for one packet looks at an update that is at rest. */
export class Scheduler {
  readonly repeats: RepeatQueue;
  readonly transfers = new TransferQueue();
  readonly #changes = new PriorityQueues('changes');
  readonly #repairs = new PriorityQueues('repairs');
  /** By key. Every item here is in a queue, or has been acknowledged. */
  readonly #newest = new Map<string, Newest>();
  /** The keys of the removals among those, oldest first, to bound what a silent receiver costs. */
  readonly #removals = new Set<string>();
  /** Each writes the next thing from its queue, and returns false once there is none. */
  readonly #background = {
    repairs: (draft: Draft) => this.#writeNext(this.#repairs, draft),
    transfers: (draft: Draft) => this.#writeFragments(draft),
    repeats: (draft: Draft) => this.#writeRepeat(draft),
  };
  #turn = 0;
  /** When changes last left the background its turn. */
  #unhurriedAt: number;
  #owedBytes = 0;

  constructor(
    readonly settings: SchedulerSettings,
    now: number,
  ) {
    this.repeats = new RepeatQueue(now);
    this.#unhurriedAt = now;
  }

  get hasChanges(): boolean {
    return !this.#changes.isEmpty;
  }

  /** When the background next has something to send. */
  backgroundDueAt(now: number): number {
    if (!this.#repairs.isEmpty) return -Infinity;
    return Math.min(
      this.repeats.due,
      this.transfers.due,
      this.settings.messages?.dueAt(now) ?? Infinity,
    );
  }

  /** Whether the newest item with this key waits for nothing more. */
  isAtRest(key: string): boolean {
    const update = this.#newest.get(key)?.update;
    return !update || (update.transfer?.isAcknowledged ?? !update.queue);
  }

  /** The newest state with this key, if that is from after `since` and has not been acknowledged. */
  stateUnderWay(key: string, since: number): Item | undefined {
    const item = this.#newest.get(key)?.item;
    return item?.kind === 'state' && item.time > since && !this.isAtRest(key) ? item : undefined;
  }

  has(key: string): boolean {
    return this.#newest.has(key);
  }

  /** Takes the place of older items with the same keys. What is no news to anyone is one of the `repairs`. */
  enqueue({ items, priority, isLoose }: Group, queue: 'changes' | 'repairs', now: number): void {
    const update: Update = {
      items,
      priority,
      isLoose,
      live: 0,
      sends: 0,
      lastPacket: -1,
      due: now,
    };
    const replaced: Update[] = [];
    let oldest: Update | undefined;
    for (const item of items) {
      const old = this.#replace(item, update);
      if (old === update) continue;
      update.live++;
      if (!old) continue;
      if (!old.sends && item.kind !== 'inventory') this.settings.onSuperseded?.();
      if (--old.live === 0) replaced.push(old);
      // Taking over the place in line keeps an object that always changes from always waiting.
      if (old.queue?.kind === queue && old.due <= update.due) update.due = (oldest = old).due;
    }
    (queue === 'changes' ? this.#changes : this.#repairs).insert(update, oldest);
    const isRemoval = items[0]!.kind === 'removal';
    for (const old of replaced) {
      // A large object that changes faster than it can be sent must still arrive now and then.
      const isFinishing = old.transfer?.isInPass && !old.sends && !isRemoval;
      if (!isFinishing) this.#drop(old);
    }
    if (isRemoval) this.#noteRemoval(items[0]!.key, now);
  }

  /** Stops sending an item, with no word to the receiver. */
  forget(key: string): void {
    const update = this.#newest.get(key)?.update;
    this.#newest.delete(key);
    this.#removals.delete(key);
    if (update && --update.live === 0) this.#drop(update);
  }

  /** The receiver holds all that was in this packet. */
  acknowledge({ sequence, updates, inputs }: Contents): void {
    this.#baseline?.noteArrived?.(sequence);
    for (const { key, revision } of inputs) {
      const newest = this.#newest.get(key);
      if (newest) newest.acknowledged = Math.max(newest.acknowledged, revision);
    }
    for (const update of updates) {
      if (!update.live || update.transfer) continue;
      if (update.items[0]!.kind === 'removal') this.#drop(update);
      else update.queue?.remove(update);
    }
  }

  noteProgress(transfer: number, received: Uint8Array): void {
    this.transfers.noteProgress(transfer, received);
    if (!received.length) this.#baseline?.noteArrived?.(transferNumber(transfer));
  }

  /** This packet was lost. What it held is sent again, unless it is out of date or was repaired since. */
  repair({ sequence, updates, blocks }: Contents, now: number): void {
    this.#baseline?.noteLost?.(sequence);
    for (const update of updates)
      if (update.lastPacket === sequence && update.queue?.kind === 'repeats')
        this.#hurry(update, now);
    for (const range of blocks) this.transfers.noteLost(range);
  }

  /** Starts over, for a receiver that may have nothing, or one that has been cut off. */
  resend(which: 'all' | 'unacknowledged', now: number): void {
    if (which === 'all') this.#baseline?.clear();
    for (const newest of this.#newest.values()) {
      const { update } = newest;
      if (which === 'all') {
        newest.acknowledged = 0;
        update.transfer?.forgetProgress();
        if (update.transfer?.hasPatch) this.#restart(update, now);
      } else if (!update.queue) continue;
      if (!update.sends) continue;
      update.sends = 1;
      if (update.queue?.kind !== 'repairs') this.#hurry(update, now);
    }
  }

  /** Writes what is most due into the packet with this sequence number. */
  fill(writer: ByteWriter, space: Space, sequence: number, now: number): Contents {
    const payload = new PayloadWriter(writer, this.settings.format, now, this.#baseline);
    const contents: Contents = { sequence, updates: [], blocks: [], inputs: [] };
    const { end, ample, room, hasSurplus } = space;
    const draft: Draft = {
      end,
      ample,
      room,
      hasSurplus,
      payload,
      contents,
      blocked: new Set(),
      now,
    };

    if (this.#owedBytes > 0) this.#owedBytes = this.#fillBackground(draft, this.#owedBytes);
    const start = payload.length;
    while (payload.length < ample && this.#writeNext(this.#changes, draft));
    if (hasSurplus && !this.hasChanges && payload.length < ample) {
      this.#unhurriedAt = now;
      this.#owedBytes = 0;
      this.#fillBackground(draft, Infinity);
    } else if (now - Math.max(this.#unhurriedAt, this.backgroundDueAt(now)) > STARVED_MS) {
      this.#owedBytes += (payload.length - start) * STARVED_SHARE;
    }
    payload.flush();
    if (payload.shipment.states.length) payload.baseline?.noteSent(sequence, payload.shipment, now);
    return contents;
  }

  get #baseline(): Baseline | undefined {
    return this.settings.baseline?.();
  }

  /** Returns what is left of `bytes`: nothing if the background has run dry, and less if it went over. */
  #fillBackground(draft: Draft, bytes: number): number {
    const { payload, end, now } = draft;
    const { messages } = this.settings;
    const start = payload.length;
    const limit = Math.min(draft.ample, start + bytes);
    const first = this.#background[TURNS[this.#turn % TURNS.length]!];
    const writeMessages = (): void =>
      messages?.write(payload.bytes, limit - payload.heldBack, end - payload.heldBack, now);
    // Messages go first in every other packet: they may be waiting for the very state that is queued here.
    const areMessagesFirst = this.#turn % 2 === 0;
    if (areMessagesFirst) writeMessages();
    while (payload.length < limit && first(draft));
    if (!areMessagesFirst) writeMessages();
    for (const writeNext of Object.values(this.#background))
      while (payload.length < limit && writeNext(draft));
    if (payload.length === start) return 0;
    this.#turn++;
    return bytes - (payload.length - start);
  }

  #writeFragments({ payload, end, contents, now }: Draft): boolean {
    const start = payload.length;
    const passed = this.transfers.write(
      payload.bytes,
      end - payload.heldBack,
      contents.blocks,
      now,
    );
    if (!passed) return payload.length > start;
    passed.sends++;
    if (!passed.live || passed.items[0]!.kind === 'replay') this.#drop(passed);
    else if (
      passed.transfer!.hasPatch &&
      passed.sends > PATCH_PASSES &&
      !passed.transfer!.isAcknowledged
    ) {
      for (const { key } of passed.items) this.#baseline?.forget(key);
      this.#restart(passed, now);
    } else this.transfers.schedule(passed, now + this.settings.delivery.passGap(passed));
    return true;
  }

  #writeRepeat(draft: Draft): boolean {
    const start = draft.payload.length;
    const hasMore = this.#writeNext(this.repeats, draft);
    this.repeats.spend(draft.payload.length - start);
    return hasMore;
  }

  /** Writes the next update of a queue, if that fits. Returns false once there is none to try. */
  #writeNext(source: PriorityQueues | RepeatQueue, draft: Draft): boolean {
    const { payload, end, room, contents, blocked, now } = draft;
    const update = source.next(now, blocked);
    if (!update) return false;
    const mark = payload.mark();
    this.#writeItems(update, payload, source === this.#changes ? 'change' : 'repeat');
    // An array must not be torn. And where a delta comes with its base, the whole state may be shorter.
    if (payload.isGroupUneven || (payload.length - mark.length > room && payload.heldBack)) {
      payload.rewind(mark);
      this.#writeItems(update, payload, 'whole');
    }
    if (payload.length <= end && !payload.isOverexpanded) {
      contents.updates.push(update);
      for (const { key, revision, logged } of update.items)
        if (logged) contents.inputs.push({ key, revision });
      // Whoever misses a repeat and needs it has missed the packet before too, and asks for that.
      if (source !== this.repeats) update.lastPacket = contents.sequence;
      this.#noteSent(update, now);
      return true;
    }
    // If it shared the stamp before it, it would have needed its own in a packet by itself.
    const { stamp, deltas } = mark;
    const isTooLarge = payload.length - mark.length + (stamp ? MAX_STAMP_BYTES : 0) > room;
    payload.rewind(mark);
    const canFragment = !this.settings.format.isBare && room >= MIN_FRAGMENT_BYTES;
    if (isTooLarge && canFragment && (!(stamp || deltas?.count) || source !== this.#changes))
      this.#fragment(update, now);
    // Frames may stay this small, and it must not hold up the rest of the background.
    else if (isTooLarge && source !== this.#changes)
      this.repeats.insert(update, NO_ROOM_GAP_MS, now);
    else blocked.add(update.queue!);
    return true;
  }

  /**
   * While it is new, an update keeps even items that have changed since, so that an array is never
   * seen torn. The receiver ignores those if it has better.
   */
  #writeItems(update: Update, payload: PayloadWriter, role: Role): void {
    // For a server's many streams, looking each item up would be much of the work.
    if (update.isLoose && update.live === update.items.length)
      return update.items.forEach((item) => payload.write(item, role));
    const isNew = !payload.format.isBare && !update.isLoose && update.sends < QUICK_SENDS;
    for (const item of update.items) {
      const newest = this.#newest.get(item.key);
      if (!newest || (newest.item !== item && !(isNew && newest.item.kind === 'state'))) continue;
      for (const past of (isNew && item.earlier) || NO_ITEMS)
        if (past.revision > newest.acknowledged) payload.write(past, 'earlier');
      payload.write(item, newest.item === item ? role : role === 'whole' ? 'earlier' : 'replaced');
    }
  }

  #noteSent(update: Update, now: number): void {
    update.sends++;
    const gapMs = this.settings.delivery.repeatGap(update, this.repeats.size);
    if (gapMs === undefined) this.#drop(update);
    else this.repeats.insert(update, gapMs, now);
  }

  #hurry(update: Update, now: number): void {
    if (update.transfer) return this.transfers.schedule(update, now);
    update.queue?.remove(update);
    update.due = now;
    this.#repairs.insert(update);
  }

  #fragment(update: Update, now: number): void {
    const writer = new ByteWriter().u32(toTicks(now) >>> 0);
    const baseline = this.#baseline;
    const payload = new PayloadWriter(writer, this.settings.format, now, baseline, 'transfer');
    this.#writeItems(update, payload, 'repeat');
    const { shipment } = payload;
    update.transfer = new Transfer(
      this.settings.nextTransferId!(),
      writer.toBytes(),
      payload.hasPatch,
    );
    baseline?.noteSent(transferNumber(update.transfer.id), shipment, now);
    this.transfers.add(update, now);
  }

  /** Makes an item the newest with its key, and returns the update of the one before. */
  #replace(item: Item, update: Update): Update | undefined {
    const newest = this.#newest.get(item.key);
    if (!newest) return void this.#newest.set(item.key, { item, update, acknowledged: 0 });
    const old = newest.update;
    if (newest.item.kind === 'removal') this.#removals.delete(item.key);
    newest.item = item;
    newest.update = update;
    return old;
  }

  #noteRemoval(key: string, now: number): void {
    this.#baseline?.forget(key);
    if (this.#removals.add(key).size > MAX_TOMBSTONES) {
      // Many at a time, as finding the first of a set is slow after many deletions.
      for (const old of [...this.#removals].slice(0, MAX_TOMBSTONES / 8)) this.forget(old);
      this.settings.onRemovalDropped?.();
    }
    // A transfer's bytes are fixed, and would bring the object back for a later viewer.
    for (const update of this.transfers.holding(key)) {
      update.items = update.items.filter((item) => item.key !== key);
      this.#restart(update, now);
    }
  }

  /** Gives up a transfer, whose items are then written afresh. */
  #restart(update: Update, now: number): void {
    this.transfers.delete(update);
    Object.assign(update, { transfer: undefined, sends: 0, due: now });
    if (update.live) this.#changes.insert(update);
  }

  #drop(update: Update): void {
    update.queue?.remove(update);
    if (update.transfer) this.transfers.delete(update);
    for (const { key } of update.live ? update.items : []) {
      if (this.#newest.get(key)?.update !== update) continue;
      this.#newest.delete(key);
      this.#removals.delete(key);
    }
    // A sent packet may go on pointing to it, and must not keep its bytes.
    update.items = NO_ITEMS;
    update.transfer = undefined;
    update.live = 0;
  }
}
