import type { RemoteParticipant, RemoteTrackPublication } from 'livekit-client';
import type { LinkCore } from '../facade/link.js';
import type { Reception, SfuStatus } from '../protocol/messages.js';
import { namedSource } from '../common/identity.js';
import { NAME } from './carrier-publication.js';
import type { Connections } from './connections.js';

/** A stream is given up after so many checks without it, in time to replace it before its peer times out. */
const PATIENCE = { rtp: 3, roomWide: 4 };
/** One that we have only just asked for takes longer. */
const FIRST_PATIENCE = 8;
/** A subscription that has not come after this many is asked for again. A resume can lose one. */
const SUBSCRIBE_PATIENCE = 12;

/** What the link has decided, for all subscriptions. */
export interface Wishes {
  isChosen(identity: string): boolean;
  readsRtp: boolean;
  /** Whether its carrier may take one of our audio subscriptions. Asking takes it. */
  takePlace(): boolean;
}

/**
 * What we receive of one identity, and by which way.
 *
 * A player is left out only while its room-wide stream arrives. So it stays a peer, and if it cannot
 * send one, we receive all of it and lose only the saving.
 */
export class Subscription {
  /** Since when the room has not listed it. */
  absentSince?: number;
  /** Its state arrives in data packets, and not as RTP. */
  hearsStateByData = false;
  /** We leave its carrier, to have room for a voice. */
  isCrowdedOut = false;
  #reception?: Exclude<Reception, 'none'>;
  #carrier?: RemoteTrackPublication;
  /** The carrier's track, while we want it and have it. */
  #track?: MediaStreamTrack;
  #bound?: { track: MediaStreamTrack; sid: string; token?: string; isLate: boolean };
  /** How many more checks may pass without each stream. */
  #rtpChecksLeft = PATIENCE.rtp;
  #roomWideChecksLeft = FIRST_PATIENCE;
  #hearsRoomWide = false;
  /** For how many checks we have wanted its carrier, and not had it. Absent otherwise. */
  #unsubscribedChecks?: number;

  constructor(
    readonly identity: string,
    readonly link: LinkCore,
    readonly connections: Connections,
  ) {}

  get isReceived(): boolean {
    return this.#reception === 'state';
  }

  get hasCarrier(): boolean {
    return !!this.#carrier;
  }

  get isSubscribed(): boolean {
    return !!this.#track;
  }

  /** Its carrier does not come, or nothing comes out of the receiver that it is on. */
  get isRtpSilent(): boolean {
    return this.#bound
      ? this.#rtpChecksLeft <= 0
      : (this.#unsubscribedChecks ?? 0) >= SUBSCRIBE_PATIENCE;
  }

  /** That receiver was made before we could give it a transform, and has had its time. */
  get isBypassed(): boolean {
    return !!this.#bound?.isLate && this.#rtpChecksLeft < -FIRST_PATIENCE;
  }

  noteStatus({ heardByRtp, heardByData, heardRoomWide, isSilent }: SfuStatus): void {
    const { identity } = this;
    if (heardByRtp.has(identity) && this.#bound) this.#bound.isLate = false;
    this.#rtpChecksLeft = heardByRtp.has(identity) ? PATIENCE.rtp : this.#rtpChecksLeft - 1;
    this.hearsStateByData = heardByData.has(identity) && !heardByRtp.has(identity);
    this.#hearsRoomWide = heardRoomWide.has(identity);
    if (this.#hearsRoomWide) this.#roomWideChecksLeft = PATIENCE.roomWide;
    else if (!isSilent) this.#roomWideChecksLeft--;
    if (
      this.#unsubscribedChecks !== undefined &&
      ++this.#unsubscribedChecks % SUBSCRIBE_PATIENCE === 0
    )
      this.#carrier?.setSubscribed(true);
  }

  /** Subscribes or unsubscribes as the room now stands, and lets go of a receiver that is no longer its own. */
  update(participant: RemoteParticipant | undefined, wishes: Wishes): void {
    const carriers = [...(participant?.audioTrackPublications.values() ?? [])].filter(
      ({ trackName }) => trackName === NAME,
    );
    // A game that has just been replaced may not have taken its carrier away yet.
    const carrier = carriers.at(-1);
    if (!carrier && this.#carrier) this.#stopExpecting();
    this.#carrier = carrier;
    this.#setReception(this.#receptionOf(wishes.isChosen(this.identity)));

    const isOfUse = wishes.readsRtp && this.isReceived && !!carrier;
    this.isCrowdedOut = isOfUse && !wishes.takePlace();
    const wanted = isOfUse && !this.isCrowdedOut ? carrier : undefined;
    for (const each of carriers)
      if (each.isDesired !== (each === wanted)) each.setSubscribed(each === wanted);
    this.#track = wanted?.track?.mediaStreamTrack;
    this.#unsubscribedChecks = wanted && !this.#track ? (this.#unsubscribedChecks ?? 0) : undefined;
    if (this.#track !== this.#bound?.track || wanted?.trackSid !== this.#bound?.sid) this.#unbind();
  }

  /** Has the worker read the receiver that the carrier is on. */
  bind(): void {
    const track = this.#track;
    if (!track || this.#bound) return;
    const { client, tracks } = this.link.parts;
    const { tap, isLate = false } = this.connections.tapOf(track) ?? {};
    tracks.known.add(track);
    this.#bound = { track, sid: this.#carrier!.trackSid, token: tap?.token, isLate };
    this.#rtpChecksLeft = tap && !isLate ? FIRST_PATIENCE : 0;
    if (!tap) return;
    const source = namedSource(this.identity);
    client.tell((api) =>
      api.bindTap({ token: tap.token, link: this.link.id, role: 'receiver', source }),
    );
  }

  /** The identity has left the room. */
  end(): void {
    const { identity, link } = this;
    this.#unbind();
    link.parts.client.tell((api) => api.setReception(link.id, identity, 'none'));
    this.#stopExpecting();
  }

  /** Has messages wait for it, if it is a player that we have yet to hear. */
  expect(): void {
    const { identity: name, link } = this;
    const { messenger, timeoutMs } = link.parts.session;
    if (this.#carrier)
      messenger.noteLinkOpened({
        id: link.id,
        twoWay: false,
        name,
        receives: true,
        waitMs: 2 * timeoutMs,
      });
  }

  /** The link is closing, and its carrier is of no use to the app. */
  unsubscribe(): void {
    if (this.#carrier?.isDesired) this.#carrier.setSubscribed(false);
  }

  #receptionOf(isChosen: boolean): 'state' | 'room-wide' {
    if (isChosen) return 'state';
    if (this.#hearsRoomWide) return 'room-wide';
    return this.#roomWideChecksLeft > 0 ? (this.#reception ?? 'room-wide') : 'state';
  }

  #setReception(reception: 'state' | 'room-wide'): void {
    if (reception === this.#reception) return;
    const { identity, link } = this;
    this.#reception = reception;
    link.parts.client.tell((api) => api.setReception(link.id, identity, reception));
  }

  #stopExpecting(): void {
    this.link.parts.session.messenger.noteGone(this.identity, this.link.id);
  }

  #unbind(): void {
    const token = this.#bound?.token;
    this.#bound = undefined;
    if (token) this.link.parts.client.tell((api) => api.unbindTap(token));
  }
}
