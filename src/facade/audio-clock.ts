/** The events in which browsers let audio start. */
const GESTURES = ['pointerdown', 'pointerup', 'touchend', 'click', 'keydown'];

interface AutoplayNavigator extends Navigator {
  getAutoplayPolicy?(context: AudioContext): string;
}

/**
 * The `AudioContext` that paces carriers where there is no track generator. Firefox yields frames
 * from it even while it is suspended. Safari does not, and lets it run only after a gesture or
 * while the page captures a microphone or a camera.
 */
export class AudioClock {
  readonly #context = new AudioContext();
  /** A destination that nothing is connected to is not run. */
  readonly #silence = new ConstantSourceNode(this.#context, { offset: 0 });
  readonly #closing = new AbortController();

  constructor() {
    this.#silence.start();
    const options = { capture: true, passive: true, signal: this.#closing.signal };
    // They stay, since a phone call or a locked screen suspends it again.
    for (const type of GESTURES) addEventListener(type, () => this.#resume(), options);
  }

  get isHeld(): boolean {
    return this.#context.state !== 'running';
  }

  createDestination(): MediaStreamAudioDestinationNode {
    const destination = this.#context.createMediaStreamDestination();
    this.#silence.connect(destination);
    return destination;
  }

  release(destination: AudioNode): void {
    this.#silence.disconnect(destination);
  }

  /** No event says that capture has begun, so this is called now and then to try again. */
  check(): void {
    // Firefox can be asked first, and would log a warning for each refusal.
    const policy = (navigator as AutoplayNavigator).getAutoplayPolicy?.(this.#context);
    if (policy !== 'disallowed') this.#resume();
  }

  close(): void {
    this.#closing.abort();
    void this.#context.close();
  }

  #resume(): void {
    // It is refused only once the context has closed.
    if (this.isHeld) this.#context.resume().catch(() => undefined);
  }
}
