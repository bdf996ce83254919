import type { Step } from './signal-stream.js';

/** The tracks of one call. */
export interface Media {
  /** What the other player sends, as of the last negotiation. */
  readonly remoteTracks: MediaStreamTrack[];
  /** Sends these tracks and no others. Returns whether that needs a negotiation. */
  send(tracks: ReadonlySet<MediaStreamTrack>): boolean;
  /** An offer has been applied. */
  prepareAnswer?(): void;
  /** For a step that is no part of the negotiation. */
  handle?(step: Step): void;
}

/** The voice and video of a call between two pages. Each track has a one-way line of its own. */
export class CallMedia implements Media {
  readonly #sending = new Map<MediaStreamTrack, RTCRtpTransceiver>();
  /** Lines whose track was removed. They are used again, or the SDP would grow with each unmute. */
  readonly #unused: RTCRtpTransceiver[] = [];
  readonly #receiving = new Set<RTCRtpTransceiver>();
  /** Browsers keep sound and picture in step only within one stream. */
  readonly #stream = new MediaStream();

  constructor(
    readonly pc: RTCPeerConnection,
    readonly onFailure: (cause: unknown) => void,
  ) {
    pc.ontrack = ({ transceiver }) => this.#receiving.add(transceiver);
  }

  get remoteTracks(): MediaStreamTrack[] {
    return [...this.#receiving]
      .filter(({ currentDirection }) => currentDirection?.includes('recv'))
      .map(({ receiver }) => receiver.track);
  }

  send(tracks: ReadonlySet<MediaStreamTrack>): boolean {
    const removed = [...this.#sending.keys()].filter((track) => !tracks.has(track));
    const added = [...tracks].filter((track) => !this.#sending.has(track));
    const changes = [
      ...removed.map((track) => this.#remove(track)),
      ...added.map((track) => this.#add(track)),
    ];
    Promise.all(changes).catch(this.onFailure);
    return changes.length > 0;
  }

  async #remove(track: MediaStreamTrack): Promise<void> {
    const line = this.#sending.get(track)!;
    this.#sending.delete(track);
    this.#unused.push(line);
    line.direction = 'inactive';
    await line.sender.replaceTrack(null);
  }

  async #add(track: MediaStreamTrack): Promise<void> {
    const index = this.#unused.findIndex(({ receiver }) => receiver.track.kind === track.kind);
    const [unused] = index < 0 ? [] : this.#unused.splice(index, 1);
    const line = unused ?? this.pc.addTransceiver(track, { streams: [this.#stream] });
    line.direction = 'sendonly';
    this.#sending.set(track, line);
    await unused?.sender.replaceTrack(track);
  }
}
