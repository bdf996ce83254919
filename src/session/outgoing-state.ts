import { GameStateError } from '../codec/error.js';
import type { Integer } from '../codec/integer.js';
import type { AnyObject } from '../codec/layout.js';
import { sizeOfBody } from '../codec/size.js';
import type { Dialect } from '../codec/types.js';
import { idOf, keyOf, tagOf } from '../replication/identity.js';
import { MAX_GROUP_BYTES } from '../replication/limits.js';
import type { LiveCatalog } from '../replication/precision.js';
import { Rest, type PublishSettings } from '../replication/sending/store.js';
import { Ledger } from './ledger.js';
import { Rounder, type Rounded } from './rounder.js';

/** The most that an object's tag and length take. */
const MAX_HEADING_BYTES = 18;
const NONE: Rounded[] = [];

export function tooLarge({ type }: AnyObject, actual: number, expected: number): GameStateError {
  const message = `${type} encodes to about ${actual} bytes, and the limit is ${expected}`;
  return new GameStateError('too-large', message, { expected, actual });
}

/** What outgoing state needs of its session. */
export interface StateSink {
  readonly catalog: LiveCatalog;
  readonly dialect: Dialect;
  readonly maxObjectBytes: number;
  /** The draft's own payload has no deltas, and nothing in it is rounded. */
  readonly speaksOurPackets: boolean;
  sizeOf(object: AnyObject): number;
  sendState(
    objects: AnyObject[],
    keys: string[],
    settings: PublishSettings,
    unchanged: readonly Rounded[],
  ): void;
}

/** The objects that a publish has changed, as they were sent. */
export interface Changes {
  objects: AnyObject[];
  keys: string[];
}

/** The way of a session's objects from `publish` to its transport: rounded, measured and counted. */
export class OutgoingState {
  readonly ledger: Ledger;
  readonly #rounder: Rounder;

  constructor(readonly sink: StateSink) {
    this.ledger = new Ledger(sink.catalog);
    this.#rounder = new Rounder(sink.catalog);
  }

  /** `prepare` checks and copies an input. If anything throws, nothing has been sent. */
  publish(
    inputs: readonly AnyObject[],
    settings: PublishSettings,
    prepare: (input: AnyObject) => AnyObject,
  ): Changes {
    const rounder = this.#rounder;
    if (!this.#rounds) return this.#send(inputs.map(prepare), settings, NONE);
    // A jump and an input count even where they change no value.
    const skips = !settings.teleport && !settings.history;
    let changed: AnyObject[] = [];
    let unchanged: Rounded[] = [];
    for (const input of inputs) {
      const last = skips ? rounder.findUnchanged(input) : undefined;
      if (last) unchanged.push(last);
      else changed.push(rounder.round(prepare(input)));
    }
    // Where an array has one object twice, the later one must win.
    if (changed.length && unchanged.length) {
      const keys = new Set(changed.map((object) => this.#keyOf(object)));
      if (unchanged.some(({ key }) => keys.has(key))) {
        unchanged = NONE;
        changed = inputs.map((input) => rounder.round(prepare(input)));
      }
    }
    return this.#send(changed, settings, unchanged);
  }

  remove(tag: Integer, id: Integer): void {
    this.ledger.remove(keyOf(tag, id));
    this.#rounder.forget(this.sink.catalog.byTag.get(tag)?.name, id);
  }

  clear(): void {
    this.ledger.clear();
    this.#rounder.clear();
  }

  /** The bytes that a peer counts for an object. Throws if it is too large to send. */
  measure(object: AnyObject): number {
    const { catalog, dialect, maxObjectBytes } = this.sink;
    const layout = catalog.layoutOf(object);
    const bytes = sizeOfBody(layout.base ?? layout, object, dialect);
    if (bytes + MAX_HEADING_BYTES <= maxObjectBytes) return bytes;
    const actual = this.sink.sizeOf(object);
    if (actual <= maxObjectBytes) return bytes;
    throw tooLarge(object, actual, maxObjectBytes);
  }

  get #rounds(): boolean {
    return this.#rounder.isInUse && this.sink.speaksOurPackets;
  }

  #keyOf(object: AnyObject): string {
    return keyOf(tagOf(this.sink.catalog.layoutOf(object), object), idOf(object));
  }

  #send(objects: AnyObject[], settings: PublishSettings, unchanged: readonly Rounded[]): Changes {
    const rounder = this.#rounder;
    const sizes = objects.map((object) => this.measure(object));
    const keys = objects.map((object) => this.#keyOf(object));
    if (!objects.length && !unchanged.length) return { objects, keys };
    this.ledger.enter(objects, keys, sizes, (ordered, orderedKeys) => {
      if (!this.#rounds) return this.sink.sendState(ordered, orderedKeys, settings, NONE);
      const stopping = unchanged.filter((each) => rounder.isStopping(each));
      let bytes = sizes.reduce((sum, size) => sum + size, 0);
      for (const each of unchanged) bytes += each.bytes;
      const quiet =
        bytes > MAX_GROUP_BYTES ? NONE : unchanged.filter((each) => !rounder.isStopping(each));
      this.sink.sendState(
        [...ordered, ...stopping.map(({ object }) => object)],
        [...orderedKeys, ...stopping.map(({ key }) => key)],
        {
          ...settings,
          rests: [
            ...ordered.map((object) => rounder.restBefore(object)),
            ...stopping.map(() => Rest.begins),
          ],
          companions: quiet.length ? quiet.map(({ key }) => key) : undefined,
        },
        unchanged,
      );
    });
    for (const each of unchanged) each.phase = 'resting';
    if (this.#rounds)
      objects.forEach((object, at) => rounder.noteSent(keys[at]!, object, sizes[at]!));
    return { objects, keys };
  }
}
