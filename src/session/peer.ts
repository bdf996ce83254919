import type { Catalog } from '../codec/catalog.js';
import { badValue } from '../codec/error.js';
import { narrow, type Integer } from '../codec/integer.js';
import type { AnyObject, Layout } from '../codec/layout.js';
import { ID } from '../codec/objects/parts.js';
import type { KnownObject } from '../codec/options.js';
import type { TypeDefinition } from '../codec/type-definition.js';
import type { Entity } from '../motion/entity.js';
import { Moment } from '../motion/moment.js';
import { Playback } from '../motion/playback.js';
import { Playout } from '../motion/playout.js';
import { sampleTrack } from '../motion/sampling.js';
import { PoseSampler, type WorldPose } from '../motion/world-pose.js';
import type { InputCoverage, Removal, StateChange } from '../replication/index.js';
import { idOf, keyOf, parentTypes, tagOf } from '../common/identity.js';
import { SHARED_TAG_OFFSET } from '../common/internal-types.js';
import { MAX_OBJECTS, MAX_PARENT_DEPTH } from '../common/limits.js';
import type { SampleClock, SampleOptions } from './sample-clock.js';
import type { NodeView } from './view.js';

/** The `type` of any object that can be looked up by id. */
export type TypeName<D extends TypeDefinition = never> = Exclude<KnownObject<D>['type'], 'Unknown'>;

/** The object that has this `type`. */
export type ObjectNamed<N extends string, D extends TypeDefinition = never> = Extract<
  KnownObject<D>,
  { type: N }
>;

/** An object's type and id, narrowed by `objectType`. */
export type ObjectName<O> = O extends { type: infer Name }
  ? {
      /** The object's type. */
      objectType: Name;
      /** The object's id. */
      id: O extends { id: infer Id extends number } ? Id : Integer;
    }
  : never;

/** Another player or a server, and the state of its objects. */
export interface Peer<D extends TypeDefinition = never> {
  /**
   * Your name for it, or else a placeholder such as `(unnamed 1)`, which means nothing to other
   * players.
   */
  readonly id: string;
  /** Your `performance.now()` less the peer's, modulo 5 days. It keeps being corrected. */
  readonly clockOffsetMs: number;
  /**
   * How far in the past `'delayed'` now draws the objects that it publishes most often, and those
   * at rest.
   */
  readonly delayMs: number;
  /**
   * Fixes the delay of all its objects, from 0 to 5,000, or lets it adapt again. It moves there
   * gradually.
   */
  setDelay(delayMs: number | 'adaptive'): void;
  /**
   * The newest state, or `undefined` if there is no such object. Treat it as read-only. HeadIPD1
   * has id 0.
   */
  get<N extends TypeName<D>>(type: N, id: Integer): ObjectNamed<N, D> | undefined;
  /**
   * The state to draw. In `'delayed'` mode an object also appears and disappears with the delay: it
   * is `undefined` until it is due, and outlasts its `remove` event. Objects that existed before
   * you connected appear at once, and all disappear at once when the peer leaves.
   */
  sample<N extends TypeName<D>>(
    type: N,
    id: Integer,
    options?: SampleOptions<Partial<ObjectNamed<NoInfer<N>, D>>>,
  ): ObjectNamed<N, D> | undefined;
  /** The state to draw of every object of one type, all at one moment. */
  sampleAll<N extends TypeName<D>>(
    type: N,
    options?: SampleOptions<ObjectNamed<NoInfer<N>, D>[]>,
  ): ObjectNamed<N, D>[];
  /**
   * The state to draw of every object of a known type, all at one moment. In `'delayed'` mode that
   * has the longest delay among objects published at 4 Hz or more. Rarer ones are extrapolated to
   * it, and overshoot when they stop, so with mixed rates prefer a view or `sample`.
   */
  sampleAll(options?: SampleOptions<KnownObject<D>[]>): KnownObject<D>[];
  /**
   * The pose to draw, with the chain of `parent`s applied. A non-uniform scale causes no shear.
   *
   * `parent` is an id with no type. It means the first object with that id among Object2, Object1,
   * Mesh2, Hand2, Hand1, SixDOF1, Head1, and then your own types that have a `position`.
   */
  sampleWorld(
    type: TypeName<D>,
    id: Integer,
    options?: SampleOptions<Partial<WorldPose>>,
  ): WorldPose | undefined;
}

const NO_OPTIONS = {};

export function checkDelay(delayMs: number | 'adaptive'): number | undefined {
  if (delayMs === 'adaptive') return undefined;
  if (typeof delayMs === 'number' && delayMs >= 0 && delayMs <= 5000) return delayMs;
  throw badValue('delayMs', "from 0 to 5000, or 'adaptive'", delayMs);
}

export function layoutOfState(state: StateChange, catalog: Catalog): Layout {
  return state.row?.layout ?? catalog.layoutOf(state.object);
}

export function idOfState(state: StateChange): Integer {
  const { row } = state;
  return !row ? idOf(state.object) : row.layout.fields[0] === ID ? row.numbers[row.at]! : 0;
}

/** A `Peer` without its generics, and with the means to change it. */
export class PeerState {
  readonly playout: Playout;
  readonly own: Playback;
  /** Its states of shared objects, whether or not they are its to move. */
  readonly shared: Playback;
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
  /** By key, the newest state of each object whose type we lack. */
  readonly unknown = new Map<string, { object: AnyObject; time: number }>();
  /** The tags of the types that it defines in another way. */
  readonly mismatches = new Set<Integer>();
  /** By the key of their own type, the shared objects whose newest state from it we could not read. */
  readonly unreadable = new Set<string>();
  readonly #poses: PoseSampler<Entity, Moment>;
  readonly #moment = new Moment();

  constructor(
    readonly id: string,
    /** In replication's events. */
    readonly number: number,
    readonly catalog: Catalog,
    readonly clock: SampleClock,
    offset: number,
    delayMs?: number,
  ) {
    this.playout = new Playout(offset, delayMs);
    const hierarchy = { parentTypes: parentTypes(catalog), maxDepth: MAX_PARENT_DEPTH + 1 };
    const settings = {
      ...hierarchy,
      playout: this.playout,
      maxEnded: 2 * MAX_OBJECTS,
      metAt: clock.now() - offset,
    };
    this.own = new Playback(settings);
    this.shared = new Playback(settings);
    // Ancestors are sampled at the moment of the object itself.
    this.#poses = new PoseSampler<Entity, Moment>({
      ...hierarchy,
      find: ({ name }, id, moment) =>
        this.own.entities.get(name)?.get(id)?.entityOnTimeline(moment),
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
    return this.playout.lag.at(this.clock.now()) - this.playout.offset;
  }

  setDelay(delayMs: number | 'adaptive'): void {
    this.playout.setDelay(checkDelay(delayMs), this.clock.now());
  }

  get(type: string, id: Integer): AnyObject | undefined {
    const entity = this.#latestEntity(type, id);
    return entity?.removedAt === Infinity ? entity.object : undefined;
  }

  sample(
    type: string,
    id: Integer,
    options: SampleOptions<Partial<AnyObject>> = NO_OPTIONS,
  ): AnyObject | undefined {
    const entity = this.#latestEntity(type, id)?.entityAt(this.#momentOf(options));
    if (!entity) return undefined;
    const out = (options.into ?? { type: '' }) as AnyObject;
    sampleTrack(entity, this.#moment, out);
    return out;
  }

  sampleAll(
    first?: string | SampleOptions<AnyObject[]>,
    second?: SampleOptions<AnyObject[]>,
  ): AnyObject[] {
    const only = typeof first === 'string' && this.catalog.layoutOf({ type: first });
    const options: SampleOptions<AnyObject[]> =
      (only ? second : (first as typeof second)) ?? NO_OPTIONS;
    const moment = this.#momentOf(options);
    moment.isCommon = true;
    const objects = options.into ?? [];
    const { all } = this.own;
    let count = 0;
    for (let index = 0; index < all.length; index++) {
      const entity = (!only || all[index]!.layout === only) && all[index]!.entityAt(moment);
      if (!entity) continue;
      if (objects[count]?.type !== entity.layout.name) objects[count] = { type: '' };
      sampleTrack(entity, moment, objects[count++]!);
    }
    objects.length = count;
    return objects;
  }

  sampleWorld(
    type: string,
    id: Integer,
    options: SampleOptions<Partial<WorldPose>> = NO_OPTIONS,
  ): WorldPose | undefined {
    const entity = this.#latestEntity(type, id)?.entityAt(this.#momentOf(options));
    return entity && this.#poses.sample(entity, this.#moment, options.into ?? {});
  }

  /** Shows a view each of its objects, on that object's own timeline. */
  draw(moment: Moment, view: NodeView, only?: Layout): void {
    const { all } = this.own;
    for (let index = 0; index < all.length; index++) {
      const entity = (!only || all[index]!.layout === only) && all[index]!.entityAt(moment);
      if (entity) sampleTrack(entity, moment, view.stateOf(entity, this));
    }
  }

  /** Takes a new estimate of its clock, which comes a few times a second. */
  setOffset(offset: number): void {
    const now = this.clock.now();
    this.playout.setOffset(offset, now);
    this.own.tidy(now);
    this.shared.tidy(now);
  }

  /** Call it after a run of changes, before the game samples. */
  settle(): void {
    this.own.regroup(this.clock.now);
    this.shared.regroup(this.clock.now);
  }

  apply(change: StateChange, layout = layoutOfState(change, this.catalog)): void {
    const { time } = change;
    const id = idOfState(change);
    this.reached = Math.max(this.reached, time);
    if (layout.tag) this.own.add(layout, id, change);
    else this.unknown.set(keyOf(tagOf(layout, change.object), id), { object: change.object, time });
  }

  /** Returns false if all that it did is to move a shared object. */
  applyInternal(change: StateChange, layout: Layout): boolean {
    const { base } = layout;
    const id = idOfState(change);
    if (!base) return !!this.internal.set(keyOf(layout.tag, id), change);
    const isNew = !this.shared.find(base.name, id);
    // An object that has been built is the one that the game will get.
    const { object } = change.row ?? change;
    if (object) object.type = base.name;
    this.shared.add(base, id, change);
    return isNew;
  }

  deleteInternal({ base, tag }: Layout, { id, time, receivedAt }: Removal): void {
    if (base) this.shared.remove(base.name, id, time, receivedAt);
    else this.internal.delete(keyOf(tag, id));
  }

  delete({ tag, id, time, receivedAt }: Removal): void {
    const layout = this.catalog.byTag.get(tag);
    if (layout) this.own.remove(layout.name, id, time, receivedAt);
    else this.unknown.delete(keyOf(tag, id));
  }

  clear(): void {
    this.own.clear();
    this.shared.clear();
    this.internal.clear();
    this.unknown.clear();
    this.mismatches.clear();
    this.unreadable.clear();
  }

  #latestEntity(type: string, id: Integer): Entity | undefined {
    const byId = this.own.entities.get(type);
    if (!byId) this.catalog.layoutOf({ type });
    return byId?.get(typeof id === 'bigint' ? narrow(id) : id);
  }

  #momentOf(options: SampleOptions<unknown>): Moment {
    this.#moment.isCommon = false;
    return this.clock.read(options, this.#moment);
  }
}

/** The key of each of a peer's objects, and the states of it that are kept, oldest first. */
export function* statesOf(
  peer: PeerState,
): Iterable<[key: string, states: { object: AnyObject; time: number }[]]> {
  for (const entity of peer.own.all) {
    if (entity.removedAt < Infinity) continue;
    const states = Array.from({ length: entity.length }, (_, at) => ({
      object: entity.objectAt(at),
      time: entity.headerAt(at).time,
    }));
    yield [keyOf(entity.layout.tag, entity.id), states];
  }
  for (const [key, state] of peer.unknown) yield [key, [state]];
}

/** The tag and id of all that a peer has published, of the SDK's own types too. */
export function namesOf(peer: PeerState): { tag: Integer; id: Integer }[] {
  const living = ({ all }: Playback, offset: number): { tag: number; id: Integer }[] =>
    all.flatMap(({ layout, id, removedAt }) =>
      removedAt < Infinity ? [] : { tag: layout.tag + offset, id },
    );
  const others = [...peer.internal.values(), ...peer.unknown.values(), peer.tickMark ?? []].flat();
  return [
    ...others.map(({ object }) => ({
      tag: tagOf(peer.catalog.layoutOf(object), object),
      id: idOf(object),
    })),
    ...living(peer.own, 0),
    ...living(peer.shared, SHARED_TAG_OFFSET),
  ];
}
