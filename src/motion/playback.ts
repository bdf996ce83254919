import type { Integer } from '../codec/integer.js';
import type { Layout } from '../codec/layout.js';
import { FIRST_INTERVAL_MS, tierOf } from './cadence.js';
import { MARGIN_MS } from './jitter-buffer.js';
import { Life } from './life.js';
import type { Playout, Tier } from './playout.js';
import { SLEW } from './ramp.js';
import { TIME, FLOWING, STEP, DRAWN_AT, LEFT_AT, FLAGS } from './state-ring.js';
import type { TimedState } from './track.js';

/** How much history is kept behind delayed playback. */
const HISTORY_MS = 200;
/** A new object waits for its second state no longer than this, and one that comes this late is not new. */
const NEWBORN_MS = 300;
/** A parent or a child that has not moved for this long, and three of its intervals, holds no one back. */
const RESTING_MS = 1000;
const TIDY_MS = 250;
/** Whatever time a peer puts on a removal, the life is let go within this long. */
const LONGEST_AFTERLIFE_MS = 6000;

export interface PlaybackSettings {
  playout: Playout;
  /** A `parent` means the first of these that has its id. */
  parentTypes: readonly Layout[];
  maxDepth: number;
  /** Of lives that have ended. */
  maxEnded: number;
  /** When we first heard the peer, on its clock. */
  metAt: number;
}

/** Whether the last two states of each were published at the same times. */
function areTogether(a: Life, b: Life): boolean {
  return (
    a.numbers[a.newest + TIME] === b.numbers[b.newest + TIME] &&
    a.numbers[a.previous + TIME]! === b.numbers[b.previous + TIME]!
  );
}

/** A set of one peer's objects. It puts each on a delayed timeline, and keeps it until that has played it out. */
export class Playback {
  /** By type and id, the latest life, which may have ended. */
  readonly lives = new Map<string, Map<Integer, Life>>();
  /** Raised by whatever looks further back than delayed playback does. */
  keepMs = HISTORY_MS;
  /** The latest lives in one list, or empty until that is next needed. */
  readonly #all: Life[] = [];
  /** The same for each type. */
  readonly #allByType = new Map<string, Life[]>();
  /** Oldest first, each with when we heard of it. */
  #ended: [life: Life, at: number][] = [];
  readonly #children = new Set<Life>();
  #family = new Set<Life>();
  #isFamilyStale = false;
  /** By type, the interval that its last new object turned out to have. */
  readonly #firstIntervals = new Map<Layout, number>();
  /** By type, the last slow rate that was seen. */
  readonly #slowIntervals = new Map<Layout, number>();
  /** Those that were born together last, until one of them shows its rate. */
  #litters = new WeakMap<Life, Life[]>();
  #litter: Life[] = [];
  #lastMoved?: Life;
  /** Those in the newest publish that did not move, and are in no tier of its rate. */
  #standing: Life[] = [];
  #tidiedAt = -Infinity;

  constructor(readonly settings: PlaybackSettings) {}

  get all(): readonly Life[] {
    const all = this.#all;
    if (!all.length)
      for (const byId of this.lives.values()) for (const life of byId.values()) all.push(life);
    return all;
  }

  allOf(type: string): readonly Life[] {
    let all = this.#allByType.get(type);
    if (!all) this.#allByType.set(type, (all = [...(this.lives.get(type)?.values() ?? [])]));
    return all;
  }

  /** The object that has this id now. */
  find(type: string, id: Integer): Life | undefined {
    const life = this.lives.get(type)?.get(id);
    return life?.removedAt === Infinity ? life : undefined;
  }

  add(layout: Layout, id: Integer, state: TimedState): void {
    const now = state.receivedAt;
    const known = this.find(layout.name, id);
    const life = known ?? this.#create(layout, id);
    const { parent } = life;
    life.add(state);
    const { numbers, newest } = life;
    const isFlowing = (numbers[newest + FLAGS]! & FLOWING) !== 0;
    const hasMoved = isFlowing && numbers[newest + STEP]! > 0;
    if (!known) this.#awaitSecondState(life, now);
    else if (hasMoved) this.#noteMove(life, numbers[life.previous + DRAWN_AT]!, now);
    else if (isFlowing) this.#noteStanding(life, now);
    if (life.parent !== parent) this.#noteParent(life);
    let shownUntil = life.playhead.shownAt(now);
    if (hasMoved && shownUntil > numbers[newest + LEFT_AT]!) {
      life.resume(now);
      shownUntil = life.playhead.shownAt(now);
    }
    const commonShownUntil = now - this.settings.playout.commonLag.at(now);
    life.keepShown(shownUntil, commonShownUntil);
    life.trim(Math.min(shownUntil, commonShownUntil) - this.keepMs);
  }

  remove(type: string, id: Integer, time: number, now: number): void {
    const life = this.find(type, id);
    if (!life) return;
    life.removedAt = Math.max(time, life.latest(DRAWN_AT));
    if (life.tier) life.tier.members--;
    this.#ended.push([life, now]);
    this.tidy(now);
  }

  /** Lets go of what has been played out. */
  tidy(now: number): void {
    const { maxEnded, playout } = this.settings;
    if (now - this.#tidiedAt < TIDY_MS && this.#ended.length <= maxEnded) return;
    this.#tidiedAt = now;
    this.#isFamilyStale = this.#children.size > 0 || this.#family.size > 0;
    const surplus = this.#ended.length - maxEnded / 2;
    this.#ended = this.#ended.filter(([life, at], index) => {
      const shown = Math.min(life.playhead.shownAt(now), now - playout.commonLag.at(now));
      const stays =
        index >= surplus && shown - HISTORY_MS < life.removedAt && now - at < LONGEST_AFTERLIFE_MS;
      if (!stays) this.#forget(life);
      return stays;
    });
  }

  clear(): void {
    this.lives.clear();
    this.#allByType.clear();
    this.#children.clear();
    this.#family.clear();
    this.#all.length = this.#ended.length = this.#litter.length = this.#standing.length = 0;
    this.#lastMoved = undefined;
  }

  /** Puts parents and their children on the timeline of the slowest among them that moves. */
  regroup(clock: () => number): void {
    if (!this.#isFamilyStale) return;
    this.#isFamilyStale = false;
    const now = clock();
    const roots = new Map<Life, Life>();
    const tiers = new Map<Life, Tier>();
    for (const child of this.#children) {
      const root = this.#rootOf(child);
      roots.set(child, root).set(root, root);
    }
    for (const [{ tier, movedAt, cadence }, root] of roots) {
      const isMoving = now - movedAt < RESTING_MS + 3 * cadence.intervalMs;
      if (tier && isMoving && tier.index > (tiers.get(root)?.index ?? -1)) tiers.set(root, tier);
    }
    for (const life of [...this.#family, ...roots.keys()]) {
      const root = roots.get(life);
      const tier = root && (tiers.get(root) ?? root.familyTier);
      if (tier === life.familyTier) continue;
      life.familyTier = tier;
      life.settle(life.latest(DRAWN_AT), now);
    }
    this.#family = new Set(roots.keys());
  }

  #create(layout: Layout, id: Integer): Life {
    const byId = this.lives.get(layout.name) ?? new Map<Integer, Life>();
    const life = new Life(layout, id, this.settings.playout);
    life.before = byId.get(id);
    if (life.before) life.before.after = life;
    life.cadence.expectedMs = this.#slowIntervals.get(layout) ?? NaN;
    this.lives.set(layout.name, byId.set(id, life));
    this.#all.length = 0;
    this.#allByType.delete(layout.name);
    this.#isFamilyStale ||= this.#children.size > 0;
    return life;
  }

  #forget(life: Life): void {
    const { before, after } = life;
    if (before) before.after = after;
    if (after) after.before = before;
    else {
      // An earlier life that is still kept has been played over, and goes too.
      const byId = this.lives.get(life.layout.name)!;
      if (byId.get(life.id) === life) byId.delete(life.id);
      this.#all.length = 0;
      this.#allByType.delete(life.layout.name);
    }
    life.before = life.after = undefined;
    this.#children.delete(life);
  }

  /** A new object appears when its second state would be there to move it on, if it is like the last of its type. */
  #awaitSecondState(life: Life, now: number): void {
    const { playout, metAt } = this.settings;
    const time = life.latest(TIME);
    // What was there when we met was born at some time before.
    if (time <= metAt) return;
    life.bornAt = time;
    const age = now - time;
    if (playout.fixedDelay !== undefined || age - playout.offset > NEWBORN_MS) return;
    if (!life.fields.some(({ isSmooth }) => isSmooth)) return;

    const interval = this.#firstIntervals.get(life.layout) ?? FIRST_INTERVAL_MS;
    const sibling = this.#litter[0]?.bornAt === time ? this.#litter[0] : undefined;
    const lag = sibling
      ? now - sibling.playhead.shownAt(now)
      : (playout.tiers[tierOf(interval)]?.lag.at(now) ?? age + interval + MARGIN_MS);
    const extra = Math.max(0, lag - playout.lag.at(now));
    life.playhead.follow(playout.lag, extra, time + lag, extra / SLEW);
    if (!sibling) this.#litter = [];
    this.#litter.push(life);
    this.#litters.set(life, this.#litter);
  }

  #noteMove(life: Life, previousTime: number, now: number): void {
    const { cadence, tier: old } = life;
    const index = this.#tierFor(life);
    const tier = this.settings.playout.observe(index, previousTime, cadence.intervalMs, now);
    this.#lastMoved = life;
    life.movedAt = now;
    if (this.#standing.length)
      for (const other of this.#standing.splice(0))
        if (areTogether(life, other) && other.removedAt === Infinity)
          this.#enter(other, tier, other.latest(LEFT_AT), now);
    if (tier === old) return;
    this.#enter(life, tier, previousTime, now);
    if (cadence.intervalMs > NEWBORN_MS) this.#slowIntervals.set(life.layout, cadence.intervalMs);
    if (old || life.length > 2 || cadence.intervalMs > NEWBORN_MS) return;

    this.#firstIntervals.set(life.layout, cadence.intervalMs);
    // What was born with it appears with it, even if it never moves.
    for (const sibling of this.#litters.get(life)?.splice(0) ?? [])
      if (!sibling.tier && !sibling.familyTier)
        sibling.follow(tier.lag, sibling.latest(DRAWN_AT), now);
  }

  /** What is published with a moving object changes in step with it. */
  #noteStanding(life: Life, now: number): void {
    if (life.tier && life.cadence.suits(life.tier.index)) return;
    const mover = this.#lastMoved;
    if (mover && mover !== life && areTogether(life, mover))
      return this.#enter(life, mover.tier!, life.latest(LEFT_AT), now);
    if (this.#standing[0]?.latest(TIME) !== life.latest(TIME)) this.#standing.length = 0;
    if (this.#standing.length < this.settings.maxEnded) this.#standing.push(life);
  }

  #enter(life: Life, tier: Tier, stillSince: number, now: number): void {
    if (life.tier) life.tier.members--;
    tier.members++;
    life.tier = tier;
    this.#isFamilyStale ||= this.#children.size > 0;
    if (life.familyTier && life.familyTier.index < tier.index) life.familyTier = tier;
    life.settle(stillSince, now);
  }

  /** Objects that are published together get the same tier, even where their rate is on the edge of one. */
  #tierFor(life: Life): number {
    const { cadence, tier } = life;
    const other = this.#lastMoved;
    if (
      other &&
      other.tier !== tier &&
      areTogether(life, other) &&
      cadence.suits(other.tier!.index)
    )
      return other.tier!.index;
    return tier && cadence.suits(tier.index) ? tier.index : tierOf(cadence.intervalMs);
  }

  #noteParent(life: Life): void {
    const { parent } = life;
    if (typeof parent === 'number' || typeof parent === 'bigint') this.#children.add(life);
    else this.#children.delete(life);
    this.#isFamilyStale = true;
  }

  #rootOf(life: Life): Life {
    const { parentTypes, maxDepth } = this.settings;
    for (let depth = 0; depth < maxDepth && this.#children.has(life); depth++) {
      const id = life.parent as Integer;
      let parent: Life | undefined;
      for (const { name } of parentTypes) parent ??= this.lives.get(name)?.get(id);
      if (!parent) break;
      life = parent;
    }
    return life;
  }
}
