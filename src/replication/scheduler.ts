import { ByteWriter } from '../codec/byte-writer.js';
import { toTicks } from './packet.js';
import { writeStamp, type Stamp } from './records.js';
import { SlotQueue, type Slot } from './slot-queue.js';
import type { Entry, Group } from './store.js';
import { MIN_FRAGMENT_BYTES, Transfer } from './transfer.js';

/**
 * The wait after each send of an unchanged state. Twelve sends fall within 2 s: at 20% loss, one
 * of 200 objects then misses all of them about once in a million times.
 */
const GAPS_MS = [
  70, 80, 100, 120, 140, 160, 180, 200, 230, 260, 300, 500, 1000, 2000, 4000, 8000, 16_000, 32_000,
];
const QUICK_SENDS = 12;
/** Where the gaps stop growing: 2 s if a newcomer has no way to ask, else 8 s. */
const LAST_STAGE = { oneWay: 13, twoWay: 15 };
/** Without acknowledgements a large object is sent this often, and then at a trickle. */
const QUICK_PASSES = 5;
const TRICKLE_BYTES_PER_MS = 16;
/** Against a change of priority 1, which has weight 1. */
const BACKGROUND_WEIGHT = 0.25;
/** Repeats and fragments give way to changes, until they have waited this long. */
const BACKGROUND_PATIENCE_MS = 250;
/** Makes priority count between changes that have not waited at all. */
const HEAD_START_MS = 10;
const MAX_STAMP_BYTES = 19;

/** What a packet has to offer. */
export interface Space {
  /** The position that nothing may pass. */
  end: number;
  /** The position past which nothing more is begun. */
  ample: number;
  /** What would fit if nothing else were in the packet. */
  room: number;
  /** Whether the budget has more than changes need. */
  spare: boolean;
}

/** Decides what one lane sends next: changes by priority and age, then repeats and fragments. */
export class Scheduler {
  /** Whether the receiver answers, so that it can ask for what it lacks. */
  twoWay = false;
  /** States that a newer one replaced before they were sent. */
  superseded = 0;
  readonly #newest = new Map<string, { entry: Entry; slot: Slot }>();
  readonly #changes = new Map<number, SlotQueue>();
  readonly #repeats = GAPS_MS.map(() => new SlotQueue());
  readonly #bulk = new SlotQueue();
  readonly #transfers = new Map<number, Transfer>();
  /** The slots of several entries that are in fragments. */
  readonly #fragmentedGroups = new Set<Slot>();
  #bulkSentAt = -Infinity;
  /** The stamp in force at the end of the payload being written. */
  #stamp?: Stamp;

  /**
   * `plain` writes objects alone, with none of our records. A sender's lanes share `transferCount`,
   * since their own numbers come round again.
   */
  constructor(
    readonly plain = false,
    readonly transferCount = { value: 0 },
  ) {}

  /** Whether the receiver is meant to have this object. */
  holds(key: string): boolean {
    return this.#newest.get(key)?.entry.removed === false;
  }

  offer({ entries, priority }: Group, now: number): void {
    const slot: Slot = { entries, priority, live: 0, sends: 0, due: now };
    const replaced: Slot[] = [];
    let oldest: Slot | undefined;
    for (const entry of entries) {
      const old = this.#newest.get(entry.key)?.slot;
      this.#newest.set(entry.key, { entry, slot });
      if (old === slot) continue;
      slot.live++;
      if (!old) continue;
      if (!old.sends) this.superseded++;
      if (--old.live === 0) replaced.push(old);
      // Taking over the place in line keeps an object that always changes from always waiting.
      if (!old.sends && !old.transfer && old.due <= slot.due) slot.due = (oldest = old).due;
    }
    this.#changesOf(priority).insert(slot, oldest);
    for (const old of replaced) {
      // A large object that changes faster than it can be sent must still arrive now and then.
      const finishing = old.transfer?.started && !old.sends && !entries[0]!.removed;
      if (!finishing) this.#drop(old);
    }
    if (entries[0]!.removed) this.#recutWithout(entries[0]!.key, now);
  }

  /** Stops sending an object, with no word to the receiver. */
  forget(key: string): void {
    const slot = this.#newest.get(key)?.slot;
    this.#newest.delete(key);
    if (slot && --slot.live === 0) this.#drop(slot);
  }

  /** Starts everything over, for a receiver that may have none of it. */
  refresh(now: number): void {
    for (const { slot } of this.#newest.values()) {
      slot.transfer?.forgetAcknowledgements();
      if (!slot.sends) continue;
      slot.queue?.remove(slot);
      slot.sends = 1;
      slot.due = now;
      (slot.transfer ? this.#bulk : this.#repeats[0]!).insert(slot);
    }
  }

  acknowledge(transfer: number, received: Uint8Array): void {
    this.#transfers.get(transfer)?.acknowledge(received);
  }

  get hasChanges(): boolean {
    for (const queue of this.#changes.values()) if (queue.first) return true;
    return false;
  }

  /** When a repeat or a fragment is next due. */
  get backgroundDue(): number {
    let due = this.#bulk.first?.due ?? Infinity;
    for (const { first } of this.#repeats) if (first && first.due < due) due = first.due;
    return due;
  }

  /** Writes what is most due. */
  fill(writer: ByteWriter, { end, ample, room, spare }: Space, now: number): void {
    const full = new Set<SlotQueue>();
    this.#stamp = undefined;
    for (let slot; writer.at < ample && (slot = this.#mostDue(now, spare, full));) {
      const queue = slot.queue!;
      if (slot.transfer) {
        full.add(queue);
        if (end - writer.at < MIN_FRAGMENT_BYTES) continue;
        this.#bulkSentAt = now;
        if (slot.transfer.write(writer, end)) this.#sent(slot, now);
        continue;
      }
      const start = writer.at;
      const stamp: Stamp | undefined = this.#stamp;
      this.#write(writer, slot, now);
      if (writer.at <= end) {
        this.#sent(slot, now);
        continue;
      }
      const tooLarge = writer.at - start + (stamp ? MAX_STAMP_BYTES : 0) > room;
      writer.at = start;
      if (tooLarge && !stamp && !this.plain && room >= MIN_FRAGMENT_BYTES)
        this.#fragment(slot, now);
      else full.add(queue);
      this.#stamp = stamp;
    }
  }

  #mostDue(now: number, spare: boolean, full: Set<SlotQueue>): Slot | undefined {
    let best: Slot | undefined;
    let bestScore = -Infinity;
    const consider = (queue: SlotQueue, score: number): void => {
      if (!(score > bestScore) || full.has(queue)) return;
      best = queue.first;
      bestScore = score;
    };
    for (const [priority, queue] of this.#changes) {
      if (queue.first) consider(queue, (now - queue.first.due + HEAD_START_MS) * priority);
    }
    this.#repeats.forEach((queue, stage) => {
      const waited = now - (queue.first?.due ?? Infinity);
      // A repeat that is nearly due joins a packet that is leaving anyway.
      const least = spare ? -GAPS_MS[stage]! / 4 : BACKGROUND_PATIENCE_MS;
      if (waited >= least) consider(queue, waited * BACKGROUND_WEIGHT);
    });
    const waited = now - Math.max(this.#bulk.first?.due ?? Infinity, this.#bulkSentAt);
    if (waited >= (spare ? 0 : BACKGROUND_PATIENCE_MS))
      consider(this.#bulk, waited * BACKGROUND_WEIGHT);
    return best;
  }

  /**
   * While it is new, a group keeps even members that have changed since, so that it is never seen
   * torn. The receiver ignores those if it has better.
   */
  #write(writer: ByteWriter, slot: Slot, now: number): void {
    const isNew = !this.plain && slot.sends < QUICK_SENDS;
    for (const entry of slot.entries) {
      const newest = this.#newest.get(entry.key)?.entry;
      if (newest !== entry && !(isNew && newest?.removed === false)) continue;
      if (isNew && entry.earlier)
        for (const past of entry.earlier) this.#writeState(writer, past, now);
      this.#writeState(writer, entry, now);
    }
  }

  #writeState(writer: ByteWriter, state: Stamp & { bytes: Uint8Array }, now: number): void {
    const { revision, time, logged } = this.#stamp ?? {};
    if (
      !this.plain &&
      (revision !== state.revision || time !== state.time || logged !== state.logged)
    ) {
      writeStamp(writer, (this.#stamp = state), now);
    }
    writer.bytes(state.bytes);
  }

  #fragment(slot: Slot, now: number): void {
    const payload = new ByteWriter().u32(toTicks(now) >>> 0);
    this.#stamp = undefined;
    this.#write(payload, slot, now);
    slot.transfer = new Transfer(this.transferCount.value++, payload.toBytes());
    if (slot.entries.length > 1) this.#fragmentedGroups.add(slot);
    this.#transfers.set(slot.transfer.id, slot.transfer);
    slot.queue!.remove(slot);
    slot.due = now;
    this.#bulk.insert(slot);
  }

  /** Fragments are fixed bytes, and would bring a removed member back for a later viewer. */
  #recutWithout(key: string, now: number): void {
    for (const slot of this.#fragmentedGroups) {
      if (!slot.entries.some((entry) => entry.key === key)) continue;
      this.#unschedule(slot);
      slot.entries = slot.entries.filter((entry) => entry.key !== key);
      Object.assign(slot, { transfer: undefined, sends: 0, due: now });
      if (slot.live) this.#changesOf(slot.priority).insert(slot);
    }
  }

  #sent(slot: Slot, now: number): void {
    slot.queue!.remove(slot);
    const isRemoval = slot.entries.every((entry) => entry.removed);
    if (!slot.live || (isRemoval && slot.sends >= GAPS_MS.length)) return this.#drop(slot);
    const lastStage = isRemoval ? Infinity : LAST_STAGE[this.twoWay ? 'twoWay' : 'oneWay'];
    const stage = Math.min(slot.sends++, lastStage);
    slot.due = now + GAPS_MS[stage]!;
    if (!slot.transfer) return this.#repeats[stage]!.insert(slot);
    if (slot.transfer.acknowledged) return;
    const trickle = Math.max(2000, slot.transfer.payload.length / TRICKLE_BYTES_PER_MS);
    slot.due = now + (slot.sends < (this.twoWay ? 4 : 1) * QUICK_PASSES ? 300 : trickle);
    this.#bulk.insert(slot);
  }

  #unschedule(slot: Slot): void {
    slot.queue?.remove(slot);
    if (slot.transfer) this.#transfers.delete(slot.transfer.id);
    this.#fragmentedGroups.delete(slot);
  }

  #drop(slot: Slot): void {
    this.#unschedule(slot);
    for (const { key } of slot.entries) {
      if (this.#newest.get(key)?.slot === slot) this.#newest.delete(key);
    }
  }

  #changesOf(priority: number): SlotQueue {
    let queue = this.#changes.get(priority);
    if (!queue) this.#changes.set(priority, (queue = new SlotQueue()));
    return queue;
  }
}
