import type { Ramp } from './ramp.js';

/** Where delayed playback is for one object: on a timeline, or on its way to it from another. */
export class Playhead {
  /** How far behind the timeline it is until `since`. That falls evenly to nothing at `until`. */
  #extra: number;
  #since: number;
  #until: number;

  constructor(public timeline: Ramp) {
    // Set here so that playheads share their boxed numbers, as entities do.
    this.#extra = 0;
    this.#since = this.#until = -Infinity;
  }

  /** Sets `lag` for `local`. */
  read(moment: { local: number; lag: number }, timeline = this.timeline): void {
    timeline.read(moment);
    if (moment.local >= this.#until) return;
    const left = (this.#until - moment.local) / (this.#until - this.#since);
    moment.lag += this.#extra * Math.min(1, left);
  }

  /** The peer's time that is shown at a time of ours. */
  shownAt(now: number): number {
    const left = now < this.#until ? (this.#until - now) / (this.#until - this.#since) : 0;
    return now - this.timeline.at(now) - this.#extra * Math.min(1, left);
  }

  /** Whether it was on its timeline when a state came. */
  isSettled({ receivedAt }: { receivedAt: number }): boolean {
    return receivedAt >= this.#until;
  }

  /** It is `extra` behind this timeline until `since`, and has joined it `durationMs` later. */
  follow(timeline: Ramp, extra: number, since: number, durationMs: number): void {
    this.timeline = timeline;
    this.#extra = extra;
    this.#since = since;
    this.#until = extra ? since + durationMs : -Infinity;
  }
}
