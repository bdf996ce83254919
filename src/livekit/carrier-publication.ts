import type { LocalTrackPublication, Room } from 'livekit-client';
import { tuneCarrier } from '../facade/carrier-encoding.js';
import type { LinkCore } from '../facade/link.js';
import type { Line } from './connections.js';
import { skipSilenceCheck } from './internals.js';

/** The name of a carrier's publication, and the topic of our data packets. */
export const NAME = 'gamestate-rtp';

/** Opus redundancy would only add bytes, and a carrier sends no silence to save. */
const PUBLISH_OPTIONS = { name: NAME, dtx: false, red: false, forceStereo: false };
/** `TrackSource.UNKNOWN` in LiveKit's protocol. No microphone button or speaker list looks at it. */
const CARRIER_SOURCE = 0;
/** So that a refusal, or an app that unpublishes every track, causes no busy loop. */
const RETRY_MS = 2000;

/** Keeps our carrier published and unmuted. The client itself publishes it again after a reconnect. */
export class CarrierPublication {
  /** How many attempts in a row to publish have failed. */
  failureCount = 0;
  #track?: MediaStreamTrack;
  #line?: Line & { token: string };
  #isPublishing = false;
  #retryAt = -Infinity;

  constructor(
    readonly link: LinkCore,
    readonly room: Room,
  ) {}

  /** Whether the token lets a player publish a track that is no microphone. */
  get isAllowed(): boolean {
    const { canPublishSources = [] } = this.room.localParticipant.permissions ?? {};
    return !canPublishSources.length || canPublishSources.includes(CARRIER_SOURCE);
  }

  get isPublished(): boolean {
    return !!this.#publicationOf(this.#track);
  }

  /** To be called now and then while the room is connected and the carrier is wanted. */
  keepPublished(now: number): void {
    if (this.#isPublishing) return;
    const publication = this.#publicationOf(this.#track);
    if (publication && this.#track!.readyState === 'live') return this.#mend(publication);
    if (now < this.#retryAt) return;
    this.#retryAt = now + RETRY_MS;
    void this.#publish();
  }

  /** Takes any new audio sender, in the task that made it. */
  handleSender({ pc, transceiver }: Line): void {
    const { sender } = transceiver;
    if (!this.#track || sender.track !== this.#track) return;
    const { taps, client } = this.link.parts;
    this.#unbind();
    const { token } = Object.assign(taps.open(sender), { connection: pc, transceiver });
    this.#line = { pc, transceiver, token };
    const settings = { token, link: this.link.id, role: 'carrier', feed: this.#track.id } as const;
    client.tell((api) => api.bindTap(settings));
  }

  handlePublished({ track }: LocalTrackPublication): void {
    if (track && track.mediaStreamTrack === this.#track) skipSilenceCheck(track);
  }

  stop(): void {
    const track = this.#track;
    if (!track) return;
    const isPublished = this.isPublished;
    this.#track = undefined;
    this.#unbind();
    if (isPublished) this.#unpublish(track);
    else if (this.room.state === 'reconnecting') this.#unpublishAfterReconnect(track);
    // A track that ends while the client is publishing it would be left there, muted.
    if (!this.#isPublishing) this.link.parts.tracks.stop(track);
  }

  #publicationOf(carrier: MediaStreamTrack | undefined): LocalTrackPublication | undefined {
    const publications = [...this.room.localParticipant.audioTrackPublications.values()];
    return carrier && publications.find(({ track }) => track?.mediaStreamTrack === carrier);
  }

  async #publish(): Promise<void> {
    this.stop();
    const { tracks } = this.link.parts;
    const track = (this.#track = tracks.create());
    this.#isPublishing = true;
    try {
      await this.room.localParticipant.publishTrack(track, PUBLISH_OPTIONS);
      this.failureCount = 0;
      if (this.#track !== track) this.#unpublish(track);
    } catch {
      // Data packets stand in until the next attempt. If they cannot, the link says so.
      this.failureCount++;
    }
    this.#isPublishing = false;
    if (this.#track !== track) tracks.stop(track);
  }

  /** It fails only on a connection that is ending, which takes the track with it. */
  #unpublish(track: MediaStreamTrack): void {
    this.room.localParticipant.unpublishTrack(track).catch(() => undefined);
  }

  /** The client is between taking the track off one connection and putting it on the next. */
  #unpublishAfterReconnect(track: MediaStreamTrack): void {
    const { room } = this;
    const onChange = (): void => {
      room.off('connectionStateChanged', onChange);
      if (this.#publicationOf(track)) this.#unpublish(track);
    };
    room.on('connectionStateChanged', onChange);
  }

  /** Undoes what an app or a moderator does to "all" audio tracks. What fails is tried again. */
  #mend(publication: LocalTrackPublication): void {
    if (publication.isMuted) publication.unmute().catch(() => undefined);
    else if (publication.isUpstreamPaused) publication.resumeUpstream().catch(() => undefined);
    const { pc, transceiver } = this.#line ?? {};
    if (pc?.signalingState === 'stable') tuneCarrier(pc, transceiver!.sender);
  }

  #unbind(): void {
    const token = this.#line?.token;
    this.#line = undefined;
    if (token && !this.link.closed) this.link.parts.client.tell((api) => api.unbindTap(token));
  }
}
