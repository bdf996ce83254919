/**
 * Decides when the page's batch leaves. What one turn of the event loop publishes should share a
 * packet, but a game draws after publishing, and the batch should not wait for that. So once turns
 * have a steady number of publishes, it leaves with the last of them.
 */
export class Turns {
  #isOpen = false;
  #publishes = 0;
  #lastPublishes = 0;
  #isSteady = false;

  constructor(readonly flush: () => void) {}

  /** Something is being added to the batch. */
  enter(): void {
    if (this.#isOpen) return;
    this.#isOpen = true;
    void Promise.resolve().then(() => this.#end());
  }

  notePublish(): void {
    if (++this.#publishes === this.#lastPublishes && this.#isSteady) this.flush();
  }

  #end(): void {
    this.#isSteady = this.#publishes === this.#lastPublishes;
    this.#lastPublishes = this.#publishes;
    this.#publishes = 0;
    this.#isOpen = false;
    this.flush();
  }
}
