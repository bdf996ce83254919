// When an object changes hands, its old owner's motion and its new owner's do not quite meet: the
// new one began from what it saw, which was a little in the past. So the gap is closed gradually.
//
//   old owner   ─────────╮ played out at half speed, until the new owner's states are due
//   drawn       ──────────╌╌╌╌╌╌╌╌───────
//   new owner          ╰─────────────────

import type { AnyObject, Layout } from '../codec/layout.js';
import { Gap } from '../motion/gap.js';
import { Moment, sampleTrack, type SampleMode } from '../motion/sampling.js';
import type { Track } from '../motion/track.js';
import type { PeerState } from '../session/peer.js';

const EASE_MS = 500;
const WAITING_SPEED = 0.5;
/** If no one has looked since the change, there is nothing to ease from. */
const UNSEEN_MS = 1000;

/** Where an object's states come from: a peer, or else ourselves. */
export interface Source {
  track: Track;
  peer?: PeerState;
}

export interface When {
  mode: SampleMode;
  time: number;
  /** No time was asked for, so `immediate` is the newest state. */
  isPresent: boolean;
}

/** How far from its new source an object was drawn, and when. Each mode has its own. */
type Easing = { gap: Gap; since: number };
type Easings = Partial<Record<SampleMode, Easing>>;

const NEWEST = Object.assign(new Moment(), { mode: 'immediate', remote: Infinity });
const options: { mode?: SampleMode; time?: number } = {};

function sampleSource(
  { track, peer }: Source,
  mode: SampleMode,
  time: number | undefined,
  out: AnyObject,
): void {
  if (!peer) return sampleTrack(track, NEWEST, out);
  options.mode = mode;
  options.time = time;
  peer.sampleShared(track, options, out);
}

/** Draws one shared object, whoever has it, with no jump when that changes. */
export class HandOver {
  source?: Source;
  /** The source before, until each mode has moved on from it. */
  #old?: { source: Source; changedAt: number; easings: Easings };
  #easings: Easings = {};
  /** When the object changed hands, if the source is still that of the old owner. */
  #waitingSince?: number;

  constructor(readonly layout: Layout) {}

  /** The object has a new owner, whose states have yet to come. */
  wait(now: number): void {
    this.#waitingSince ??= now;
  }

  /** With `atOnce`, it is drawn where the new source has it. */
  switchTo(source: Source | undefined, now: number, { atOnce }: { atOnce: boolean }): void {
    if (source?.track === this.source?.track && this.#waitingSince === undefined) return;
    const changedAt = this.#waitingSince ?? now;
    this.#old =
      this.source && !atOnce
        ? { source: this.source, changedAt, easings: this.#easings }
        : undefined;
    if (this.#old && now - changedAt > UNSEEN_MS) this.#old.changedAt = now - UNSEEN_MS / 2;
    this.source = source;
    this.#easings = {};
    this.#waitingSince = undefined;
  }

  sample({ mode, time, isPresent }: When, out: AnyObject): void {
    const source = this.source!;
    if (mode === 'immediate') return sampleSource(source, mode, isPresent ? undefined : time, out);
    if (this.#old && time - this.#old.changedAt > UNSEEN_MS) this.#old = undefined;

    const old = this.#easings[mode] ? undefined : this.#old;
    if (old && !this.#isDue(mode, time))
      return this.#draw(old.source, old.easings[mode], mode, time, old.changedAt, out);
    if (old) {
      const [from, to] = [{ type: '' }, { type: '' }];
      this.#draw(old.source, old.easings[mode], mode, time, old.changedAt, from);
      sampleSource(source, mode, time, to);
      this.#easings[mode] = { since: time, gap: new Gap(this.layout, from, to) };
    }
    this.#draw(source, this.#easings[mode], mode, time, this.#waitingSince, out);
  }

  /** Whether delayed playback has come to the source's first state. */
  #isDue(mode: SampleMode, time: number): boolean {
    const { track, peer } = this.source!;
    return (
      mode !== 'delayed' || !peer || time - peer.playout.lag.at(time) >= track.samples[0]!.time
    );
  }

  #draw(
    source: Source,
    easing: Easing | undefined,
    mode: SampleMode,
    time: number,
    slowSince: number | undefined,
    out: AnyObject,
  ): void {
    const isSlowed = mode === 'delayed' && slowSince !== undefined && time > slowSince;
    sampleSource(
      source,
      mode,
      isSlowed ? slowSince + (time - slowSince) * WAITING_SPEED : time,
      out,
    );
    if (easing && time < easing.since + EASE_MS)
      easing.gap.addTo(out, Math.min(1, 1 - (time - easing.since) / EASE_MS));
  }
}
