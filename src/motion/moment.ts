/**
 * The draft's three ways to apply state. `delayed` interpolates a little in the past; `predicted`
 * extrapolates to the present and blends corrections in; `immediate` is the state as it was sent.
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
