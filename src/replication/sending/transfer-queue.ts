import type { ByteWriter } from '../../codec/byte-writer.js';
import { MIN_FRAGMENT_BYTES } from '../wire/fragment.js';
import type { BlockRange, Transfer } from './transfer.js';
import { UpdateQueue, type Update } from './update-queue.js';

/** The updates of one stream that go in fragments. Lost blocks go first, and then one pass at a time. */
export class TransferQueue {
  /** A first pass is a change, and must not wait for the repeat of a mesh. */
  readonly #firstPasses = new UpdateQueue('transfers');
  readonly #passes = new UpdateQueue('transfers');
  readonly queues = [this.#firstPasses, this.#passes];
  /** By transfer id. */
  readonly #updates = new Map<number, Update>();
  /** Those with several items. */
  readonly #arrays = new Set<Update>();
  readonly #withLosses = new Set<Transfer>();

  get due(): number {
    return this.#withLosses.size || this.#firstPasses.size
      ? -Infinity
      : (this.#passes.first?.due ?? Infinity);
  }

  add(update: Update, now: number): void {
    this.#updates.set(update.transfer!.id, update);
    if (update.items.length > 1) this.#arrays.add(update);
    this.schedule(update, now);
  }

  delete(update: Update): void {
    update.queue?.remove(update);
    this.#updates.delete(update.transfer!.id);
    this.#arrays.delete(update);
    this.#withLosses.delete(update.transfer!);
  }

  /** The arrays that have an item with this key. */
  holding(key: string): Update[] {
    return [...this.#arrays].filter(({ items }) => items.some((item) => item.key === key));
  }

  /** Sets the time of the next pass, unless the receiver has it all. */
  schedule(update: Update, due: number): void {
    update.queue?.remove(update);
    update.due = due;
    if (!update.transfer!.isAcknowledged)
      (update.sends ? this.#passes : this.#firstPasses).insert(update);
  }

  noteProgress(id: number, received: Uint8Array): void {
    this.#updates.get(id)?.transfer!.noteProgress(received);
  }

  noteLost(blocks: BlockRange): void {
    const transfer = this.#updates.get(blocks.transfer)?.transfer;
    transfer?.noteLost(blocks);
    if (transfer) this.#withLosses.add(transfer);
  }

  /** Writes fragments up to position `end`, and adds them to `sent`. Returns an update whose pass that ends. */
  write(writer: ByteWriter, end: number, sent: BlockRange[], now: number): Update | undefined {
    if (end - writer.at < MIN_FRAGMENT_BYTES) return undefined;
    for (const transfer of this.#withLosses) {
      if (!transfer.writeLost(writer, end, sent)) return undefined;
      this.#withLosses.delete(transfer);
    }
    const update = this.#firstPasses.first ?? this.#passes.first;
    return update && update.due <= now && update.transfer!.writePass(writer, end, sent)
      ? update
      : undefined;
  }
}
