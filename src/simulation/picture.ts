import type { AnyObject } from '../codec/layout.js';
import { JumpDetector } from '../prediction/jump-detector.js';
import { Smoother } from '../prediction/smoother.js';
import type { Objects } from './exchange.js';
import type { Runner } from './runner.js';
import { poseOf, Spacer, type Figure } from './spacer.js';

interface Drawn {
  readonly smoother: Smoother;
  readonly jumps: JumpDetector;
  /** The newest state that was drawn, and whether the step to it was a jump. */
  state?: AnyObject;
  hasJumped?: boolean;
}

/** Turns a world's last two steps into what a frame shows. */
export class Picture {
  /** By key. */
  readonly #drawn = new Map<string, Drawn>();
  readonly #spacer = new Spacer();

  constructor(readonly runner: Runner) {}

  /** Copies of the objects, `part` of the way from `previous` to `newest`. */
  draw(previous: Objects, newest: Objects, part: number, time: number): AnyObject[] {
    const figures: Figure[] = [];
    for (const [key, state] of newest) {
      const drawn = this.#drawn.get(key) ?? this.#add(key, state);
      const before = previous.get(key) ?? state;
      if (drawn.state !== state) this.#noteStep(key, drawn, before, state);
      const from = before === state || drawn.hasJumped ? undefined : before;
      const { smoother } = drawn;
      const { layout } = smoother;
      // First between the two steps, with no correction.
      const object = smoother.draw(this.runner.copy(state), from, part, Infinity);
      const actual = smoother.isEasing(time) ? poseOf(layout, object) : undefined;
      figures.push({ key, layout, actual, object: smoother.draw(object, undefined, 1, time) });
    }
    if (this.#drawn.size > newest.size)
      for (const key of this.#drawn.keys()) if (!newest.has(key)) this.#drawn.delete(key);
    this.#spacer.separate(figures, time);
    return figures.map(({ object }) => object);
  }

  /** A replay has given `after` for the step that we had as `before`. */
  ease(before: Objects, after: Objects, time: number): void {
    const { runner } = this;
    for (const [key, actual] of after) {
      const [mistaken, smoother] = [before.get(key), this.#drawn.get(key)?.smoother];
      if (!mistaken || !smoother || mistaken === actual) continue;
      if (runner.isTeleport(mistaken, actual)) this.#snap(key);
      else smoother.ease(smoother.draw(runner.copy(mistaken), undefined, 1, time), actual, time);
    }
  }

  snap(): void {
    for (const key of this.#drawn.keys()) this.#snap(key);
  }

  #snap(key: string): void {
    this.#drawn.get(key)!.smoother.snap();
    this.#spacer.forget(key);
  }

  #add(key: string, { type }: AnyObject): Drawn {
    const layout = this.runner.layouts.get(type)!;
    const drawn = { smoother: new Smoother(layout), jumps: new JumpDetector(layout) };
    this.#drawn.set(key, drawn);
    return drawn;
  }

  #noteStep(key: string, drawn: Drawn, from: AnyObject, to: AnyObject): void {
    const { jumps } = drawn;
    drawn.state = to;
    drawn.hasJumped =
      this.runner.isTeleport(from, to) || jumps.isJump(jumps.placeOf(from), jumps.placeOf(to));
    if (drawn.hasJumped) this.#snap(key);
  }
}
