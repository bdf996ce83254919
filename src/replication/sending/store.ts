import { ByteWriter } from '../../codec/byte-writer.js';
import type { Catalog } from '../../codec/catalog.js';
import { writeObject } from '../../codec/encode.js';
import type { Integer } from '../../codec/integer.js';
import type { AnyObject, Layout } from '../../codec/layout.js';
import type { Dialect, Quaternion } from '../../codec/types.js';
import { idOf, keyOf, tagOf } from '../identity.js';
import { MAX_GROUP_BYTES, MAX_TIMEOUT_MS, MAX_TOMBSTONES } from '../limits.js';
import { isInternal, TICK_MARK } from '../internal-types.js';
import { encodeRemoval, writeRebirth, writeTeleport, type Dated } from '../wire/records.js';
import { normalize, rotationsOf, writeRefinement } from '../wire/refinement.js';
import { isBuiltIn, stepsOf } from '../precision.js';
import type { FieldMap } from '../wire/delta/field-map.js';
import { FieldMaps } from './field-maps.js';
import { extendHistory, switchesOf, type PastState } from './history.js';
import type { Group, Item } from './update-queue.js';

/** A teleport or a rebirth is marked on every state for this long, so that it outlives any loss. */
const MARKED_MS = 30_000;
/** A state that is this small, and is removed within this time, travels with its removal. */
const LAST_STATE = { bytes: 300, ms: 5 };
/** A peer that was cut off for longer than this has timed out, and holds nothing. */
const REMOVALS_KEPT_MS = MAX_TIMEOUT_MS + 5000;

/** One state of one object with the records that go with it, or its removal. It is encoded once for all links. */
export interface Entry extends Item {
  tag: Integer;
  id: Integer;
  earlier?: readonly PastState[];
  /** The discrete fields of an input, to tell a press from a stick that drifts. */
  switches?: string;
  /** They differ from the state before. */
  switched?: boolean;
  teleport?: Dated;
  /** The removal that ended the object's last life. */
  rebirth?: Dated;
  /** The time of this life's first state. */
  bornAt?: number;
  /** Absent for what is always sent whole, such as an input. */
  maps?: readonly FieldMap[];
  /** Its type has a precision. */
  isRounded?: boolean;
}

/** With a precision, an object that has not changed is not sent. This says where such a stretch lies. */
export const Rest = {
  none: 0,
  /** The state is the last one again: the object has stopped. */
  begins: 1,
  /** The object was still until just before this state. */
  ends: 2,
} as const;
export type Rest = (typeof Rest)[keyof typeof Rest];

export interface PublishSettings {
  time: number;
  priority: number;
  teleport: boolean;
  /** How many earlier states go with each; by type if not given. */
  history?: number;
  /** One for each object. */
  rests?: readonly Rest[];
  /** The keys of the objects that were in the same small array, and have not changed. */
  companions?: readonly string[];
}

/** The removal of an input is an input too. */
export function removalOf({ key, tag, id, logged }: Entry, revision: number, time: number): Entry {
  return { kind: 'removal', key, tag, id, revision, time, logged, bytes: encodeRemoval(tag, id) };
}

/** The same state, to be believed over a removal. */
export function revised(entry: Entry, revision: number): Entry {
  return { ...entry, revision, earlier: undefined, rest: undefined };
}

export function historyOf(type: string, settings: PublishSettings): number {
  return settings.history ?? (type === 'GameControl1' ? 8 : 0);
}

/** The newest state of everything that this side has published. */
export class Store {
  /** By key. */
  readonly objects = new Map<string, { entry: Entry; group: Group<Entry> }>();
  readonly #writer = new ByteWriter();
  /** The latest, oldest first. */
  readonly #removals = new Map<string, Entry>();
  #prunedAt = -Infinity;
  #revision = 0;
  #revisionTime = NaN;
  readonly #steps: ReadonlyMap<Layout, readonly number[]>;
  readonly #maps: FieldMaps;

  /** A bare format leaves out our records, for peers that speak the draft alone. */
  constructor(
    readonly catalog: Catalog,
    readonly dialect: Dialect,
    readonly format = { isBare: false },
  ) {
    this.#steps = format.isBare ? new Map() : stepsOf(catalog);
    this.#maps = new FieldMaps(dialect, this.#steps);
  }

  /** Whether the game has set a precision for any of its types. */
  get hasPrecision(): boolean {
    return this.#steps.size > 0;
  }

  /** Takes checked objects that are its own to change. Returns them in the groups that they travel in. */
  publish(objects: readonly AnyObject[], settings: PublishSettings): Group<Entry>[] {
    // Changes made at one time share a revision, and so one stamp in a packet.
    if (settings.time !== this.#revisionTime) this.#revision++;
    this.#revisionTime = settings.time;

    const whole: Group<Entry> = {
      items: [],
      priority: settings.priority,
      companions: settings.companions,
    };
    let objectBytes = 0;
    for (const object of objects) {
      const [entry, size] = this.#encode(object, settings, settings.rests?.[whole.items.length]);
      objectBytes += size;
      whole.items.push(entry);
      this.#keep(entry, whole);
      if (this.#removals.size) this.#removals.delete(entry.key);
    }
    if (objectBytes <= MAX_GROUP_BYTES) return [whole];
    return whole.items.map((entry) => {
      const group = { items: [entry], priority: settings.priority };
      this.#keep(entry, group);
      return group;
    });
  }

  remove(key: string, time: number): Group<Entry> | undefined {
    const current = this.objects.get(key);
    if (!current) return undefined;
    this.objects.delete(key);
    const removal = removalOf(current.entry, this.nextRevision(), time);
    this.#removals.set(key, removal);
    if (this.#removals.size > MAX_TOMBSTONES || time - this.#prunedAt > 1000) this.#prune(time);
    // The removal takes the place of a state that is not sent yet, which says where the object ended.
    const { entry } = current;
    const isLast =
      !entry.logged &&
      entry.time > entry.bornAt! &&
      time - entry.time < LAST_STATE.ms &&
      entry.bytes.length < LAST_STATE.bytes;
    const item =
      isLast && this.#isDrawn(entry.tag)
        ? { ...removal, earlier: [{ ...entry, replacedAt: time }] }
        : removal;
    return { items: [item], priority: current.group.priority };
  }

  /** What a peer may have missed, if its link died and a new one has come within its timeout. */
  recentRemovals(now: number): Entry[] {
    this.#prune(now);
    return [...this.#removals.values()];
  }

  /** A revision that no later change shares. */
  nextRevision(): number {
    this.#revisionTime = NaN;
    return ++this.#revision;
  }

  /** The newest revision, which no later change will share. */
  closeRevision(): number {
    this.#revisionTime = NaN;
    return this.#revision;
  }

  /** The current state, for a stream that has none of it. */
  snapshot(): Group<Entry>[] {
    return [...new Set(Array.from(this.objects.values(), ({ group }) => group))].map((group) => ({
      items: group.items.filter((entry) => this.objects.get(entry.key)?.entry === entry),
      priority: group.priority,
    }));
  }

  #keep(entry: Entry, group: Group<Entry>): void {
    const current = this.objects.get(entry.key);
    if (!current) return void this.objects.set(entry.key, { entry, group });
    current.entry = entry;
    current.group = group;
  }

  #isDrawn(tag: Integer): boolean {
    const layout = this.catalog.byTag.get(tag);
    return !layout || !isInternal((layout.base ?? layout).name);
  }

  #prune(now: number): void {
    this.#prunedAt = now;
    for (const { key, time } of this.#removals.values()) {
      if (now - time < REMOVALS_KEPT_MS && this.#removals.size < 0.9 * MAX_TOMBSTONES) return;
      this.#removals.delete(key);
    }
  }

  #encode(object: AnyObject, settings: PublishSettings, rest?: Rest): [Entry, objectBytes: number] {
    const layout = this.catalog.layoutOf(object);
    const tag = tagOf(layout, object);
    const id = idOf(object);
    const key = keyOf(tag, id);
    const previous = this.objects.get(key)?.entry;
    const history = this.format.isBare ? 0 : historyOf(object.type, settings);
    // Inputs and tick marks are put in order by their revisions, so each has one to itself.
    const standsAlone = history > 0 || tag === TICK_MARK.tag;
    if (standsAlone || previous?.revision === this.#revision) this.#revision++;
    const revision = this.#revision;
    if (standsAlone) this.#revision++;
    const time = Math.max(settings.time, previous?.time ?? -Infinity);

    // A rounded rotation is on a grid, and must stay on it.
    const steps = this.#steps.get(layout);
    let isTurnRounded = false;
    for (let at = 0; at < layout.fields.length; at++) {
      const { name, shape } = layout.fields[at]!;
      if (shape.form !== 'quaternion' || !object[name]) continue;
      if (steps?.[at]) isTurnRounded = true;
      else normalize(object[name] as Quaternion);
    }
    const writer = this.#writer;
    writer.at = 0;
    writeObject(writer, object, this.catalog, this.dialect);
    const objectBytes = writer.at;

    let teleport = settings.teleport ? { revision, time } : previous?.teleport;
    if (teleport && time - teleport.time > MARKED_MS) teleport = undefined;
    const bornAt = previous?.bornAt ?? time;
    let rebirth = previous ? previous.rebirth : this.#removals.get(key);
    if (rebirth && (time - bornAt > MARKED_MS || !this.#isDrawn(tag))) rebirth = undefined;
    if (!this.format.isBare) {
      if (isBuiltIn(layout))
        writeRefinement(writer, rotationsOf(object), isTurnRounded ? 'always' : 'if needed');
      if (teleport) writeTeleport(writer, revision - teleport.revision);
      if (rebirth) writeRebirth(writer, rebirth, time);
    }

    const bytes = writer.toBytes();
    const entry: Entry = {
      kind: 'state',
      key,
      tag,
      id,
      revision,
      time,
      logged: history > 0,
      bytes,
      teleport,
      rebirth,
      bornAt,
      maps: standsAlone || this.format.isBare ? undefined : this.#maps.of(layout, tag, object),
      isRounded: !!steps,
      rest: rest === Rest.ends ? 0 : rest && previous ? revision - previous.revision : undefined,
    };
    if (history) {
      entry.switches = switchesOf(layout, object);
      entry.switched = entry.switches !== previous?.switches;
      if (previous) entry.earlier = extendHistory(previous, entry, history);
    }
    return [entry, objectBytes];
  }
}
