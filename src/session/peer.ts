import type { Catalog } from '../codec/catalog.js';
import { badValue } from '../codec/error.js';
import { narrow, type Integer } from '../codec/integer.js';
import type { AnyObject, Layout } from '../codec/layout.js';
import type { KnownObject } from '../codec/options.js';
import type { TypeDefinition } from '../codec/type-definition.js';
import { Playout } from '../motion/playout.js';
import { Moment, sampleTrack, type SampleMode } from '../motion/sampling.js';
import { Track } from '../motion/track.js';
import { PoseSampler, type WorldPose } from '../motion/world-pose.js';
import type { InputCoverage, StateChange } from '../replication/events.js';
import { idOf, keyOf, parentTypes, tagOf } from '../replication/identity.js';
import { MAX_PARENT_DEPTH } from '../replication/limits.js';

/** The `type` of any object that can be looked up by id. */
export type TypeName<D extends TypeDefinition = never> = Exclude<KnownObject<D>['type'], 'Unknown'>;

/** The object that has this `type`. */
export type ObjectNamed<N extends string, D extends TypeDefinition = never> = Extract<
  KnownObject<D>,
  { type: N }
>;

export interface SampleOptions<Into = never> {
  /** Default `'delayed'`. */
  mode?: SampleMode;
  /**
   * The moment being drawn, on the `performance.now()` scale; by default, now. With `'immediate'`
   * it gives the state that was current at that moment.
   */
  time?: number;
  /** Filled in and returned, so that nothing is allocated. Never pass an object from `get` or an event. */
  into?: Into;
}

/** Another player, and the state of its objects. */
export interface Peer<D extends TypeDefinition = never> {
  /** The app's own name for it, or else one that is unique to this side. */
  readonly id: string;
  /** Our `performance.now()` less the peer's, modulo 5 days. It keeps being corrected. */
  readonly clockOffsetMs: number;
  /** How far in the past `'delayed'` now is. */
  readonly delayMs: number;
  /** Fixes that delay, or lets it adapt again. It moves there gradually. */
  setDelay(delayMs: number | 'adaptive'): void;
  /** The newest state. Treat it as read-only. HeadIPD1 has id 0. */
  get<N extends TypeName<D>>(type: N, id: Integer): ObjectNamed<N, D> | undefined;
  /** The state to draw. */
  sample<N extends TypeName<D>>(
    type: N,
    id: Integer,
    options?: SampleOptions<Partial<ObjectNamed<NoInfer<N>, D>>>,
  ): ObjectNamed<N, D> | undefined;
  /** The state to draw of every object, all at one moment. */
  sampleAll(options?: SampleOptions<KnownObject<D>[]>): KnownObject<D>[];
  /** The pose to draw, with the chain of `parent`s applied. */
  sampleWorld(
    type: TypeName<D>,
    id: Integer,
    options?: SampleOptions<Partial<WorldPose>>,
  ): WorldPose | undefined;
}

/** How much history is kept behind delayed playback. */
const HISTORY_MS = 200;
/** Faster than this, an object is a stream that playback waits for; slower, it is occasional news. */
const STREAMING_MS = 260;
const NO_OPTIONS = {};

export function checkDelay(delayMs: number | 'adaptive'): number | undefined {
  if (delayMs === 'adaptive') return undefined;
  if (typeof delayMs === 'number' && delayMs >= 0 && delayMs <= 5000) return delayMs;
  throw badValue('delayMs', "from 0 to 5000, or 'adaptive'", delayMs);
}

export function checkSampling(mode: SampleMode, time: number | undefined): void {
  if (mode !== 'delayed' && mode !== 'predicted' && mode !== 'immediate')
    throw badValue('mode', "'delayed', 'predicted' or 'immediate'", mode);
  if (time !== undefined && !Number.isFinite(time)) throw badValue('time', 'a finite number', time);
}

/** A `Peer` without its generics, and with the means to change it. */
export class PeerState {
  readonly playout: Playout;
  readonly tracks = new Map<string, Map<Integer, Track>>();
  /** By the key of the object, its states of shared objects, whether or not they are its to move. */
  readonly shared = new Map<string, Track>();
  /** By key, its objects of the SDK's other types. */
  readonly internal = new Map<string, StateChange>();
  /** The newest time that the peer is known to have reached, on its clock. */
  reached = -Infinity;
  /** The last word from its tick collector, if it runs one. */
  tickMark?: StateChange;
  /** For which times we have all its inputs. Release 1.0 does not say. */
  inputCoverage?: InputCoverage;
  /** Some of its inputs up to this time never reached the page. */
  inputsDroppedUntil = -Infinity;
  /** Raised by whatever looks further back than delayed playback does. */
  keepMs = 0;
  /** By key, the newest state of each object whose type we lack. */
  readonly #unknown = new Map<string, { object: AnyObject; time: number }>();
  readonly #all: Track[] = [];
  readonly #poses: PoseSampler<Track, Moment>;
  readonly #moment = new Moment();

  constructor(
    readonly id: string,
    /** In replication's events. */
    readonly number: number,
    readonly catalog: Catalog,
    readonly now: () => number,
    offset: number,
    delayMs?: number,
  ) {
    this.playout = new Playout(offset, delayMs);
    this.#poses = new PoseSampler({
      parentTypes: parentTypes(catalog),
      maxDepth: MAX_PARENT_DEPTH + 1,
      find: ({ name }, id) => this.tracks.get(name)?.get(id),
      sample: sampleTrack,
    });
  }

  /** Vue leaves an object with a tag unwrapped. A proxy would hide private fields. */
  get [Symbol.toStringTag](): string {
    return 'Peer';
  }

  get clockOffsetMs(): number {
    return this.playout.offset;
  }

  get delayMs(): number {
    return this.playout.lag.at(this.now()) - this.playout.offset;
  }

  setDelay(delayMs: number | 'adaptive'): void {
    this.playout.setDelay(checkDelay(delayMs), this.now());
  }

  get(type: string, id: Integer): AnyObject | undefined {
    return this.#trackOf(type, id)?.newest.object;
  }

  sample(
    type: string,
    id: Integer,
    options: SampleOptions<Partial<AnyObject>> = NO_OPTIONS,
  ): AnyObject | undefined {
    const track = this.#trackOf(type, id);
    if (!track) return undefined;
    const out = (options.into ?? { type }) as AnyObject;
    sampleTrack(track, this.#momentOf(options), out);
    return out;
  }

  sampleAll(options: SampleOptions<AnyObject[]> = NO_OPTIONS): AnyObject[] {
    const moment = this.#momentOf(options);
    const objects = options.into ?? [];
    const all = this.#all;
    if (!all.length)
      for (const byId of this.tracks.values()) for (const track of byId.values()) all.push(track);
    for (let index = 0; index < all.length; index++) {
      const track = all[index]!;
      if (objects[index]?.type !== track.layout.name) objects[index] = { type: track.layout.name };
      sampleTrack(track, moment, objects[index]!);
    }
    objects.length = all.length;
    return objects;
  }

  sampleWorld(
    type: string,
    id: Integer,
    options: SampleOptions<Partial<WorldPose>> = NO_OPTIONS,
  ): WorldPose | undefined {
    const track = this.#trackOf(type, id);
    return track && this.#poses.sample(track, this.#momentOf(options), options.into ?? {});
  }

  /** Samples one of `shared`, even after the peer has removed it or left. */
  sampleShared(track: Track, options: SampleOptions<unknown>, out: AnyObject): void {
    sampleTrack(track, this.#momentOf(options), out);
  }

  apply(change: StateChange): void {
    const { object, time } = change;
    this.reached = Math.max(this.reached, time);
    if (object.type === 'Unknown') {
      const key = keyOf(tagOf(this.catalog.layoutOf(object), object), idOf(object));
      return void this.#unknown.set(key, { object, time });
    }
    let byId = this.tracks.get(object.type);
    if (!byId) this.tracks.set(object.type, (byId = new Map()));
    const id = idOf(object);
    let track = byId.get(id);
    if (!track) {
      byId.set(id, (track = new Track(this.catalog.layoutOf(object))));
      this.#all.length = 0;
    }
    this.#add(track, change);
  }

  /** Returns false if all that it did is to move a shared object. */
  applyInternal(layout: Layout, change: StateChange): boolean {
    const { base } = layout;
    const key = keyOf((base ?? layout).tag, idOf(change.object));
    if (!base) return !!this.internal.set(key, change);
    const known = this.shared.get(key);
    const track = known ?? new Track(base);
    if (!known) this.shared.set(key, track);
    change.object.type = base.name;
    this.#add(track, change);
    return !known;
  }

  deleteInternal({ base, tag }: Layout, id: Integer): void {
    (base ? this.shared : this.internal).delete(keyOf(base?.tag ?? tag, id));
  }

  /** Each object's key, and the states of it that are kept, oldest first. */
  *objects(): Iterable<[key: string, states: readonly { object: AnyObject; time: number }[]]> {
    for (const byId of this.tracks.values())
      for (const [id, { layout, samples }] of byId) yield [keyOf(layout.tag, id), samples];
    for (const [key, state] of this.#unknown) yield [key, [state]];
  }

  delete(tag: Integer, id: Integer): void {
    const layout = this.catalog.byTag.get(tag);
    if (layout) this.tracks.get(layout.name)?.delete(id);
    else this.#unknown.delete(keyOf(tag, id));
    this.#all.length = 0;
  }

  clear(): void {
    this.tracks.clear();
    this.shared.clear();
    this.internal.clear();
    this.#unknown.clear();
    this.#all.length = 0;
  }

  #add(track: Track, { object, time, receivedAt, teleported }: StateChange): void {
    const shownUntil = receivedAt - this.playout.lag.at(receivedAt);
    const previousTime = track.add(object, time, receivedAt, teleported, shownUntil);
    if (previousTime !== undefined && track.isSmooth && track.intervalMs < STREAMING_MS) {
      this.playout.observe(previousTime, receivedAt);
    }
    track.trim(shownUntil - Math.max(HISTORY_MS, this.keepMs));
  }

  #trackOf(type: string, id: Integer): Track | undefined {
    const byId = this.tracks.get(type);
    if (!byId) this.catalog.layoutOf({ type });
    return byId?.get(typeof id === 'bigint' ? narrow(id) : id);
  }

  #momentOf({ mode = 'delayed', time }: SampleOptions<unknown>): Moment {
    checkSampling(mode, time);
    const moment = this.#moment;
    if (time === undefined) moment.local = this.now();
    else moment.local = time;
    moment.mode = mode;
    moment.align(this.playout, time === undefined);
    return moment;
  }
}
