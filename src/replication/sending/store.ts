import { ByteWriter } from '../../codec/byte-writer.js';
import type { Catalog } from '../../codec/catalog.js';
import { writeObject } from '../../codec/encode.js';
import type { Integer } from '../../codec/integer.js';
import { isNested, type AnyObject, type Layout } from '../../codec/layout.js';
import { keepUnread } from '../../codec/unread.js';
import type { Dialect, Quaternion } from '../../codec/types.js';
import { idOf, keyOf, tagOf } from '../../common/identity.js';
import { MAX_GROUP_BYTES, MAX_TIMEOUT_MS, MAX_TOMBSTONES } from '../../common/limits.js';
import { isInternal, TICK_MARK } from '../../common/internal-types.js';
import { encodeRemoval, writeRebirth, writeTeleport, type Dated } from '../wire/records.js';
import { normalize, rotationsOf, writeRefinement } from '../wire/refinement.js';
import { isBuiltIn, stepsOf, type Step } from '../../common/precision.js';
import type { FieldMap } from '../wire/delta/field-map.js';
import { FieldMaps } from './field-maps.js';
import { extendHistory, switchesOf, type PastState } from './history.js';
import type { Group, Item } from './update-queue.js';
import { historyOf, Rest, type PublishSettings } from '../../common/publish-settings.js';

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
  /** The removal that ended the object's last generation. */
  rebirth?: Dated;
  /** The time of this generation's first state. */
  bornAt?: number;
  /** Absent for what is always sent whole, such as an input. */
  maps?: readonly FieldMap[];
  /** Its type has a precision. */
  isRounded?: boolean;
  /** Its type has lists or maps, in which a change can move the bytes after it. */
  hasLists?: boolean;
}

/** The removal of an input is an input too. */
export function removalOf({ key, tag, id, logged }: Entry, revision: number, time: number): Entry {
  return { kind: 'removal', key, tag, id, revision, time, logged, bytes: encodeRemoval(tag, id) };
}

/** The same state, to be believed over a removal. */
export function revised(entry: Entry, revision: number): Entry {
  return { ...entry, revision, earlier: undefined, rest: undefined };
}

/** An object's newest state, or its removal. Slots are chained in order of revision, as a log of changes. */
interface Slot {
  entry: Entry;
  group: Group<Entry>;
  older: Slot | undefined;
  newer: Slot | undefined;
}

/** The newest state of everything that this side has published. */
export class Store {
  /** By key. */
  readonly objects = new Map<string, Slot>();
  readonly #writer = new ByteWriter();
  /** The latest, oldest first. */
  readonly #removals = new Map<string, Slot>();
  #newest?: Slot;
  /** Of the objects in the present `publish`, less their records. */
  #objectBytes = 0;
  #prunedAt = -Infinity;
  #revision = 0;
  #revisionTime = NaN;
  readonly #steps: ReadonlyMap<Layout, readonly Step[]>;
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

  /** Takes checked objects. Returns them in the groups that they travel in. */
  publish(objects: readonly AnyObject[], settings: PublishSettings): Group<Entry>[] {
    // Changes made at one time share a revision, and so one stamp in a packet.
    if (settings.time !== this.#revisionTime) this.#revision++;
    this.#revisionTime = settings.time;

    const whole: Group<Entry> = {
      items: [],
      priority: settings.priority,
      companions: settings.companions,
    };
    this.#objectBytes = 0;
    const slots = objects.map((object, at) =>
      this.#encode(object, whole, settings, settings.rests?.[at]),
    );
    if (this.#objectBytes <= MAX_GROUP_BYTES) return [whole];
    return slots.map(
      (slot, at) => (slot.group = { items: [whole.items[at]!], priority: settings.priority }),
    );
  }

  remove(key: string, time: number): Group<Entry> | undefined {
    const slot = this.objects.get(key);
    if (!slot) return undefined;
    const { entry, group } = slot;
    const removal = (slot.entry = removalOf(entry, this.nextRevision(), time));
    slot.group = { items: [removal], priority: group.priority };
    this.objects.delete(key);
    this.#removals.set(key, slot);
    this.#append(slot);
    if (this.#removals.size > MAX_TOMBSTONES || time - this.#prunedAt > 1000) this.#prune(time);
    // The removal takes the place of a state that is not sent yet, which says where the object ended.
    const isLast =
      !entry.logged &&
      entry.time > entry.bornAt! &&
      time - entry.time < LAST_STATE.ms &&
      entry.bytes.length < LAST_STATE.bytes;
    const item =
      isLast && this.#isDrawn(entry.tag)
        ? { ...removal, earlier: [{ ...entry, replacedAt: time }] }
        : removal;
    return { items: [item], priority: group.priority };
  }

  /** What a peer may have missed, if its link died and a new one has come within its timeout. */
  recentRemovals(now: number): Entry[] {
    this.#prune(now);
    return Array.from(this.#removals.values(), ({ entry }) => entry);
  }

  /** The newest state with this key, or its removal. */
  find(key: string): Entry | undefined {
    return (this.objects.get(key) ?? this.#removals.get(key))?.entry;
  }

  /** The states and removals that are current, and above a revision. Newest first. */
  *changesSince(revision: number): Generator<Entry> {
    for (let slot = this.#newest; slot && slot.entry.revision > revision; slot = slot.older)
      yield slot.entry;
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

  #append(slot: Slot): void {
    this.#unlink(slot);
    if ((slot.older = this.#newest)) slot.older.newer = slot;
    this.#newest = slot;
  }

  #unlink(slot: Slot): void {
    const { older, newer } = slot;
    if (older) older.newer = newer;
    if (newer) newer.older = older;
    if (slot === this.#newest) this.#newest = older;
    slot.older = slot.newer = undefined;
  }

  #isDrawn(tag: Integer): boolean {
    const layout = this.catalog.byTag.get(tag);
    return !layout || !isInternal((layout.base ?? layout).name);
  }

  #prune(now: number): void {
    this.#prunedAt = now;
    for (const [key, slot] of this.#removals) {
      if (now - slot.entry.time < REMOVALS_KEPT_MS && this.#removals.size < 0.9 * MAX_TOMBSTONES)
        return;
      this.#removals.delete(key);
      this.#unlink(slot);
    }
  }

  /** Adds the object's new state to a group and to the log. */
  #encode(object: AnyObject, group: Group<Entry>, settings: PublishSettings, rest?: Rest): Slot {
    const layout = this.catalog.layoutOf(object);
    const tag = tagOf(layout, object);
    const id = idOf(object);
    const current = this.objects.get(keyOf(tag, id));
    // Streams find the very same string far sooner than an equal one.
    const key = current?.entry.key ?? keyOf(tag, id);
    const ended = current ? undefined : this.#removals.get(key);
    const previous = current?.entry;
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
    let hasLists = false;
    for (let at = 0; at < layout.fields.length; at++) {
      const { name, shape } = layout.fields[at]!;
      hasLists ||= shape.form === 'array' || isNested(shape);
      if (shape.form !== 'quaternion' || !object[name]) continue;
      if (steps?.[at]) isTurnRounded = true;
      else {
        const unit = normalize({ ...(object[name] as Quaternion) });
        object = keepUnread({ ...object, [name]: unit }, object);
      }
    }
    const writer = this.#writer;
    writer.at = 0;
    writeObject(writer, object, this.catalog, this.dialect);
    this.#objectBytes += writer.at;

    let teleport = settings.teleport ? { revision, time } : previous?.teleport;
    if (teleport && time - teleport.time > MARKED_MS) teleport = undefined;
    const bornAt = previous?.bornAt ?? time;
    let rebirth = previous ? previous.rebirth : ended?.entry;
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
      hasLists,
      rest: rest === Rest.ends ? 0 : rest && previous ? revision - previous.revision : undefined,
    };
    if (history) {
      entry.switches = switchesOf(layout, object);
      entry.switched = entry.switches !== previous?.switches;
      if (previous) entry.earlier = extendHistory(previous, entry, history);
    }
    const slot = current ?? ended ?? { entry, group, older: undefined, newer: undefined };
    slot.entry = entry;
    slot.group = group;
    group.items.push(entry);
    if (ended) this.#removals.delete(key);
    if (!current) this.objects.set(key, slot);
    this.#append(slot);
    return slot;
  }
}
