import { encodeInventory } from '../wire/inventory.js';
import type { Scheduler } from './scheduler.js';
import type { Entry, Store } from './store.js';

/** Making one takes a walk over all objects, so the more there are, the longer until the next. */
const LEAST_GAP_MS = 1000;
const GAP_MS_PER_OBJECT = 0.5;

/** Keeps a list of all that a stream's receivers should hold among its updates, so that they drop the rest. */
export class InventorySender {
  #isWanted = false;
  #allowedAt = -Infinity;
  #pageCount = 0;
  #requests = 0;

  constructor(
    readonly store: Store,
    readonly scheduler: Scheduler,
    readonly isHidden: (key: string) => boolean,
  ) {}

  /** The last one is out of date, or there is none. */
  renew(): void {
    this.#isWanted = true;
  }

  /** Takes an ack's count of inventory requests, and renews the inventory if that has changed. */
  noteRequests(requests: number): void {
    if (requests !== this.#requests) this.renew();
    this.#requests = requests;
  }

  sendIfDue(now: number): void {
    if (!this.#isWanted || now < this.#allowedAt) return;
    const { store, scheduler } = this;
    this.#isWanted = false;
    this.#allowedAt = now + Math.max(LEAST_GAP_MS, GAP_MS_PER_OBJECT * store.objects.size);

    const entries: Entry[] = [];
    for (const { entry } of store.objects.values())
      if (!this.isHidden(entry.key)) entries.push(entry);
    const pages = encodeInventory(entries, { isSelective: entries.length < store.objects.size });
    // Every state so far is below this revision, and every later one above it.
    const stamp = { revision: store.nextRevision(), time: now, logged: false };
    pages.forEach((bytes, index) => {
      const page = { kind: 'inventory', key: keyOfPage(index), bytes, ...stamp } as const;
      scheduler.enqueue({ items: [page], priority: 1 }, 'repairs', now);
    });
    while (this.#pageCount > pages.length) scheduler.forget(keyOfPage(--this.#pageCount));
    this.#pageCount = pages.length;
  }
}

function keyOfPage(index: number): string {
  return `inventory ${index}`;
}
