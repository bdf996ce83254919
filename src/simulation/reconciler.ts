//   snapshot                 present
//      ●────────────────────────●──▶     the timeline that is drawn, in the game's own world
//      ●──────────●┄┄┄┄┄┄┄┄┄┄┄┄┄┘        a replay, where the snapshot differs from what we had
//
// A quick replay runs at once in that same world. A slow one runs in a spare world, a part in each
// frame, and takes over when it has caught up. Snapshots that come meanwhile wait, and only the newest counts.

import type { AnyObject } from '../codec/layout.js';
import { MAX_REPLAY_MS, type Snapshot } from './exchange.js';
import { Picture } from './picture.js';
import type { Parts } from './role.js';
import { Timeline, type Setting } from './timeline.js';

/** How long a frame spends on a replay. */
const BUDGET_MS = 1.5;
/** However slow its steps are, a replay is through in about this many frames. */
const MOST_FRAMES = 8;

/** Keeps a page's world at the present step, and true to the host's snapshots. */
export class Reconciler {
  readonly #picture: Picture;
  #drawn?: Timeline;
  #replay?: { timeline: Timeline; leastGain: number; behind: number };
  /** The last that was taken in. */
  #snapshot?: Snapshot;
  /** A running mean of what a step costs. */
  #stepMs = 0;

  constructor(
    readonly parts: Parts,
    readonly setting: Setting,
    readonly spareWorld: () => unknown,
    readonly onCorrection: () => void,
  ) {
    this.#picture = new Picture(parts.runner);
  }

  /** The step past which we do not predict. */
  get #limit(): number {
    return this.#snapshot!.step + Math.floor(this.parts.runner.stepsIn(MAX_REPLAY_MS));
  }

  /** Takes in the newest snapshot. `willStep` says that this frame goes on from `present`. */
  reconcile(snapshot: Snapshot, present: number, willStep: boolean, time: number): void {
    const drawn = this.#drawn;
    const startedAt = this.parts.runner.session.now();
    const isNew = snapshot !== this.#snapshot;
    const isBehind = !drawn || drawn.step < present || drawn.step < snapshot.step;
    if (isBehind && (isNew || drawn!.step < this.#limit)) return this.#snap(snapshot, present);
    if (isNew && !this.#replay) {
      this.#snapshot = snapshot;
      if (!drawn!.confirm(snapshot)) this.#startReplay(snapshot, drawn!.step - snapshot.step);
    }
    if (this.#replay) this.#continueReplay(drawn!, willStep, time, startedAt);
  }

  /** Runs a step for the first time. */
  advance(step: number, isDrawn: boolean): void {
    const drawn = this.#drawn;
    if (drawn?.step === step && step < this.#limit) drawn.advance(isDrawn, this.parts.checker);
  }

  /** The predicted objects at a position, in steps. */
  draw(position: number, time: number): AnyObject[] {
    const { runner, playerId } = this.setting;
    const { previous, newest, step } = this.#drawn!;
    const part = Math.max(0, Math.min(1, position + 1 - step));
    const objects = this.#picture.draw(previous, newest, part, time);
    if (!runner.rules.isPredicted) return objects;
    return objects.filter(
      (each) =>
        this.#snapshot!.objects.has(runner.keyOf(each)) || runner.isPredicted(each, playerId),
    );
  }

  /** We have stood still or skipped ahead, so there is no picture to go on from. */
  #snap(snapshot: Snapshot, present: number): void {
    this.#snapshot = snapshot;
    this.#replay = undefined;
    this.#picture.snap();
    const timeline = (this.#drawn = new Timeline(
      this.setting,
      this.parts.world,
      snapshot,
      this.#drawn,
    ));
    const end = Math.min(present, this.#limit);
    while (timeline.step < end) timeline.advance(timeline.step >= end - 2);
  }

  #startReplay(snapshot: Snapshot, behind: number): void {
    const isQuick = behind * this.#stepMs <= BUDGET_MS;
    const world = isQuick ? this.parts.world : this.spareWorld();
    const leastGain = world === this.parts.world ? behind : Math.ceil(behind / MOST_FRAMES);
    this.#replay = {
      timeline: new Timeline(this.setting, world, snapshot, this.#drawn),
      leastGain,
      behind,
    };
    this.onCorrection();
  }

  /** What this frame has done since `startedAt`, such as restoring the world, counts against its budget. */
  #continueReplay(drawn: Timeline, willStep: boolean, time: number, startedAt: number): void {
    const { runner, world } = this.parts;
    const replay = this.#replay!;
    const { timeline } = replay;
    const spentMs = (): number => runner.session.now() - startedAt;
    const [from, spentBefore] = [timeline.step, spentMs()];
    const least = drawn.step - Math.max(0, replay.behind - replay.leastGain);
    const firstDrawn = drawn.step - (willStep ? 1 : 2);
    while (
      timeline.step < least ||
      (timeline.step < drawn.step && spentMs() + this.#stepMs < BUDGET_MS)
    )
      timeline.advance(timeline.step >= firstDrawn);
    if (timeline.step > from)
      this.#stepMs += ((spentMs() - spentBefore) / (timeline.step - from) - this.#stepMs) / 4;
    replay.behind = drawn.step - timeline.step;
    if (replay.behind) return;

    if (timeline.world !== world) runner.write(world, timeline.newest, runner.save(timeline.world));
    timeline.world = world;
    this.#picture.ease(drawn.newest, timeline.newest, time);
    this.#drawn = timeline;
    this.#replay = undefined;
  }
}
