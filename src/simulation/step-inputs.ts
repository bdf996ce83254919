import { InputBuffer } from '../prediction/input-buffer.js';
import type { Runner } from './runner.js';

/** A missing input is replaced by the last one for this long, and then by the neutral one. */
const SILENCE_MS = 250;
/** A longer gap between arrivals is an outage, which no lead would have bridged. */
const LONGEST_GAP_MS = 100;

/** Gives out exactly one input of a player for each step, whatever it sends. */
export class StepInputs extends InputBuffer {
  /** For the newest step. */
  current: Uint8Array;
  #takenAt = -Infinity;
  #arrival = { next: 0, step: -Infinity };
  /** The fewest inputs that were to spare after a tick, since the page was last told. Below 0, they were late. */
  #leastSpare = Infinity;

  constructor(readonly runner: Runner) {
    super();
    this.current = runner.neutralInput;
  }

  /** For the host's own player, whose inputs cross no network. */
  addOwn(step: number, input: Uint8Array): void {
    this.applied = step;
    this.waiting = [input];
  }

  /**
   * Moves `current` on to a step, and returns whether that is an input that it has not been before.
   * Of inputs that came too late for their own steps, only the newest is used. Throws for a wrong one.
   */
  take(step: number): boolean {
    const { runner } = this;
    if (step - this.#takenAt > runner.stepsIn(SILENCE_MS)) this.current = runner.neutralInput;
    const input = this.shift(Math.max(0, step + 1 - this.applied)).at(-1);
    if (!input) return false;
    if (input !== this.current) runner.inputs.unpack(input);
    this.current = input;
    this.#takenAt = step;
    return true;
  }

  /** To be called after each tick, with the number of steps that have run. */
  noteTick(step: number): void {
    if (this.next !== this.#arrival.next) this.#arrival = { next: this.next, step };
    if (step - this.#arrival.step <= this.runner.stepsIn(LONGEST_GAP_MS))
      this.#leastSpare = Math.min(this.#leastSpare, this.next - step);
  }

  /** The `received` of a `$step`, which the page steers its clock by. */
  takeReport(step: number): number {
    const spare = this.#leastSpare;
    this.#leastSpare = Infinity;
    return spare === Infinity ? 0 : Math.max(0, Math.min(this.next, step + spare));
  }
}
