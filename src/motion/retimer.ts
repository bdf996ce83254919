// A fixed-step simulation that publishes from its render loop is stamped with the frame's time, though
// its state is that of the last step. Its speed then seems to flicker:
//
//   steps    |   |   |   |   |   |   |
//   frames   |  |  |  |  |  |  |  |  |
//   moved     0  1  1  1  0  1  1  1
//
// Once that has been seen a few times, states are dated by how far the object has moved. A shaky hand
// flickers too, but not by whole steps.

/** A speed that differs this much from the one before, and then comes back, is a flicker. */
const DEPARTURE = 0.2;
const RETURN = 0.12;
const LONGEST_FLICKER = 4;
/** The ratios between whole numbers of steps, and how near one a ratio must be. */
const WHOLE_RATIOS = [0, 1 / 3, 1 / 2, 2 / 3, 1];
const RATIO_TOLERANCE = 0.04;
/** Each flicker by whole steps counts for one, and fades over this time. Any other change takes one away. */
const MEMORY_MS = 1500;
const FLICKERS = 1.8;
/** The weight of each state in the mean speed, and how much of its shift it gives up. */
const SMOOTHING = 0.04;
const PULL = 0.06;
const MAX_SHIFT_MS = 30;

function areWhole(a: number, b: number): boolean {
  const ratio = Math.min(a, b) / Math.max(a, b);
  return WHOLE_RATIOS.some((whole) => Math.abs(ratio - whole) <= RATIO_TOLERANCE * whole);
}

/** Evens out the times of one object's states, where their stamps make it flicker. */
export class Retimer {
  /** The time to draw the newest state at, less its stamp. */
  shiftMs = 0;
  #meanStep = 0;
  #meanGap = 0;
  #weight = 1;
  /** The speed before the departure that is going on, and how many states ago that was. */
  #steadySpeed = 0;
  #departure = 0;
  #flickers = 0;
  #lastStep = 0;

  /** The object has rested or jumped. */
  restart(): void {
    this.shiftMs = this.#steadySpeed = this.#departure = 0;
    this.#weight = 1;
  }

  /** Takes how far the object moved between two stamps that are `gap` apart. */
  note(step: number, gap: number): void {
    this.#noteSpeed(step, step / gap);
    this.#lastStep = step || this.#lastStep;
    this.#flickers *= Math.max(0, 1 - gap / MEMORY_MS);
    this.#meanStep += (step - this.#meanStep) * this.#weight;
    this.#meanGap += (gap - this.#meanGap) * this.#weight;
    this.#weight = Math.max(SMOOTHING, this.#weight / (1 + this.#weight));

    const isUneven = this.#flickers > FLICKERS && this.#meanStep > 0;
    const excess = isUneven ? (step / this.#meanStep) * this.#meanGap - gap : 0;
    const shift = (this.shiftMs + excess) * (1 - PULL);
    this.shiftMs =
      Math.abs(shift) < 0.01 ? 0 : Math.max(-MAX_SHIFT_MS, Math.min(MAX_SHIFT_MS, shift));
  }

  #noteSpeed(step: number, speed: number): void {
    const change = Math.abs(speed / this.#steadySpeed - 1);
    const isAway = change > (this.#departure ? RETURN : DEPARTURE);
    const isWhole = (!isAway && !this.#departure) || areWhole(step, this.#lastStep);
    if (isWhole && isAway && this.#steadySpeed && ++this.#departure <= LONGEST_FLICKER) return;
    if (!isWhole) this.#flickers = Math.max(0, this.#flickers - 1);
    else if (!isAway && this.#departure) this.#flickers++;
    this.#steadySpeed = speed;
    this.#departure = 0;
  }
}
