import { GameStateError } from '../codec/error.js';
import { narrow, type Integer } from '../codec/integer.js';
import type { AnyObject } from '../codec/layout.js';
import { sizeOfBody } from '../codec/size.js';
import type { Dialect } from '../codec/types.js';
import { idOf, keyOf, tagOf } from '../common/identity.js';
import { MAX_GROUP_BYTES } from '../common/limits.js';
import { stepsOf, type LiveCatalog } from '../common/precision.js';
import { Rest, type PublishSettings } from '../common/publish-settings.js';
import { Ledger } from './ledger.js';
import { isUnchanged, roundObject } from './rounding.js';

/** The most that an object's tag and length take. */
const MAX_HEADING_BYTES = 18;
const NONE: Slot[] = [];

export function tooLarge({ type }: AnyObject, actual: number, expected: number): GameStateError {
  const message = `${type} encodes to about ${actual} bytes, and the limit is ${expected}`;
  return new GameStateError('too-large', message, { expected, actual });
}

/** One of our objects, as it was last sent. */
export interface Slot {
  readonly key: string;
  object: AnyObject;
  bytes: number;
  /** Of its last two publishes: whether the last changed nothing, or one changed it, or both did. */
  phase: 'resting' | 'stirred' | 'moving';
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
    unchanged: readonly Slot[],
  ): void;
}

/** The objects that a publish has changed, as they were sent. */
export interface Changes {
  objects: AnyObject[];
  keys: string[];
}

/** An object that has just stopped is sent once more, or prediction would carry it on. */
function isStopping({ phase, bytes }: Slot): boolean {
  return phase === 'moving' && bytes < MAX_GROUP_BYTES;
}

/** The way of a session's objects from `publish` to its transport: rounded, measured and counted. */
export class OutgoingState {
  readonly ledger: Ledger;
  /** By tag and id. */
  readonly #slots = new Map<Integer, Map<Integer, Slot>>();

  constructor(readonly sink: StateSink) {
    this.ledger = new Ledger(sink.catalog);
  }

  find(tag: Integer, id: Integer): Slot | undefined {
    return this.#slots.get(tag)?.get(id);
  }

  /** By key, what was last published of the types that pass a test. */
  objects(isWanted: (type: string) => boolean): Map<string, AnyObject> {
    const slots = [...this.#slots.values()].flatMap((byId) => [...byId.values()]);
    return new Map(
      slots.filter(({ object }) => isWanted(object.type)).map(({ key, object }) => [key, object]),
    );
  }

  /** `prepare` checks an input, and gives an object that may be changed. If anything throws, nothing has been sent. */
  publish(
    inputs: readonly AnyObject[],
    settings: PublishSettings,
    prepare: (input: AnyObject) => AnyObject,
    // A jump and an input count even where they change no value.
    skipsUnchanged = !settings.teleport && !settings.history,
  ): Changes {
    const { catalog, speaksOurPackets } = this.sink;
    const stepsByLayout = speaksOurPackets ? stepsOf(catalog) : undefined;
    const changed: AnyObject[] = [];
    const unchanged: Slot[] = [];
    for (const input of inputs) {
      const layout = catalog.layoutOf(input);
      const steps = stepsByLayout?.get(layout);
      const last =
        steps && this.find(layout.tag, typeof input.id === 'bigint' ? narrow(input.id) : input.id!);
      if (last && skipsUnchanged && isUnchanged(layout, steps, input, last.object))
        unchanged.push(last);
      else
        changed.push(
          steps ? roundObject(layout, steps, prepare(input), last?.object) : prepare(input),
        );
    }
    const slots = changed.map((object) => this.#slotOf(object));
    // Where an array has one object twice, the later one must win.
    const changedSlots = changed.length && unchanged.length ? new Set(slots) : undefined;
    if (changedSlots && unchanged.some((slot) => changedSlots.has(slot)))
      return this.publish(inputs, settings, prepare, false);
    return this.#commit(changed, slots, settings, unchanged);
  }

  /** Returns its key, if it was there. */
  remove(tag: Integer, id: Integer): string | undefined {
    const key = this.find(tag, id)?.key;
    if (!key) return undefined;
    this.ledger.remove(key);
    const byId = this.#slots.get(tag)!;
    if (byId.delete(id) && !byId.size) this.#slots.delete(tag);
    return key;
  }

  clear(): void {
    this.ledger.clear();
    this.#slots.clear();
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

  #tagOf(object: AnyObject): Integer {
    return tagOf(this.sink.catalog.layoutOf(object), object);
  }

  #slotOf(object: AnyObject): Slot | undefined {
    return this.find(this.#tagOf(object), idOf(object));
  }

  /** `slots` has one for each object that is not new. */
  #commit(
    objects: AnyObject[],
    slots: (Slot | undefined)[],
    settings: PublishSettings,
    unchanged: Slot[],
  ): Changes {
    const sizes = objects.map((object) => this.measure(object));
    const keys = objects.map(
      (object, at) => slots[at]?.key ?? keyOf(this.#tagOf(object), idOf(object)),
    );
    if (!objects.length && !unchanged.length) return { objects, keys };
    let bytes = 0;
    for (const size of sizes) bytes += size;
    const send = (ordered: AnyObject[], orderedKeys: string[]): void => {
      const before = ordered === objects ? slots : ordered.map((object) => this.#slotOf(object));
      this.#send({ objects: ordered, keys: orderedKeys }, before, bytes, settings, unchanged);
    };
    const isCounted = (slot: Slot | undefined, at: number): boolean =>
      slot?.bytes === sizes[at] && slot!.object.parent === objects[at]!.parent;
    if (slots.every(isCounted)) send(objects, keys);
    else this.ledger.enter(objects, keys, sizes, send);

    for (const slot of unchanged) slot.phase = 'resting';
    objects.forEach((object, at) => {
      const slot = slots[at] ?? this.#open(object, keys[at]!);
      slot.object = object;
      slot.bytes = sizes[at]!;
      slot.phase = !slots[at] || slot.phase === 'resting' ? 'stirred' : 'moving';
    });
    return { objects, keys };
  }

  #open(object: AnyObject, key: string): Slot {
    const slot: Slot = { key, object, bytes: 0, phase: 'stirred' };
    const byId = this.#slots.get(this.#tagOf(object)) ?? new Map<Integer, Slot>();
    this.#slots.set(this.#tagOf(object), byId.set(idOf(object), slot));
    return slot;
  }

  /** Says with each object whether it has been at rest, which a receiver's playback needs to know. */
  #send(
    { objects, keys }: Changes,
    slots: (Slot | undefined)[],
    bytes: number,
    settings: PublishSettings,
    unchanged: Slot[],
  ): void {
    if (!unchanged.length && !slots.some((slot) => slot?.phase === 'resting'))
      return this.sink.sendState(objects, keys, settings, NONE);
    const stopping = unchanged.filter(isStopping);
    for (const slot of unchanged) bytes += slot.bytes;
    const quiet = bytes > MAX_GROUP_BYTES ? NONE : unchanged.filter((slot) => !isStopping(slot));
    this.sink.sendState(
      [...objects, ...stopping.map(({ object }) => object)],
      [...keys, ...stopping.map(({ key }) => key)],
      {
        ...settings,
        rests: [
          ...slots.map((slot) => (slot?.phase === 'resting' ? Rest.ends : Rest.none)),
          ...stopping.map(() => Rest.begins),
        ],
        companions: quiet.length ? quiet.map(({ key }) => key) : undefined,
      },
      unchanged,
    );
  }
}
