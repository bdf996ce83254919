/** Playback runs this much fast or slow while a delay changes, which the eye does not see. */
export const SLEW = 0.1;
/** A change of more than this is hurried, since it is worse to be so far off than to see it made. */
const LARGE_MS = 150;
const HURRIED_MS = 1000;
/** Playback never runs at less than half speed. */
export const MOST_SLOWING = 0.5;

/** A lag, which is our time less a peer's. It moves to its target at a limited rate. */
export class Ramp {
  from: number;
  to: number;
  since = -Infinity;
  slew = SLEW;

  constructor(value: number) {
    this.from = this.to = value;
  }

  /** As `at`, with no fraction passed or returned for V8 to allocate. */
  read(moment: { local: number; lag: number }): void {
    const reach = Math.max(0, moment.local - this.since) * this.slew;
    moment.lag = this.from + Math.max(-reach, Math.min(reach, this.to - this.from));
  }

  at(now: number): number {
    const reach = Math.max(0, now - this.since) * this.slew;
    return this.from + Math.max(-reach, Math.min(reach, this.to - this.from));
  }

  aim(target: number, now: number, how: 'gently' | 'promptly' | 'at once'): void {
    const from = how === 'at once' ? target : this.at(now);
    const distance = Math.abs(target - from);
    const goesOn = (this.to - from) * (target - from) > 0;
    const slew = Math.max(
      goesOn ? this.slew : SLEW,
      distance > LARGE_MS ? distance / HURRIED_MS : 0,
    );
    this.slew = how === 'gently' ? SLEW : Math.min(slew, target > from ? MOST_SLOWING : 1);
    this.from = from;
    this.to = target;
    this.since = now;
  }
}
