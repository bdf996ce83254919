// The life of an update on one stream. A newer state of the same object ends it at any point.
//
//               sent                 acknowledged
//   changes ──────────>  repeats  ─────────────────>  at rest
//                         ^    │ lost, or asked for      │ the receiver has let go of it
//                    sent │    v                         │
//   a new stream ───────> repairs  <─────────────────────┘
//
// One that proves too large for a packet goes to `transfers` in place of `repeats`.

import { MAX_TOMBSTONES } from '../../common/limits.js';
import { transferNumber, type Baseline } from './baseline.js';
import type { Delivery } from './delivery.js';
import { RepeatQueue } from './repeat-queue.js';
import type { Contents } from './sent-packets.js';
import { TransferQueue } from './transfer-queue.js';
import {
  Newest,
  NO_ITEMS,
  PriorityQueues,
  type Group,
  type Item,
  type Update,
} from './update-queue.js';

/** A patch that this many passes have not delivered may lack its base, and the state goes whole. */
const PATCH_PASSES = 8;

/** Whether it needs no more sending. */
function isAtRest({ transfer, queue }: Update): boolean {
  return transfer?.isAcknowledged ?? !queue;
}

export interface SchedulerSettings {
  delivery: Delivery;
  /** A change was replaced before it could be sent. */
  onSuperseded?(): void;
  /** A removal was given up on, with no word that it had arrived. */
  onRemovalDropped?(): void;
}

/**
 * Keeps one stream's updates in their queues, and moves them as they are sent, acknowledged, lost or
 * replaced. The `Packetizer` takes them from there. An acknowledged update costs no work per packet.
 */
export class Scheduler {
  /** What deltas are coded against. Absent if the stream sends only whole states. Only `rebase` sets it. */
  baseline?: Baseline;
  readonly repeats = new RepeatQueue();
  readonly transfers = new TransferQueue();
  readonly changes = new PriorityQueues('changes');
  readonly repairs = new PriorityQueues('repairs');
  /** By key. Every item here is in a queue, or has been acknowledged. */
  readonly newest = new Map<string, Newest>();
  /** The keys of the removals among those, oldest first, to bound what a silent receiver costs. */
  readonly #removals = new Set<string>();

  constructor(readonly settings: SchedulerSettings) {}

  get hasChanges(): boolean {
    return !this.changes.isEmpty;
  }

  /** Starts delta coding afresh. */
  rebase(baseline: Baseline | undefined): void {
    this.baseline = baseline;
    for (const newest of this.newest.values()) newest.forget();
  }

  /** Takes time for what is on its way, and none for what is at rest. */
  unacknowledgedKeys(): string[] {
    const keys: string[] = [];
    for (const { queues } of [this.changes, this.repairs, this.repeats, this.transfers])
      for (const queue of queues)
        for (let update = queue.first; update; update = update.after)
          for (const { key, kind } of isAtRest(update) ? NO_ITEMS : update.items)
            if (kind !== 'inventory' && this.newest.get(key)?.update === update) keys.push(key);
    return keys;
  }

  /** The newest state with this key, if that is from after `since` and has not been acknowledged. */
  stateUnderWay(key: string, since: number): Item | undefined {
    const { item, update } = this.newest.get(key) ?? {};
    return item?.kind === 'state' && item.time > since && !isAtRest(update!) ? item : undefined;
  }

  has(key: string): boolean {
    return this.newest.has(key);
  }

  /**
   * Queues a group in place of older items with the same keys. `repairs` is for state that has not
   * just changed, such as a snapshot, so that it delays no change.
   */
  enqueue({ items, priority, isLoose }: Group, queue: 'changes' | 'repairs', now: number): void {
    const update: Update = {
      items,
      // A list that grows by `push` takes room for 17, for each object and stream.
      newest: new Array<Newest>(items.length),
      priority,
      isLoose,
      live: 0,
      sends: 0,
      lastPacket: -1,
      due: now,
      transfer: undefined,
      queue: undefined,
      before: undefined,
      after: undefined,
    };
    const replaced: Update[] = [];
    let oldest: Update | undefined;
    let at = 0;
    for (const item of items) {
      let newest = this.newest.get(item.key);
      const old = newest?.update;
      if (!newest) this.newest.set(item.key, (newest = new Newest(item, update)));
      else if (newest.item.kind === 'removal') this.#removals.delete(item.key);
      newest.item = item;
      newest.update = update;
      update.newest[at++] = newest;
      if (old === update) continue;
      update.live++;
      if (!old) continue;
      if (!old.sends && item.kind !== 'inventory') this.settings.onSuperseded?.();
      if (--old.live === 0) replaced.push(old);
      // Take the old update's place in the queue, or an object that always changes would never be sent.
      if (old.queue?.kind === queue && old.due <= update.due) update.due = (oldest = old).due;
    }
    (queue === 'changes' ? this.changes : this.repairs).insert(update, oldest);
    const isRemoval = items[0]!.kind === 'removal';
    for (const old of replaced) {
      // Let a first pass finish, or a large object that changes faster than it is sent would never arrive.
      const isFinishing = old.transfer?.isInPass && !old.sends && !isRemoval;
      if (!isFinishing) this.#drop(old);
    }
    if (isRemoval) this.#noteRemoval(items[0]!.key, now);
  }

  /** Stops sending an item, with no word to the receiver. */
  forget(key: string): void {
    const update = this.newest.get(key)?.update;
    this.newest.delete(key);
    this.#removals.delete(key);
    if (update && --update.live === 0) this.#drop(update);
  }

  /** The receiver holds all that was in this packet. */
  acknowledge({ sequence, updates, inputs }: Contents): void {
    this.baseline?.noteArrived?.(sequence);
    for (const { key, revision } of inputs) {
      const newest = this.newest.get(key);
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
    if (!received.length) this.baseline?.noteArrived?.(transferNumber(transfer));
  }

  /** This packet was lost. What it held is sent again, unless it is out of date or was repaired since. */
  repair({ sequence, updates, blocks }: Contents, now: number): void {
    this.baseline?.noteLost?.(sequence);
    for (const update of updates)
      if (update.lastPacket === sequence && update.queue?.kind === 'repeats')
        this.#retransmit(update, now);
    for (const range of blocks) this.transfers.noteLost(range);
  }

  /** Starts over, for a receiver that may have nothing, or one that has been cut off. */
  resend(which: 'all' | 'unacknowledged', now: number): void {
    if (which === 'all') this.baseline?.clear();
    for (const newest of this.newest.values()) {
      const { update } = newest;
      if (which === 'all') {
        newest.acknowledged = 0;
        newest.forget();
        update.transfer?.forgetProgress();
        if (update.transfer?.hasPatch) this.#restart(update, now);
      } else if (!update.queue) continue;
      if (!update.sends) continue;
      update.sends = 1;
      if (update.queue?.kind !== 'repairs') this.#retransmit(update, now);
    }
  }

  /** An update has been written into a packet. Schedules its repeat, or drops it if it gets none. */
  noteSent(update: Update, now: number): void {
    update.sends++;
    const gapMs = this.settings.delivery.repeatGap(update, this.repeats.size);
    if (gapMs === undefined) this.#drop(update);
    else this.repeats.insert(update, gapMs, now);
  }

  /** All fragments of a transfer have been sent once more. Schedules the next pass, or ends it. */
  notePass(update: Update, now: number): void {
    update.sends++;
    if (!update.live || update.items[0]!.kind === 'replay') this.#drop(update);
    else if (
      update.transfer!.hasPatch &&
      update.sends > PATCH_PASSES &&
      !update.transfer!.isAcknowledged
    ) {
      for (const { key } of update.items) this.#forgetBases(key);
      this.#restart(update, now);
    } else this.transfers.schedule(update, now + this.settings.delivery.passGap(update));
  }

  /** Makes an update due for retransmission now. */
  #retransmit(update: Update, now: number): void {
    if (update.transfer) return this.transfers.schedule(update, now);
    update.queue?.remove(update);
    update.due = now;
    this.repairs.insert(update);
  }

  #forgetBases(key: string): void {
    this.newest.get(key)?.forget();
    this.baseline?.forget?.(key);
  }

  #noteRemoval(key: string, now: number): void {
    this.#forgetBases(key);
    if (this.#removals.add(key).size > MAX_TOMBSTONES) {
      // Many at a time, as finding the first of a set is slow after many deletions.
      for (const old of [...this.#removals].slice(0, MAX_TOMBSTONES / 8)) this.forget(old);
      this.settings.onRemovalDropped?.();
    }
    // Restart each transfer that holds the object: its old bytes would revive it for a later viewer.
    for (const update of this.transfers.holding(key)) {
      update.items = update.items.filter((item) => item.key !== key);
      update.newest = update.newest.filter(({ item }) => item.key !== key);
      this.#restart(update, now);
    }
  }

  /** Gives up a transfer, whose items are then written afresh. */
  #restart(update: Update, now: number): void {
    this.transfers.delete(update);
    Object.assign(update, { transfer: undefined, sends: 0, due: now });
    if (update.live) this.changes.insert(update);
  }

  #drop(update: Update): void {
    update.queue?.remove(update);
    if (update.transfer) this.transfers.delete(update);
    for (const { key } of update.live ? update.items : []) {
      if (this.newest.get(key)?.update !== update) continue;
      this.newest.delete(key);
      this.#removals.delete(key);
    }
    // Free its bytes, since `SentPackets` may still refer to the update.
    update.items = NO_ITEMS;
    update.newest.length = 0;
    update.transfer = undefined;
    update.live = 0;
  }
}
