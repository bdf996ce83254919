import { GameStateError, textOf } from '../codec/error.js';

/** `'denied'` is a refused permission, and `'missing'` is no device that works. */
export type MicrophoneStatus = 'off' | 'asking' | 'on' | 'denied' | 'missing';

export interface MicrophoneListener {
  /** The status has changed, and perhaps the track. */
  change(track: MediaStreamTrack | undefined): void;
  fail(error: GameStateError): void;
}

/** Keeps a microphone open, through devices that come and go and a permission that changes. */
export class Microphone {
  status: MicrophoneStatus = 'off';
  #track?: MediaStreamTrack;
  readonly #closing = new AbortController();

  constructor(
    readonly constraints: MediaTrackConstraints,
    readonly listener: MicrophoneListener,
  ) {
    const { signal } = this.#closing;
    const retryIf = (status: MicrophoneStatus) => (): void =>
      void (this.status === status && this.open());
    navigator.mediaDevices?.addEventListener('devicechange', retryIf('missing'), { signal });
    navigator.permissions
      ?.query({ name: 'microphone' })
      .then((permission) => {
        const onChange = (): unknown => permission.state === 'granted' && retryIf('denied')();
        permission.addEventListener('change', onChange, { signal });
      })
      // A browser that does not know this permission is asked again at the next unmute.
      .catch(() => undefined);
  }

  /** It never rejects. */
  async open(): Promise<void> {
    const { signal } = this.#closing;
    if (this.status === 'asking' || this.status === 'on' || signal.aborted) return;
    this.#set('asking');
    try {
      if (!navigator.mediaDevices)
        throw new DOMException('the page is not on HTTPS or localhost', 'SecurityError');
      const stream = await navigator.mediaDevices.getUserMedia({ audio: this.constraints });
      const track = stream.getAudioTracks()[0]!;
      if (signal.aborted) return track.stop();
      // It was unplugged, or the permission was taken back. Another device may do.
      track.onended = () => {
        this.#set('missing');
        void this.open();
      };
      this.#set('on', track);
    } catch (cause) {
      if (signal.aborted) return;
      const isDenied = ['NotAllowedError', 'SecurityError'].includes((cause as Error)?.name);
      const advice = isDenied
        ? "The microphone is not allowed. Allow it in the site's settings"
        : 'No microphone works. Plug one in, or close the app that has it';
      const status = isDenied ? 'denied' : 'missing';
      this.#set(status);
      this.listener.fail(
        new GameStateError(`microphone-${status}`, `${advice} (${textOf(cause)})`, { cause }),
      );
    }
  }

  close(): void {
    this.#closing.abort();
    this.#set('off');
  }

  #set(status: MicrophoneStatus, track?: MediaStreamTrack): void {
    this.#track?.stop();
    [this.status, this.#track] = [status, track];
    this.listener.change(track);
  }
}
