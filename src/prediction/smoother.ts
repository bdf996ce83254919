import type { AnyObject, Layout } from '../codec/layout.js';
import { Gap } from '../motion/gap.js';

export const SMOOTHING_MS = 200;

/** Draws one predicted object between its last two steps, and lets a correction fade in. */
export class Smoother {
  #correction?: { gap: Gap; at: number };

  constructor(readonly layout: Layout) {}

  /** Moves `state`, a copy of the newest, to where it is drawn: `part` of the way from the one before. */
  draw(state: AnyObject, previous: AnyObject | undefined, part: number, time: number): AnyObject {
    if (previous) new Gap(this.layout, previous, state).addTo(state, 1 - part);
    const left = 1 - (time - (this.#correction?.at ?? -Infinity)) / SMOOTHING_MS;
    if (left > 0) this.#correction!.gap.addTo(state, Math.min(1, left));
    return state;
  }

  isEasing(time: number): boolean {
    return time - (this.#correction?.at ?? -Infinity) < SMOOTHING_MS;
  }

  /** The picture goes on from `drawn`, and comes to meet what is now `actual`. */
  ease(drawn: AnyObject, actual: AnyObject, time: number): void {
    this.#correction = { gap: new Gap(this.layout, drawn, actual), at: time };
  }

  snap(): void {
    this.#correction = undefined;
  }
}
