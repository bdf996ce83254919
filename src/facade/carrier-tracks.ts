import { transfer } from 'comlink';
import { AudioClock } from './audio-clock.js';
import { isFirefox } from './browser.js';
import { hasTransforms } from './taps.js';
import type { WorkerClient } from './worker-client.js';

declare const MediaStreamTrackGenerator:
  | (new (init: { kind: 'audio' }) => MediaStreamTrack & { writable: WritableStream<unknown> })
  | undefined;

/** Makes the silent tracks that carriers send, with no permission and no gesture. */
export class CarrierTracks {
  /** Ours, and the remote ones that we have recognised. */
  readonly known = new WeakSet<MediaStreamTrack>();
  /** With the node that makes it, which must not be collected while the track lives. */
  readonly #live = new Map<MediaStreamTrack, AudioNode | undefined>();
  #clock?: AudioClock;

  constructor(readonly client: WorkerClient) {}

  create(): MediaStreamTrack {
    let track: MediaStreamTrack;
    let node: MediaStreamAudioDestinationNode | undefined;
    if (typeof MediaStreamTrackGenerator === 'function') {
      // Chromium: the worker writes samples, and so gets frames as fast as it needs them.
      const generator = (track = new MediaStreamTrackGenerator({ kind: 'audio' }));
      const { id, writable } = generator;
      this.client.tell((api) => api.addFeed(id, transfer(writable, [writable])));
    } else {
      // Elsewhere, an audio destination yields a frame every 20 ms.
      node = (this.#clock ??= new AudioClock()).createDestination();
      track = node.stream.getAudioTracks()[0]!;
    }
    this.known.add(track);
    this.#live.set(track, node);
    // Its silence would be sent with nothing in it.
    if (!hasTransforms()) this.stop(track);
    return track;
  }

  /** A track that sends nothing, to hold a sender's place. */
  createEnded(): MediaStreamTrack {
    const track = this.create();
    this.stop(track);
    return track;
  }

  /** Whether the browser has not let our audio start. */
  get awaitsGesture(): boolean {
    return this.#clock?.isHeld ?? false;
  }

  /** Whether we can tell already that our carriers will make no frames until the page is touched. */
  get willAwaitGesture(): boolean {
    return this.awaitsGesture && !isFirefox() && !navigator.userActivation?.hasBeenActive;
  }

  stop(track: MediaStreamTrack): void {
    const node = this.#live.get(track);
    if (!this.#live.delete(track)) return;
    if (node) this.#clock!.release(node);
    track.stop();
    this.client.tell((api) => api.removeFeed(track.id));
  }

  /** To be called now and then. Lets go of the tracks that the app has stopped. */
  check(): void {
    // Not as the last track stops, since the next may follow at once, and Safari would want a new gesture.
    if (!this.#live.size) this.#closeClock();
    for (const track of this.#live.keys()) if (track.readyState === 'ended') this.stop(track);
    this.#clock?.check();
  }

  close(): void {
    for (const track of this.#live.keys()) this.stop(track);
    this.#closeClock();
  }

  #closeClock(): void {
    this.#clock?.close();
    this.#clock = undefined;
  }
}
