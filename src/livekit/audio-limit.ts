import type { RemoteTrackPublication } from 'livekit-client';

/** A voice that has not come after this many checks is being held back. */
const PATIENCE = 6;

/**
 * A server may limit each participant's audio subscriptions, and a carrier counts as one. It tells
 * the client neither the limit nor that a track waits for it. So a voice that does not come is taken
 * to show the limit, and carriers then get only the places that voices leave.
 */
export class AudioLimit {
  #limit = Infinity;
  /** While a new limit is on trial: the one before it. */
  #limitBefore = Infinity;
  #waitedChecks = 0;
  /** These wait for some other cause. */
  readonly #excused = new WeakSet<RemoteTrackPublication>();

  /** `voices` are the audio tracks that the app wants. */
  placesForCarriers(voices: RemoteTrackPublication[]): number {
    return Math.max(0, this.#limit - voices.filter((each) => !this.#excused.has(each)).length);
  }

  /** To be called at each check. `carrierCount` is how many we have now. */
  check(voices: RemoteTrackPublication[], carrierCount: number): void {
    for (const each of voices) if (each.track) this.#excused.delete(each);
    const waiting = voices.filter((each) => !each.track && !this.#excused.has(each));
    this.#waitedChecks = waiting.length ? this.#waitedChecks + 1 : 0;
    if (!carrierCount) return void (this.#waitedChecks = 0);
    if (this.#waitedChecks === PATIENCE) {
      this.#limitBefore = this.#limit;
      this.#limit = carrierCount + voices.filter(({ track }) => track).length;
    } else if (this.#waitedChecks === 3 * PATIENCE) {
      // Making room has not helped.
      this.#limit = this.#limitBefore;
      for (const each of waiting) this.#excused.add(each);
    }
  }
}
