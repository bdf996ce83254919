import type { Stamp } from '../wire/records.js';
import { AcknowledgedStates } from './acknowledged-states.js';
import type { Transfer } from './transfer.js';

/** Encoded bytes that go under a stamp. A newer one with the same key takes its place. */
export interface Item extends Stamp {
  kind: 'state' | 'removal' | 'inventory' | 'replay';
  key: string;
  bytes: Uint8Array;
  /** As a Rest record has it. */
  rest?: number;
  /** The states before it that travel with it, oldest first. */
  earlier?: readonly (Stamp & { bytes: Uint8Array })[];
}

/** Shared, so that an empty list allocates nothing. Never add to it. */
export const NO_ITEMS: Item[] = [];

/** Items that arrive whole or not at all. */
export interface Group<Member extends Item = Item> {
  items: Member[];
  priority: number;
  /** The keys of what was published with them, and had not changed. */
  companions?: readonly string[];
  /** They need not arrive together, and share a group only to save work. */
  isLoose?: boolean;
}

/** All that one stream keeps for one key. It is looked up once for each change, which then carries it along. */
export class Newest extends AcknowledgedStates {
  /** The revision of the last input with this key that was acknowledged. History up to it is left out. */
  acknowledged = 0;

  constructor(
    public item: Item,
    public update: Update,
  ) {
    super();
  }
}

/** A group on its way over one stream. The queue that it is in says how far it has come. */
export interface Update extends Group {
  /** One for each item. */
  newest: Newest[];
  /** How many of its items are still the newest with their key. */
  live: number;
  /** How often it has been sent. */
  sends: number;
  /** The sequence number of the packet that last held it as a change or a repair. */
  lastPacket: number;
  /** When it became, or will become, due. */
  due: number;
  /** Set once it has proved too large for a packet. */
  transfer?: Transfer;
  queue?: UpdateQueue;
  before?: Update;
  after?: Update;
}

export type QueueKind = 'changes' | 'repairs' | 'repeats' | 'transfers';

/** Updates in order of `due`. A linked list, since a newer state unlinks an older one from anywhere. */
export class UpdateQueue {
  first?: Update;
  size = 0;
  #last?: Update;

  constructor(
    readonly kind: QueueKind,
    readonly priority = 1,
  ) {}

  /** Moves it here from wherever it is. `near` is an update to look back from, which is not due before it. */
  insert(update: Update, near?: Update): void {
    update.queue?.remove(update);
    let before = near?.queue === this ? near : this.#last;
    while (before && before.due > update.due) before = before.before;
    const after = before ? before.after : this.first;
    update.queue = this;
    this.size++;
    this.#join(before, update);
    this.#join(update, after);
  }

  remove(update: Update): void {
    this.size--;
    this.#join(update.before, update.after);
    update.queue = update.before = update.after = undefined;
  }

  #join(before: Update | undefined, after: Update | undefined): void {
    if (before) before.after = after;
    else this.first = after;
    if (after) after.before = before;
    else this.#last = before;
  }
}

/** Makes priority count between updates that have not waited at all. */
const HEAD_START_MS = 10;

/** A queue for each priority. Priority multiplies the time waited, so that none is starved. */
export class PriorityQueues {
  readonly queues: UpdateQueue[] = [];

  constructor(readonly kind: QueueKind) {}

  get isEmpty(): boolean {
    for (const { first } of this.queues) if (first) return false;
    return true;
  }

  insert(update: Update, near?: Update): void {
    const { priority } = update;
    let queue = this.queues.find((each) => each.priority === priority);
    if (!queue) this.queues.push((queue = new UpdateQueue(this.kind, priority)));
    queue.insert(update, near);
  }

  /** The most urgent update that does not head one of the `blocked` queues. */
  next(now: number, blocked: readonly UpdateQueue[]): Update | undefined {
    let best: Update | undefined;
    let bestScore = -Infinity;
    for (const queue of this.queues) {
      if (!queue.first || blocked.includes(queue)) continue;
      const score = (now - queue.first.due + HEAD_START_MS) * queue.priority;
      if (score <= bestScore) continue;
      best = queue.first;
      bestScore = score;
    }
    return best;
  }
}
