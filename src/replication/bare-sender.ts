import { Scheduler } from './sending/scheduler.js';
import { ByteWriter } from '../codec/byte-writer.js';
import type { Catalog } from '../codec/catalog.js';
import { GameStateError } from '../codec/error.js';
import type { AnyObject } from '../codec/layout.js';
import type { Dialect } from '../codec/types.js';
import type { PublishSettings } from '../common/publish-settings.js';
import { CongestionController } from './sending/congestion.js';
import { Delivery } from './sending/delivery.js';
import { Packetizer } from './sending/packetizer.js';
import { Store } from './sending/store.js';

const BARE = { isBare: true, inputBefore: () => undefined };
const writer = new ByteWriter();

export interface BareSettings {
  catalog: Catalog;
  dialect: Dialect;
  maxBitrate: number;
}

/** Objects in the draft's own payload, which has none of our records. They are sent when they change, and then again. */
export class BareSender {
  readonly #store: Store;
  readonly #scheduler = new Scheduler({ delivery: new Delivery({ twoWay: false }) });
  readonly #packetizer: Packetizer;
  readonly #congestion: CongestionController;
  #sequence = 0;

  /** `overheadBytes` is what the layers below add to each payload. */
  constructor(
    { catalog, dialect, maxBitrate }: BareSettings,
    readonly payload: { maxBytes: number; overheadBytes: number },
    now: number,
  ) {
    this.#store = new Store(catalog, dialect, BARE);
    this.#packetizer = new Packetizer(this.#scheduler, { format: BARE }, now);
    this.#congestion = new CongestionController(maxBitrate, now, maxBitrate);
  }

  /** Of all objects together. */
  get bytes(): number {
    return [...this.#store.objects.values()].reduce(
      (sum, { entry }) => sum + entry.bytes.length,
      0,
    );
  }

  publish(objects: readonly AnyObject[], settings: PublishSettings, now: number): void {
    const { maxBytes } = this.payload;
    const groups = this.#store.publish(objects, settings);
    // Only a type of very many fixed fields gets here too large, and it would block the queue.
    if (groups.some(({ items }) => items[0]!.bytes.length > maxBytes))
      throw new GameStateError('too-large', `An object is over ${maxBytes} bytes`);
    for (const group of groups) this.#scheduler.enqueue(group, 'changes', now);
  }

  /** The draft has no removal, so all we can do is to stop sending. */
  remove(key: string, now: number): void {
    this.#store.remove(key, now);
    this.#scheduler.forget(key);
  }

  refresh(now: number): void {
    this.#scheduler.resend('all', now);
  }

  /** Sends what is due, and returns when to call again. */
  drain(now: number, send: (payload: Uint8Array) => void): number {
    const congestion = this.#congestion;
    // Repeats are all that tells a receiver that an object is still there, so they get the whole rate.
    this.#scheduler.repeats.limitTo(congestion.cap, now);
    for (;;) {
      const urgent = this.#scheduler.hasChanges;
      const wanted = urgent ? now : this.#packetizer.backgroundDueAt(now);
      const due = Math.max(wanted, congestion.readyAt(urgent ? 'change' : 'background', now));
      if (due > now) return due;
      const hasSurplus = congestion.readyAt('background', now) <= now;
      const [end, softEnd] = [this.payload.maxBytes, congestion.softLimitBytes];
      writer.at = 0;
      this.#packetizer.fill(writer, { end, softEnd, room: end, hasSurplus }, this.#sequence++, now);
      congestion.spend(writer.at + this.payload.overheadBytes);
      send(writer.written());
    }
  }
}
