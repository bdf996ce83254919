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

// What is remembered of an object, in its slab. A rest or a jump clears the first four.
/** The time to draw the newest state at, less its stamp. */
const SHIFT = 0;
/** The speed before the departure that is going on, and how many states ago that was. */
const STEADY_SPEED = 1;
const DEPARTED = 2;
/** How many states the two means are of. */
const COUNT = 3;
const MEAN_STEP = 4;
const MEAN_GAP = 5;
const FLICKER_COUNT = 6;
const LAST_STEP = 7;
export const RETIMER_ROOM = 8;

export function restartRetimer(memory: number[], at: number): void {
  memory.fill(0, at, at + MEAN_STEP);
}

/** Takes how far an object moved between two stamps that are `gap` apart, and leaves its shift at `at`. */
export function retime(memory: number[], at: number, step: number, gap: number): void {
  const speed = step / gap;
  const departed = memory[at + DEPARTED]!;
  const steadySpeed = memory[at + STEADY_SPEED]!;
  const isAway = Math.abs(speed / steadySpeed - 1) > (departed ? RETURN : DEPARTURE);
  const isWhole = (!isAway && !departed) || areWhole(step, memory[at + LAST_STEP]!);
  let flickers = memory[at + FLICKER_COUNT]!;
  if (isWhole && isAway && steadySpeed && departed < LONGEST_FLICKER) memory[at + DEPARTED]!++;
  else {
    if (!isWhole) flickers = Math.max(0, flickers - 1);
    else if (!isAway && departed) flickers++;
    memory[at + STEADY_SPEED] = speed;
    memory[at + DEPARTED] = 0;
  }
  memory[at + FLICKER_COUNT] = flickers *= Math.max(0, 1 - gap / MEMORY_MS);
  if (step) memory[at + LAST_STEP] = step;

  const weight = Math.max(SMOOTHING, 1 / ++memory[at + COUNT]!);
  const meanStep = (memory[at + MEAN_STEP]! += (step - memory[at + MEAN_STEP]!) * weight);
  const meanGap = (memory[at + MEAN_GAP]! += (gap - memory[at + MEAN_GAP]!) * weight);
  const excess = flickers > FLICKERS && meanStep > 0 ? (step / meanStep) * meanGap - gap : 0;
  const shift = (memory[at + SHIFT]! + excess) * (1 - PULL);
  memory[at + SHIFT] =
    Math.abs(shift) < 0.01 ? 0 : Math.max(-MAX_SHIFT_MS, Math.min(MAX_SHIFT_MS, shift));
}
