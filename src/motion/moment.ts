/**
 * How to sample an object.
 *
 * - `'delayed'` interpolates a little in the past, along a curve that does not overshoot a stop,
 *   though it rounds off a corner between two states. When it runs out of states it holds the last.
 *   After a wait of up to 150 ms it goes on from there, and after a longer one it covers the missed
 *   distance in one interval.
 * - `'predicted'` extrapolates to the present. It uses the sender's rates once one is not zero.
 *   Until then it estimates them, and takes a move over three times as fast as the last for a jump.
 *   It corrects a wrong guess at a fifth of the object's speed, or in 200 ms if that would take
 *   over 900 ms. It stops 250 ms after the last state arrived, or after 1.25 publish intervals if
 *   that is longer, and runs ahead of that state's own time by at most 250 ms more. With estimated
 *   rates the object then glides back to its last state, and with the sender's it stays.
 * - `'immediate'` is the state as it was sent.
 */
export type SampleMode = 'delayed' | 'predicted' | 'immediate';

/** The moment being sampled, on both clocks. Held in an object for the same reason as `share`. */
export class Moment {
  mode: SampleMode = 'delayed';
  local = 0.5;
  /** No time was asked for, so `immediate` is the newest state. */
  isPresent = true;
  /** All objects are sampled on one timeline, as `sampleAll` promises. */
  isCommon = false;
  /** The time is too far from now to say what is there, so what is there now is drawn. */
  isStray = false;

  // The rest is set for each object.
  remote = 0.5;
  /** `local` less `remote`. */
  lag = 0.5;
  /** How far a `delayed` moment is ahead of the object's own timeline, and so may have to guess. */
  aheadMs = 0.5;
}
