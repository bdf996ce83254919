import type { Integer } from '../codec/integer.js';
import type { Layout } from '../codec/layout.js';
import { Cadence, FIRST_INTERVAL_MS, rateClassOf } from './cadence.js';
import { MARGIN_MS } from './jitter-buffer.js';
import { Entity } from './entity.js';
import type { Playout, RateClass } from './playout.js';
import { SLEW } from './ramp.js';
import { FLOWING, MOVED } from './state-header.js';
import { Shown, type TimedState } from './track.js';

/** How much history is kept behind delayed playback. */
const HISTORY_MS = 200;
/** A new object waits for its second state no longer than this, and one that comes this late is not new. */
const NEWBORN_MS = 300;
/** A parent or a child that has not moved for this long, and three of its intervals, holds no one back. */
const RESTING_MS = 1000;
const TIDY_MS = 250;
/** Whatever time a peer puts on a removal, the entity is let go within this long. */
const LONGEST_KEPT_MS = 6000;

export interface PlaybackSettings {
  playout: Playout;
  /** A `parent` means the first of these that has its id. */
  parentTypes: readonly Layout[];
  maxDepth: number;
  /** Of entities that have ended. */
  maxEnded: number;
  /** When we first heard the peer, on its clock. */
  metAt: number;
}

/** Whether the last two states of each were published at the same times. */
function areTogether(a: Entity, b: Entity): boolean {
  return (
    a.newest.time === b.newest.time &&
    a.headerAt(a.length - 2).time === b.headerAt(b.length - 2).time
  );
}

/** A set of one peer's objects. It puts each on a delayed timeline, and keeps it until that has played it out. */
export class Playback {
  /** By type and id, the latest entity, which may have ended. */
  readonly entities = new Map<string, Map<Integer, Entity>>();
  /** Raised by whatever looks further back than delayed playback does. */
  keepMs = HISTORY_MS;
  /** The latest entities in one list, or empty until that is next needed. */
  readonly #all: Entity[] = [];
  /** Oldest first, each with when we heard of it. */
  #ended: [entity: Entity, at: number][] = [];
  readonly #children = new Set<Entity>();
  #hierarchy = new Set<Entity>();
  #isHierarchyStale = false;
  /** By type, the interval that its last new object turned out to have. */
  readonly #firstIntervals = new Map<Layout, number>();
  /** By type, the last slow rate that was seen. */
  readonly #slowCadences = new Map<Layout, Cadence>();
  /** Those that were born together last, until one of them shows its rate. */
  #spawnGroups = new WeakMap<Entity, Entity[]>();
  #spawnGroup: Entity[] = [];
  #lastMoved?: Entity;
  /** What that one came in, while `#shown` holds for others that come in it too. */
  #leadingState?: TimedState;
  /** Those in the newest publish that did not move, and are in no rate class of its rate. */
  #standing: Entity[] = [];
  #tidiedAt = -Infinity;
  readonly #shown = new Shown();

  constructor(readonly settings: PlaybackSettings) {}

  get all(): readonly Entity[] {
    const all = this.#all;
    if (!all.length)
      for (const byId of this.entities.values())
        for (const entity of byId.values()) all.push(entity);
    return all;
  }

  /** The object that has this id now. */
  find(type: string, id: Integer): Entity | undefined {
    const entity = this.entities.get(type)?.get(id);
    return entity?.removedAt === Infinity ? entity : undefined;
  }

  add(layout: Layout, id: Integer, state: TimedState): void {
    const entity = this.find(layout.name, id) ?? this.#create(layout, id);
    const { parent } = entity;
    entity.add(state);
    const leader = this.#lastMoved!;
    // Of a crowd that arrives together, only the first need be placed.
    if (state === this.#leadingState && entity.movesLike(leader, state)) {
      entity.movedAt = leader.movedAt;
      this.#lastMoved = entity;
    } else this.#place(entity, state);
    if (entity.parent !== parent) this.#noteParent(entity);
    entity.keepShown(this.#shown);
  }

  remove(type: string, id: Integer, time: number, now: number): void {
    const entity = this.find(type, id);
    if (!entity) return;
    entity.removedAt = Math.max(time, entity.newest.drawnAt);
    if (entity.rateClass) entity.rateClass.members--;
    this.#ended.push([entity, now]);
    this.tidy(now);
  }

  /** Lets go of what has been played out. */
  tidy(now: number): void {
    const { maxEnded, playout } = this.settings;
    if (now - this.#tidiedAt < TIDY_MS && this.#ended.length <= maxEnded) return;
    this.#tidiedAt = now;
    this.#isHierarchyStale = this.#children.size > 0 || this.#hierarchy.size > 0;
    const surplus = this.#ended.length - maxEnded / 2;
    this.#ended = this.#ended.filter(([entity, at], index) => {
      const shown = Math.min(entity.playhead.shownAt(now), now - playout.commonLag.at(now));
      const stays =
        index >= surplus && shown - HISTORY_MS < entity.removedAt && now - at < LONGEST_KEPT_MS;
      if (!stays) this.#forget(entity);
      return stays;
    });
  }

  clear(): void {
    this.entities.clear();
    this.#children.clear();
    this.#hierarchy.clear();
    this.#all.length = this.#ended.length = this.#spawnGroup.length = this.#standing.length = 0;
    this.#lastMoved = this.#leadingState = undefined;
  }

  /** Puts parents and their children on the timeline of the slowest among them that moves. */
  regroup(clock: () => number): void {
    if (!this.#isHierarchyStale) return;
    this.#isHierarchyStale = false;
    const now = clock();
    const roots = new Map<Entity, Entity>();
    const rateClasses = new Map<Entity, RateClass>();
    for (const child of this.#children) {
      const root = this.#rootOf(child);
      roots.set(child, root).set(root, root);
    }
    for (const [{ rateClass, movedAt, cadence }, root] of roots) {
      const isMoving = now - movedAt < RESTING_MS + 3 * cadence.intervalMs;
      if (rateClass && isMoving && rateClass.index > (rateClasses.get(root)?.index ?? -1))
        rateClasses.set(root, rateClass);
    }
    for (const entity of [...this.#hierarchy, ...roots.keys()]) {
      const root = roots.get(entity);
      const rateClass = root && (rateClasses.get(root) ?? root.hierarchyRateClass);
      if (rateClass === entity.hierarchyRateClass) continue;
      entity.hierarchyRateClass = rateClass;
      entity.settle(entity.newest.drawnAt, now);
    }
    this.#hierarchy = new Set(roots.keys());
  }

  #create(layout: Layout, id: Integer): Entity {
    const byId = this.entities.get(layout.name) ?? new Map<Integer, Entity>();
    const entity = new Entity(layout, id, this.settings.playout);
    entity.before = byId.get(id);
    if (entity.before) entity.before.after = entity;
    entity.cadence = this.#slowCadences.get(layout) ?? entity.cadence;
    this.entities.set(layout.name, byId.set(id, entity));
    this.#all.length = 0;
    this.#isHierarchyStale ||= this.#children.size > 0;
    return entity;
  }

  /** Puts an entity that has a new state on its timeline, and notes how far that has been shown. */
  #place(entity: Entity, state: TimedState): void {
    const now = state.receivedAt;
    const { newest, length, playhead } = entity;
    const hasMoved = (newest.flags & MOVED) !== 0;
    if (entity.serial === 1) this.#awaitSecondState(entity, now);
    else if (hasMoved) this.#noteMove(entity, entity.headerAt(length - 2).drawnAt, now);
    else if (newest.flags & FLOWING) this.#noteStanding(entity, now);
    if (hasMoved && playhead.shownAt(now) > newest.leftAt) entity.resume(now);
    const shown = this.#shown;
    shown.until = playhead.shownAt(now);
    shown.commonUntil = now - this.settings.playout.commonLag.at(now);
    shown.keptFrom = Math.min(shown.until, shown.commonUntil) - this.keepMs;
    this.#leadingState = hasMoved && playhead.isSettled(state) ? state : undefined;
  }

  #forget(entity: Entity): void {
    const { before, after } = entity;
    if (before) before.after = after;
    if (after) after.before = before;
    else {
      // An earlier entity that is still kept has been played over, and goes too.
      const byId = this.entities.get(entity.layout.name)!;
      if (byId.get(entity.id) === entity) byId.delete(entity.id);
      this.#all.length = 0;
    }
    entity.before = entity.after = undefined;
    this.#children.delete(entity);
  }

  /** A new object appears when its second state would be there to move it on, if it is like the last of its type. */
  #awaitSecondState(entity: Entity, now: number): void {
    const { playout, metAt } = this.settings;
    const time = entity.newest.time;
    // What was there when we met was born at some time before.
    if (time <= metAt) return;
    entity.bornAt = time;
    const age = now - time;
    if (playout.fixedDelay !== undefined || age - playout.offset > NEWBORN_MS) return;
    if (!entity.layout.fields.some(({ smooth }) => smooth)) return;

    const interval = this.#firstIntervals.get(entity.layout) ?? FIRST_INTERVAL_MS;
    const sibling = this.#spawnGroup[0]?.bornAt === time ? this.#spawnGroup[0] : undefined;
    const lag = sibling
      ? now - sibling.playhead.shownAt(now)
      : (playout.rateClasses[rateClassOf(interval)]?.lag.at(now) ?? age + interval + MARGIN_MS);
    const extra = Math.max(0, lag - playout.lag.at(now));
    entity.playhead.follow(playout.lag, extra, time + lag, extra / SLEW);
    if (!sibling) this.#spawnGroup = [];
    this.#spawnGroup.push(entity);
    this.#spawnGroups.set(entity, this.#spawnGroup);
  }

  #noteMove(entity: Entity, previousTime: number, now: number): void {
    const { cadence, rateClass: old } = entity;
    const index = this.#rateClassFor(entity);
    const rateClass = this.settings.playout.observe(index, previousTime, cadence.intervalMs, now);
    this.#lastMoved = entity;
    entity.movedAt = now;
    if (this.#standing.length)
      for (const other of this.#standing.splice(0))
        if (areTogether(entity, other) && other.removedAt === Infinity)
          this.#enter(other, rateClass, other.newest.leftAt, now);
    if (rateClass === old) return;
    this.#enter(entity, rateClass, previousTime, now);
    if (cadence.intervalMs > NEWBORN_MS)
      this.#slowCadences.set(entity.layout, new Cadence(cadence.intervalMs));
    if (old || entity.length > 2 || cadence.intervalMs > NEWBORN_MS) return;

    this.#firstIntervals.set(entity.layout, cadence.intervalMs);
    // What was born with it appears with it, even if it never moves.
    for (const sibling of this.#spawnGroups.get(entity)?.splice(0) ?? [])
      if (!sibling.rateClass && !sibling.hierarchyRateClass)
        sibling.follow(rateClass.lag, sibling.newest.drawnAt, now);
  }

  /** What is published with a moving object changes in step with it. */
  #noteStanding(entity: Entity, now: number): void {
    if (entity.rateClass && entity.cadence.suits(entity.rateClass.index)) return;
    const mover = this.#lastMoved;
    if (mover && mover !== entity && areTogether(entity, mover))
      return this.#enter(entity, mover.rateClass!, entity.newest.leftAt, now);
    if (this.#standing[0]?.newest.time !== entity.newest.time) this.#standing.length = 0;
    if (this.#standing.length < this.settings.maxEnded) this.#standing.push(entity);
  }

  #enter(entity: Entity, rateClass: RateClass, stillSince: number, now: number): void {
    if (entity.rateClass) entity.rateClass.members--;
    rateClass.members++;
    entity.rateClass = rateClass;
    this.#isHierarchyStale ||= this.#children.size > 0;
    if (entity.hierarchyRateClass && entity.hierarchyRateClass.index < rateClass.index)
      entity.hierarchyRateClass = rateClass;
    entity.settle(stillSince, now);
  }

  /** Objects that are published together get the same rate class, even where their rate is on the edge of one. */
  #rateClassFor(entity: Entity): number {
    const { cadence, rateClass } = entity;
    const other = this.#lastMoved;
    if (
      other &&
      other.rateClass !== rateClass &&
      areTogether(entity, other) &&
      cadence.suits(other.rateClass!.index)
    )
      return other.rateClass!.index;
    return rateClass && cadence.suits(rateClass.index)
      ? rateClass.index
      : rateClassOf(cadence.intervalMs);
  }

  #noteParent(entity: Entity): void {
    const { parent } = entity;
    if (typeof parent === 'number' || typeof parent === 'bigint') this.#children.add(entity);
    else this.#children.delete(entity);
    this.#isHierarchyStale = true;
  }

  #rootOf(entity: Entity): Entity {
    const { parentTypes, maxDepth } = this.settings;
    for (let depth = 0; depth < maxDepth && this.#children.has(entity); depth++) {
      const id = entity.parent as Integer;
      let parent: Entity | undefined;
      for (const { name } of parentTypes) parent ??= this.entities.get(name)?.get(id);
      if (!parent) break;
      entity = parent;
    }
    return entity;
  }
}
