import type { Media } from './call-media.js';
import { MICROPHONE_MID } from './protocol.js';
import type { Step } from './signal-stream.js';

/** For what the app has made to play a new track, before the server sends its first word. */
const START_MS = 50;

export interface ServerMediaListener {
  send(step: Step): void;
  /** By player id, all who can be heard now. */
  voices(tracks: ReadonlyMap<string, MediaStreamTrack>): void;
  failed(cause: unknown): void;
}

/**
 * The voice of a call with a game server. Its offer has one line for our microphone, and after that a
 * fixed number that it gives to one speaker after another. None of it needs another negotiation.
 */
export class ServerMedia implements Media {
  readonly remoteTracks = [];
  #track: MediaStreamTrack | null = null;
  #microphone?: RTCRtpTransceiver;
  /** By line. Each speaker gets a copy of the line's track, which ends with its turn. */
  #voices: ({ id: string; track: MediaStreamTrack } | undefined)[] = [];

  constructor(
    readonly pc: RTCPeerConnection,
    readonly listener: ServerMediaListener,
  ) {}

  send([track = null]: Iterable<MediaStreamTrack | null>): boolean {
    if (track === this.#track) return false;
    this.#track = track;
    this.#sendTrack();
    return false;
  }

  prepareAnswer(): void {
    this.#microphone = this.#lineAt(MICROPHONE_MID);
    if (this.#microphone) this.#microphone.direction = 'sendonly';
    if (this.#track) this.#sendTrack();
  }

  handle(step: Step): void {
    if (step.type !== 'voices') return;
    const before = this.#voices;
    this.#voices = step.ids.map((id, at) => {
      if (id === before[at]?.id && before[at].track.readyState === 'live') return before[at];
      const track =
        id === null ? undefined : this.#lineAt(MICROPHONE_MID + 1 + at)?.receiver.track.clone();
      return track && { id: id!, track };
    });
    for (const voice of before) if (!this.#voices.includes(voice)) voice?.track.stop();
    this.listener.voices(
      new Map(this.#voices.flatMap((each) => (each ? [[each.id, each.track]] : []))),
    );
    setTimeout(() => this.listener.send({ type: 'voicesReady' }), START_MS);
  }

  #lineAt(mid: number): RTCRtpTransceiver | undefined {
    return this.pc.getTransceivers().find((each) => each.mid === `${mid}`);
  }

  #sendTrack(): void {
    if (!this.#microphone) return;
    this.#microphone.sender.replaceTrack(this.#track).catch(this.listener.failed);
    this.listener.send({ type: 'microphone', isOn: !!this.#track });
  }
}
