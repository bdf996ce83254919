// Changes go into a packet first. Repairs, transfers, repeats and messages are the background: they
// take turns with the space that changes leave, and so delay none. If changes leave no space for a
// while, the background is given a small share ahead of them.

import { ByteWriter } from '../../codec/byte-writer.js';
import { MIN_FRAGMENT_BYTES } from '../wire/fragment.js';
import { toTimestamp } from '../../common/timestamps.js';
import { transferNumber } from './baseline.js';
import type { MessageSender } from './message-sender.js';
import { PayloadWriter, type Format, type Role } from './payload-writer.js';
import { QUICK_SENDS, type RepeatQueue } from './repeat-queue.js';
import type { Scheduler } from './scheduler.js';
import type { Contents } from './sent-packets.js';
import { Transfer } from './transfer.js';
import type { PriorityQueues, Update, UpdateQueue } from './update-queue.js';

/** After this long with nothing, the background gets a byte for every few that changes take. */
const STARVED_MS = 250;
const STARVED_SHARE = 1 / 6;
/** Which queue of the background goes first in a packet. Repeats are only guesses, and get the least. */
const TURNS = ['repairs', 'transfers', 'repairs', 'transfers', 'repeats'] as const;
const QUEUES = ['repairs', 'transfers', 'repeats'] as const;
const NO_ROOM_GAP_MS = 200;
const MAX_STAMP_BYTES = 19;

/** What a packet has room for. */
export interface Space {
  /** The position that nothing may pass. */
  end: number;
  /** The position past which nothing more is begun. */
  softEnd: number;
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
  blocked: UpdateQueue[];
  now: number;
}

export interface PacketizerSettings {
  format: Format;
  /** A bare format has none. */
  messages?: MessageSender;
  /** A number that no other transfer of this sender has had. A bare format has no transfers. */
  nextTransferId?(): number;
}

/** Fills one stream's packets from its scheduler's queues, and fragments what fits in none. */
export class Packetizer {
  readonly #scheduler: Scheduler;
  readonly #settings: PacketizerSettings;
  /** Each writes the next thing from its queue, and returns false once there is none. */
  readonly #background = {
    repairs: (draft: Draft) => this.#writeNext(this.#scheduler.repairs, draft),
    transfers: (draft: Draft) => this.#writeFragments(draft),
    repeats: (draft: Draft) => this.#writeRepeat(draft),
  };
  #turn = 0;
  /** When changes last left space for the background. */
  #backgroundServedAt: number;
  /** What a starved background may write ahead of the changes in the next packet. */
  #owedBytes = 0;

  constructor(scheduler: Scheduler, settings: PacketizerSettings, now: number) {
    this.#scheduler = scheduler;
    this.#settings = settings;
    this.#backgroundServedAt = now;
  }

  /** When the background next has something to send. */
  backgroundDueAt(now: number): number {
    const scheduler = this.#scheduler;
    if (!scheduler.repairs.isEmpty) return -Infinity;
    return Math.min(
      scheduler.repeats.due,
      scheduler.transfers.due,
      this.#settings.messages?.dueAt(now) ?? Infinity,
    );
  }

  /** Writes what is most due into the packet with this sequence number. */
  fill(writer: ByteWriter, space: Space, sequence: number, now: number): Contents {
    const scheduler = this.#scheduler;
    const payload = new PayloadWriter(writer, this.#settings.format, now, scheduler.baseline);
    const contents: Contents = { sequence, updates: [], blocks: [], inputs: [] };
    const { end, softEnd, room, hasSurplus } = space;
    const draft: Draft = {
      end,
      softEnd,
      room,
      hasSurplus,
      payload,
      contents,
      blocked: [],
      now,
    };

    if (this.#owedBytes > 0) this.#owedBytes = this.#fillBackground(draft, this.#owedBytes);
    const start = payload.length;
    while (payload.length < softEnd && this.#writeNext(scheduler.changes, draft));
    if (hasSurplus && !scheduler.hasChanges && payload.length < softEnd) {
      this.#backgroundServedAt = now;
      this.#owedBytes = 0;
      this.#fillBackground(draft, Infinity);
    } else if (now - Math.max(this.#backgroundServedAt, this.backgroundDueAt(now)) > STARVED_MS) {
      this.#owedBytes += (payload.length - start) * STARVED_SHARE;
    }
    payload.flush();
    if (payload.sentStates.states.length)
      payload.baseline?.noteSent(sequence, payload.sentStates, now);
    return contents;
  }

  /** Writes about `bytes` of background. Returns the rest: 0 if it had none to write, negative if it overran. */
  #fillBackground(draft: Draft, bytes: number): number {
    const { payload, end, now } = draft;
    const { messages } = this.#settings;
    const start = payload.length;
    const limit = Math.min(draft.softEnd, start + bytes);
    const first = this.#background[TURNS[this.#turn % TURNS.length]!];
    const writeMessages = (): void =>
      messages?.write(payload.bytes, limit - payload.heldBack, end - payload.heldBack, now);
    // Messages go first in every other packet: they may be waiting for the very state that is queued here.
    const areMessagesFirst = this.#turn % 2 === 0;
    if (areMessagesFirst) writeMessages();
    while (payload.length < limit && first(draft));
    if (!areMessagesFirst) writeMessages();
    for (const queue of QUEUES) while (payload.length < limit && this.#background[queue](draft));
    if (payload.length === start) return 0;
    this.#turn++;
    return bytes - (payload.length - start);
  }

  #writeFragments({ payload, end, contents, now }: Draft): boolean {
    const start = payload.length;
    const passed = this.#scheduler.transfers.write(
      payload.bytes,
      end - payload.heldBack,
      contents.blocks,
      now,
    );
    if (!passed) return payload.length > start;
    this.#scheduler.notePass(passed, now);
    return true;
  }

  #writeRepeat(draft: Draft): boolean {
    const start = draft.payload.length;
    const hasMore = this.#writeNext(this.#scheduler.repeats, draft);
    this.#scheduler.repeats.spend(draft.payload.length - start);
    return hasMore;
  }

  /** Writes the next update of a queue, if that fits. Returns false once there is none to try. */
  #writeNext(source: PriorityQueues | RepeatQueue, draft: Draft): boolean {
    const scheduler = this.#scheduler;
    const { payload, end, room, contents, blocked, now } = draft;
    const update = source.next(now, blocked);
    if (!update) return false;
    const mark = payload.mark();
    this.#writeItems(update, payload, source === scheduler.changes ? 'change' : 'repeat');
    // Write whole states instead if a receiver could decode only part of the array, or if the deltas
    // overflow the packet: a delta that is sent with its base can be longer than the state.
    if (payload.isGroupUneven || (payload.length - mark.length > room && payload.heldBack)) {
      payload.rewind(mark);
      this.#writeItems(update, payload, 'whole');
    }
    if (payload.length <= end && !payload.isOverexpanded) {
      contents.updates.push(update);
      for (const { key, revision, logged } of update.items)
        if (logged) contents.inputs.push({ key, revision });
      // A lost repeat triggers no repair: a receiver that needs it also lost the original, and reports that.
      if (source !== scheduler.repeats) update.lastPacket = contents.sequence;
      scheduler.noteSent(update, now);
      return true;
    }
    // It did not fit. Would it fit an empty packet, where it cannot share an earlier item's stamp?
    const { stamp, deltas } = mark;
    const isTooLarge = payload.length - mark.length + (stamp ? MAX_STAMP_BYTES : 0) > room;
    payload.rewind(mark);
    const canFragment = !this.#settings.format.isBare && room >= MIN_FRAGMENT_BYTES;
    if (isTooLarge && canFragment && (!(stamp || deltas?.count) || source !== scheduler.changes))
      this.#fragment(update, now);
    // Put it off, so that it does not block the background for as long as frames stay this small.
    else if (isTooLarge && source !== scheduler.changes)
      scheduler.repeats.insert(update, NO_ROOM_GAP_MS, now);
    else blocked.push(update.queue!);
    return true;
  }

  /**
   * While it is new, an update keeps even items that have changed since, so that an array is never
   * seen torn. The receiver ignores those if it has better.
   */
  #writeItems(update: Update, payload: PayloadWriter, role: Role): void {
    const isNew = !payload.format.isBare && !update.isLoose && update.sends < QUICK_SENDS;
    const isIntact = update.live === update.items.length;
    for (let at = 0; at < update.items.length; at++) {
      const item = update.items[at]!;
      const newest = isIntact ? update.newest[at] : this.#scheduler.newest.get(item.key);
      if (!newest || (newest.item !== item && !(isNew && newest.item.kind === 'state'))) continue;
      if (isNew && item.earlier)
        for (const past of item.earlier)
          if (past.revision > newest.acknowledged) payload.write(past, newest, 'earlier');
      const isNewest = newest.item === item;
      payload.write(item, newest, isNewest ? role : role === 'whole' ? 'earlier' : 'replaced');
    }
  }

  /** Encodes an update once, as a transfer that is then sent in fragments. */
  #fragment(update: Update, now: number): void {
    const writer = new ByteWriter().u32(toTimestamp(now) >>> 0);
    const { baseline, transfers } = this.#scheduler;
    const payload = new PayloadWriter(writer, this.#settings.format, now, baseline, 'transfer');
    this.#writeItems(update, payload, 'repeat');
    const { sentStates } = payload;
    update.transfer = new Transfer(
      this.#settings.nextTransferId!(),
      writer.toBytes(),
      payload.hasPatch,
    );
    baseline?.noteSent(transferNumber(update.transfer.id), sentStates, now);
    transfers.add(update, now);
  }
}
