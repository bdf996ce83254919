import type { Integer } from '../codec/integer.js';
import type { Layout } from '../codec/layout.js';
import { MARGIN_MS } from './jitter-buffer.js';
import type { Moment } from './moment.js';
import { Playhead } from './playhead.js';
import type { Playout, RateClass } from './playout.js';
import { MOST_SLOWING, SLEW, type Ramp } from './ramp.js';
import { MOVED } from './state-header.js';
import { Track, type TimedState } from './track.js';

/** An object that has fallen behind catches up within this long, or sooner if it has not far to go. */
const CATCH_UP_MS = 1000;
/** After a longer wait than this, the missed stretch is skipped. */
const LONGEST_RESUME_MS = 150;
const RESUME_SLEW = 0.12;
/** A frame's time may be this much before the moment at which a state is taken in. */
const FRAME_SLACK_MS = 8;
const LONGEST_FRAME_MS = 50;

function latestBorn(latest: Entity, moment: Moment, aligns: boolean): Entity | undefined {
  for (let entity: Entity | undefined = latest; entity; entity = entity.before) {
    if (aligns) entity.align(moment);
    if (moment.mode !== 'delayed' || moment.isStray)
      return entity.removedAt === Infinity ? entity : undefined;
    if (entity.hasAppeared(moment)) return moment.remote < entity.removedAt ? entity : undefined;
  }
  return undefined;
}

/** One of a peer's objects: its states from its creation to its removal, and the timeline that they play on. An id that is used again makes a new entity. */
export class Entity extends Track {
  readonly playhead: Playhead;
  /** The rate class of its own rate. Absent until it has been seen to move. */
  rateClass?: RateClass = undefined;
  /** The slowest rate class among its parents and children, which it plays in instead. */
  hierarchyRateClass?: RateClass = undefined;
  /** On our clock. */
  movedAt: number;
  /** Both are on the peer's clock. */
  bornAt: number;
  removedAt: number;
  /** The entities that have its id before and after it, while they may be drawn. */
  before?: Entity = undefined;
  after?: Entity = undefined;
  /** Until this time of ours it carries on another's motion, and so is early in `sampleAll` too. */
  awaitedUntil: number;
  /** It had appeared by this time of ours, and must not blink when its playhead is put back. */
  #seenAt: number;

  constructor(
    layout: Layout,
    readonly id: Integer,
    readonly playout: Playout,
  ) {
    super(layout);
    // V8 gives each object a box of its own for a field that starts as a number. These share theirs.
    this.movedAt = this.bornAt = this.awaitedUntil = -Infinity;
    this.removedAt = this.#seenAt = Infinity;
    this.playhead = new Playhead(playout.lag);
  }

  /** Works out which of the peer's times a moment shows of this object. */
  align(moment: Moment): void {
    const { playout } = this;
    moment.aheadMs = 0;
    if (moment.mode === 'immediate') {
      // The slack keeps a time that came from an event or a frame from rounding to just before it.
      moment.remote = moment.local - playout.offset + 0.01;
      if (moment.isPresent) moment.remote = Infinity;
      return;
    }
    if (moment.mode === 'predicted') playout.present.read(moment);
    else if (!moment.isCommon) this.playhead.read(moment);
    else if (moment.local < this.awaitedUntil) this.playhead.read(moment, playout.commonLag);
    else {
      playout.commonLag.read(moment);
      if (this.rateClass && playout.isAheadOf(this.rateClass, moment))
        moment.aheadMs = Math.max(1, this.rateClass.lag.to - moment.lag);
    }
    moment.remote = moment.local - moment.lag;
  }

  /** Takes an aligned `delayed` moment. `sampleAll` may be early for a new object, which would hang there. */
  hasAppeared(moment: Moment): boolean {
    if (moment.remote < this.bornAt) return !moment.isCommon && moment.local > this.#seenAt;
    if (!moment.isCommon || this.length > 1 || this.removedAt < Infinity) return true;
    const { lag } = moment;
    this.playhead.read(moment);
    const isDue = moment.local - moment.lag >= this.bornAt;
    moment.lag = lag;
    return isDue;
  }

  /** Of this entity and those before it, the one that is there at a moment. The moment is left aligned to it. */
  entityAt(moment: Moment): Entity | undefined {
    return latestBorn(this, moment, true);
  }

  /** The same, for a moment that is aligned already, and stays so. */
  entityOnTimeline(moment: Moment): Entity | undefined {
    return latestBorn(this, moment, false);
  }

  /**
   * Moves it to the timeline that it belongs on. Where the picture would not change, that is at once:
   * before it has appeared, and from `stillSince` on.
   */
  settle(stillSince: number, now: number): void {
    const timeline = (this.hierarchyRateClass ?? this.rateClass)?.lag ?? this.playout.lag;
    if (timeline !== this.playhead.timeline) this.follow(timeline, stillSince, now);
  }

  follow(timeline: Ramp, stillSince: number, now: number): void {
    const shown = this.playhead.shownAt(now);
    if (shown >= this.removedAt) return;
    if (shown >= this.bornAt) this.#noteSeen(now);
    const wanted = now - timeline.at(now);
    const slack = Math.min(FRAME_SLACK_MS, this.cadence.intervalMs / 20);
    let from = shown;
    const first = this.headerAt(0).drawnAt;
    if (shown < first) from = now < this.awaitedUntil ? shown : Math.min(wanted, first);
    else if (shown >= stillSince) from = Math.max(wanted, Math.min(shown, stillSince + slack));

    const extra = wanted - from;
    const gentleMs = Math.min(Math.abs(extra) / SLEW, CATCH_UP_MS);
    const durationMs =
      extra < 0
        ? Math.max(gentleMs, -extra / MOST_SLOWING)
        : Math.min(gentleMs, this.#travelMs(from, wanted) / SLEW);
    this.playhead.follow(timeline, extra, now, durationMs);
  }

  /** Whether its newest state has moved it, after the same past as another's that came with it. */
  movesLike(leader: Entity, state: TimedState): boolean {
    const { length } = this;
    return (
      this.cadence === leader.cadence &&
      this.rateClass === leader.rateClass &&
      this.hierarchyRateClass === leader.hierarchyRateClass &&
      this.playhead.timeline === leader.playhead.timeline &&
      this.playhead.isSettled(state) &&
      (this.newest.flags & MOVED) !== 0 &&
      this.headerAt(length - 2) === leader.headerAt(leader.length - 2)
    );
  }

  /** Playback ran out of states and stood still. It goes on from there and makes up the time gently. */
  resume(now: number): void {
    const { playhead } = this;
    const leftAt = this.newest.leftAt;
    const extra = now - playhead.timeline.at(now) - leftAt;
    // A hierarchy has to stay together, and a fixed delay fixed.
    if (
      extra > LONGEST_RESUME_MS ||
      this.hierarchyRateClass ||
      this.playout.fixedDelay !== undefined
    )
      return;
    this.#noteSeen(now);
    playhead.follow(playhead.timeline, extra, now, Math.abs(extra) / RESUME_SLEW);
  }

  #noteSeen(now: number): void {
    this.#seenAt = Math.min(this.#seenAt, now - LONGEST_FRAME_MS);
  }

  /** How long the way between two times would take at the object's present speed. */
  #travelMs(from: number, to: number): number {
    let distance = 0;
    for (let index = 0; index < this.length; index++)
      if (this.headerAt(index).drawnAt > from && this.headerAt(index).leftAt < to)
        distance += this.compare(index);
    const [step, stepMs] = [
      this.compare(this.length - 1),
      this.newest.drawnAt - this.newest.leftAt,
    ];
    return step ? Math.max(1, (distance * stepMs) / step) : Infinity;
  }
}

/** An entity carries on the motion of another, which is running out. So it begins as soon as it can move, at that one's rate. */
export function beginEarly(entity: Entity, intervalMs: number, now: number): void {
  const { timeline } = entity.playhead;
  const lag = entity.headerAt(0).receivedAt - entity.bornAt + intervalMs + MARGIN_MS;
  if (
    entity.playout.fixedDelay !== undefined ||
    entity.playhead.shownAt(now) >= Math.min(entity.bornAt, now - lag)
  )
    return;
  const extra = Math.max(lag, now - entity.bornAt) - timeline.at(now);
  entity.playhead.follow(timeline, extra, now, Math.abs(extra) / SLEW);
  entity.awaitedUntil = now + 2 * CATCH_UP_MS;
}
