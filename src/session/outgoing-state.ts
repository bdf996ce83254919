import { GameStateError } from '../codec/error.js';
import { narrow, type Integer } from '../codec/integer.js';
import type { AnyObject } from '../codec/layout.js';
import { sizeOfBody } from '../codec/size.js';
import type { Dialect } from '../codec/types.js';
import { unreadOf } from '../codec/unread.js';
import { idOf, keyOf, tagOf } from '../common/identity.js';
import { isInternal } from '../common/internal-types.js';
import { MAX_GROUP_BYTES } from '../common/limits.js';
import { stepsOf, type LiveCatalog } from '../common/precision.js';
import { Rest, type PublishSettings } from '../common/publish-settings.js';
import { Ledger } from './ledger.js';
import { changedField, roundObject } from './rounding.js';

/** The most that an object's tag and length take. */
const MAX_HEADING_BYTES = 18;
const NONE: Slot[] = [];

export function tooLarge({ type }: AnyObject, actual: number, expected: number): GameStateError {
  const message = `${type} encodes to about ${actual} bytes, and the limit is ${expected}`;
  return new GameStateError('too-large', message, { expected, actual });
}

/** What names one of our objects for as long as it exists. */
export interface Handle {
  readonly key: string;
  /** The ids of the only peers that it is for. The list is the same one for as long as they are. */
  to?: readonly string[];
  /** A server's interest keeps its own record of the object here, which spares it a look-up. */
  tracked?: object;
}

/** One of our objects, as it was last sent. */
export interface Slot extends Handle {
  object: AnyObject;
  bytes: number;
  /** Of its last two publishes: whether there were none, or the last changed nothing, or one changed it, or both did. */
  phase: 'new' | 'resting' | 'stirred' | 'moving';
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
    handles: readonly Handle[],
    settings: PublishSettings,
    unchanged: readonly Slot[],
  ): void;
}

/** The objects that a publish has changed, as they were sent. */
export interface Changes {
  objects: AnyObject[];
  slots: Slot[];
}

/** Whom each object of a publish is for. */
export type Addressing = (input: AnyObject) => readonly string[] | undefined;

function areSameIds(a: Handle['to'], b: Handle['to']): boolean {
  return a === b || (!!a && a.length === b?.length && a.every((id, at) => id === b[at]));
}

/** Gives slots their new recipients, and keeps the old ones in their place. */
function swapRecipients(others: Map<Slot, Handle['to']>): void {
  for (const [slot, to] of others) {
    others.set(slot, slot.to);
    slot.to = to;
  }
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

  get slots(): Slot[] {
    return [...this.#slots.values()].flatMap((byId) => [...byId.values()]);
  }

  /** `prepare` checks an input, and gives an object that may be changed. If anything throws, nothing has been sent. */
  publish(
    inputs: readonly AnyObject[],
    settings: PublishSettings,
    prepare: (input: AnyObject) => AnyObject,
    addressing?: Addressing,
    // A jump and an input count even where they change no value.
    skipsUnchanged = !settings.teleport && !settings.history,
  ): Changes {
    const { catalog, speaksOurPackets } = this.sink;
    const stepsByLayout = speaksOurPackets ? stepsOf(catalog) : undefined;
    const changes: Changes = { objects: [], slots: [] };
    const unchanged: Slot[] = [];
    let readdressed: Map<Slot, Handle['to']> | undefined;
    for (const input of inputs) {
      const to = addressing?.(input);
      const layout = catalog.layoutOf(input);
      const steps = stepsByLayout?.get(layout);
      const last =
        steps && this.find(layout.tag, typeof input.id === 'bigint' ? narrow(input.id) : input.id!);
      const maySkip = last && skipsUnchanged && areSameIds(last.to, to) && !unreadOf(input);
      if (maySkip && !changedField(layout, steps, input, last.object)) {
        unchanged.push(last);
        continue;
      }
      const object = prepare(input);
      changes.objects.push(steps ? roundObject(layout, steps, object, last?.object) : object);
      const slot = last ?? this.#slotFor(object);
      changes.slots.push(slot);
      if (!areSameIds(slot.to, to)) (readdressed ??= new Map()).set(slot, to);
    }
    // Where an array has one object twice, the later one must win.
    const changed = changes.slots.length && unchanged.length ? new Set(changes.slots) : undefined;
    if (changed && unchanged.some((slot) => changed.has(slot)))
      return this.publish(inputs, settings, prepare, addressing, false);
    if (readdressed) swapRecipients(readdressed);
    try {
      if (inputs.length) this.#commit(changes, settings, unchanged);
    } catch (error) {
      if (readdressed) swapRecipients(readdressed);
      throw error;
    }
    return changes;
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

  /** A new one is not kept until its object has been sent. */
  #slotFor(object: AnyObject): Slot {
    const [tag, id] = [this.#tagOf(object), idOf(object)];
    return (
      this.find(tag, id) ?? {
        key: keyOf(tag, id),
        to: undefined,
        tracked: undefined,
        object,
        bytes: -1,
        phase: 'new',
      }
    );
  }

  #commit({ objects, slots }: Changes, settings: PublishSettings, unchanged: Slot[]): void {
    let bytes = 0;
    let isCounted = true;
    const sizes = objects.map((object, at) => {
      const size = this.measure(object);
      bytes += size;
      isCounted &&= slots[at]!.bytes === size && slots[at]!.object.parent === object.parent;
      return size;
    });
    const send = (order?: number[]): void => {
      const arrange = <T>(list: T[]): T[] => order?.map((at) => list[at]!) ?? list;
      this.#send({ objects: arrange(objects), slots: arrange(slots) }, bytes, settings, unchanged);
    };
    if (isCounted) send();
    else
      this.ledger.enter(
        objects,
        slots.map(({ key }) => key),
        sizes,
        send,
      );

    for (const slot of unchanged) slot.phase = 'resting';
    slots.forEach((slot, at) => {
      if (slot.phase === 'new') this.#keep(slot);
      slot.object = objects[at]!;
      slot.bytes = sizes[at]!;
      slot.phase = slot.phase === 'new' || slot.phase === 'resting' ? 'stirred' : 'moving';
    });
  }

  #keep(slot: Slot): void {
    const tag = this.#tagOf(slot.object);
    const byId = this.#slots.get(tag) ?? new Map<Integer, Slot>();
    this.#slots.set(tag, byId.set(idOf(slot.object), slot));
  }

  /** Says with each object whether it has been at rest, which a receiver's playback needs to know. */
  #send(
    { objects, slots }: Changes,
    bytes: number,
    settings: PublishSettings,
    unchanged: Slot[],
  ): void {
    if (!unchanged.length && !slots.some(({ phase }) => phase === 'resting'))
      return this.sink.sendState(objects, slots, settings, NONE);
    const stopping = unchanged.filter(isStopping);
    for (const slot of unchanged) bytes += slot.bytes;
    const quiet = bytes > MAX_GROUP_BYTES ? NONE : unchanged.filter((slot) => !isStopping(slot));
    this.sink.sendState(
      [...objects, ...stopping.map(({ object }) => object)],
      [...slots, ...stopping],
      {
        ...settings,
        rests: [
          ...slots.map(({ phase }) => (phase === 'resting' ? Rest.ends : Rest.none)),
          ...stopping.map(() => Rest.begins),
        ],
        companions: quiet.length ? quiet.map(({ key }) => key) : undefined,
      },
      unchanged,
    );
  }
}

/** By key, what a session last published of the types that pass a test: by default, the game's own. */
export function publishedBy(
  { outgoing }: { outgoing: Pick<OutgoingState, 'slots'> },
  isWanted = (type: string): boolean => !isInternal(type),
): Map<string, AnyObject> {
  const slots = outgoing.slots.filter(({ object }) => isWanted(object.type));
  return new Map(slots.map(({ key, object }) => [key, object]));
}
