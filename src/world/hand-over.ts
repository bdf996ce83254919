// When an object changes hands, its old owner's motion and its new owner's do not quite meet: the
// new one began from what it saw, which was a little in the past. So the gap is closed gradually.
//
//   old owner   ─────────╮ played out at a third of its speed, until the new owner's states are due
//   drawn       ──────────╌╌╌╌╌╌╌╌───────
//   new owner          ╰─────────────────

import type { AnyObject, Layout } from '../codec/layout.js';
import { Gap } from '../motion/gap.js';
import { beginEarly, Entity } from '../motion/entity.js';
import { Moment, type SampleMode } from '../motion/moment.js';
import { sampleTrack } from '../motion/sampling.js';
import type { Track } from '../motion/track.js';
import type { PeerState } from '../session/peer.js';

const EASE_MS = 500;
const WAITING_SPEED = 1 / 3;
/** If no one has looked since the change, there is nothing to ease from. */
const UNSEEN_MS = 1000;

/** Where an object's states come from: a peer, or else ourselves. */
export interface Source {
  track: Track;
  peer?: PeerState;
}

/** How far from its new source an object was drawn, and when. Each mode has its own. */
type Easing = { gap: Gap; since: number };
type Easings = Partial<Record<SampleMode, Easing>>;

const NEWEST = Object.assign(new Moment(), { mode: 'immediate', remote: Infinity });
const own = new Moment();

/** The same moment at another time, as it applies to one of a peer's objects. */
function alignedTo(entity: Entity, { mode, isPresent, isCommon }: Moment, time: number): Moment {
  own.mode = mode;
  own.isPresent = isPresent;
  own.isCommon = isCommon;
  own.local = time;
  entity.align(own);
  return own;
}

function sampleSource({ track }: Source, moment: Moment, time: number, out: AnyObject): void {
  sampleTrack(track, track instanceof Entity ? alignedTo(track, moment, time) : NEWEST, out);
}

/** Draws one shared object, whoever has it, with no jump when that changes. */
export class HandOver {
  source?: Source;
  /** The source before, until each mode has moved on from it. */
  #old?: { source: Source; changedAt: number; easings: Easings };
  #easings: Easings = {};
  /** When the object changed hands, if the source is still that of the old owner. */
  #waitingSince?: number;
  #isFirstSource = true;

  constructor(readonly layout: Layout) {}

  /** The object has a new owner, whose states have yet to come. */
  wait(now: number): void {
    this.#waitingSince ??= now;
  }

  /** With `atOnce`, it is drawn where the new source has it. */
  switchTo(source: Source, now: number, { atOnce }: { atOnce: boolean }): void {
    if (source.track === this.source?.track && this.#waitingSince === undefined) return;
    const changedAt = this.#waitingSince ?? now;
    this.#old =
      this.source && !atOnce
        ? { source: this.source, changedAt, easings: this.#easings }
        : undefined;
    if (this.#old && now - changedAt > UNSEEN_MS) this.#old.changedAt = now - UNSEEN_MS / 2;
    if (this.#old && source.track instanceof Entity)
      beginEarly(source.track, this.#old.source.track.cadence.intervalMs, now);
    this.#isFirstSource = !this.source;
    this.source = source;
    this.#easings = {};
    this.#waitingSince = undefined;
  }

  /** Whether delayed playback has yet to come to the object's first state. */
  isUnborn(moment: Moment): boolean {
    return this.#isFirstSource && !moment.isStray && !this.#isDue(moment);
  }

  /** Whether playback has come to the end of an object that has been removed. */
  isPlayedOut(moment: Moment): boolean {
    const { track } = this.source!;
    if (moment.mode !== 'delayed' || moment.isStray || !(track instanceof Entity)) return true;
    const end = track.removedAt < Infinity ? track.removedAt : track.newest.drawnAt;
    return alignedTo(track, moment, moment.local).remote >= end;
  }

  sample(moment: Moment, out: AnyObject): void {
    const source = this.source!;
    const { mode, local: time } = moment;
    if (mode === 'immediate') return sampleSource(source, moment, time, out);
    if (this.#old && time - this.#old.changedAt > UNSEEN_MS) this.#old = undefined;

    const old = this.#easings[mode] ? undefined : this.#old;
    if (old && !this.#isDue(moment))
      return this.#draw(old.source, old.easings[mode], moment, old.changedAt, out);
    if (old) {
      const [from, to] = [{ type: '' }, { type: '' }];
      this.#draw(old.source, old.easings[mode], moment, old.changedAt, from);
      sampleSource(source, moment, time, to);
      this.#easings[mode] = { since: time, gap: new Gap(this.layout, from, to) };
    }
    this.#draw(source, this.#easings[mode], moment, this.#waitingSince, out);
  }

  /** Whether delayed playback has come to the source's first state. */
  #isDue(moment: Moment): boolean {
    const { track } = this.source!;
    if (moment.mode !== 'delayed' || !(track instanceof Entity)) return true;
    return track.hasAppeared(alignedTo(track, moment, moment.local));
  }

  #draw(
    source: Source,
    easing: Easing | undefined,
    moment: Moment,
    slowSince: number | undefined,
    out: AnyObject,
  ): void {
    const { mode, local: time } = moment;
    const isSlowed = mode === 'delayed' && slowSince !== undefined && time > slowSince;
    sampleSource(
      source,
      moment,
      isSlowed ? slowSince + (time - slowSince) * WAITING_SPEED : time,
      out,
    );
    if (easing && time < easing.since + EASE_MS)
      easing.gap.addTo(out, Math.min(1, 1 - (time - easing.since) / EASE_MS));
  }
}
