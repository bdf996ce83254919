import type { RemoteParticipant, RemoteTrack, RemoteTrackPublication, Room } from 'livekit-client';
import { GameStateError } from '../codec/error.js';
import type { LinkCore } from '../facade/link.js';
import type { SfuStatus } from '../protocol/messages.js';
import { AudioLimit } from './audio-limit.js';
import { NAME } from './carrier-publication.js';
import type { Connections } from './connections.js';
import { Subscription } from './subscription.js';

/** To the room, a player who reconnects in full leaves and joins. Its peer stays if that is this quick. */
const REJOIN_MS = 3000;
/** After `'all'`, room-wide streams keep the peers here while their subscriptions are made. */
const WIDENING_MS = 10_000;
const NO_ONE: ReadonlyMap<string, RemoteParticipant> = /* @__PURE__ */ new Map();

const TOO_LATE =
  'Chromium ignores a transform that is set late, and the token does not allow the data packets that would stand in. Call connectLiveKit() before room.connect()';
const CANNOT_READ =
  'this browser, or the options of this Room, cannot read the RTP that other players send, and the token does not allow asking them for data packets. Grant canPublishData';
const NO_ROOM_FOR_VOICES =
  "A voice does not arrive, most likely because the game's carriers have used up LiveKit's subscription_limit_audio. Raise it, or grant canPublishData, so that carriers can make way";

/** What the browser, the room's options and the token let us do. */
export interface Abilities {
  readsRtp: boolean;
  /** We may send data packets, and so ask others for theirs. */
  canAsk: boolean;
}

/** One subscription for each identity in the room. */
export class Subscriptions {
  readonly #byIdentity = new Map<string, Subscription>();
  /** Absent for everyone. */
  #chosen?: ReadonlySet<string>;
  #widenedAt = -Infinity;
  #audioLimit = new AudioLimit();
  #hasReportedLimit = false;

  constructor(
    readonly link: LinkCore,
    readonly room: Room,
    readonly connections: Connections,
  ) {}

  /** Returns whether that is a change. A game may call it in every frame. */
  choose(chosen: ReadonlySet<string> | undefined, now: number): boolean {
    const old = this.#chosen;
    this.#chosen = chosen;
    if (old && !chosen) this.#widenedAt = now;
    return old && chosen
      ? old.size !== chosen.size || [...old].some((each) => !chosen.has(each))
      : old !== chosen;
  }

  /** Whether we need the room-wide streams. */
  selects(now: number): boolean {
    return !!this.#chosen || now - this.#widenedAt < WIDENING_MS;
  }

  /** Has messages wait for the players who were in the room before us. This node may have other limits. */
  noteConnected(): void {
    this.#audioLimit = new AudioLimit();
    for (const subscription of this.#byIdentity.values()) subscription.expect();
  }

  /** Keeps `isCarrier` true to what a receiver has now: the server reuses them. */
  markTrack({ mediaStreamTrack }: RemoteTrack, { trackName }: RemoteTrackPublication): void {
    const { known } = this.link.parts.tracks;
    if (trackName === NAME) known.add(mediaStreamTrack);
    else known.delete(mediaStreamTrack);
  }

  noteStatus(status: SfuStatus): void {
    for (const subscription of this.#byIdentity.values()) subscription.noteStatus(status);
    // While nothing at all arrives, a late voice shows no limit.
    if (!status.isSilent) this.#audioLimit.check(this.#voices, this.#carrierCount);
  }

  update(
    { readsRtp, canAsk, isReconnecting }: Abilities & { isReconnecting: boolean },
    now: number,
  ): void {
    const { state, localParticipant } = this.room;
    const isDeaf = localParticipant.permissions?.canSubscribe === false;
    const remoteParticipants = isDeaf ? NO_ONE : this.room.remoteParticipants;
    for (const identity of remoteParticipants.keys()) {
      if (!this.#byIdentity.has(identity))
        this.#byIdentity.set(identity, new Subscription(identity, this.link, this.connections));
    }
    // Without asking for their room-wide streams, we can leave no one out.
    const chosen = canAsk ? this.#chosen : undefined;
    let places = canAsk ? this.#audioLimit.placesForCarriers(this.#voices) : Infinity;
    const wishes = {
      readsRtp,
      isChosen: (identity: string) => chosen?.has(identity) ?? true,
      takePlace: () => places-- > 0,
    };
    // Those who have a place keep it.
    const inTurn = [...this.#byIdentity].sort(([, a], [, b]) => +b.isSubscribed - +a.isSubscribed);
    for (const [identity, subscription] of inTurn) {
      const participant = remoteParticipants.get(identity);
      subscription.absentSince = participant ? undefined : (subscription.absentSince ?? now);
      const isAway = now - (subscription.absentSince ?? now) > REJOIN_MS && !isReconnecting;
      if (isAway || state === 'disconnected') {
        subscription.end();
        this.#byIdentity.delete(identity);
      } else subscription.update(participant, wishes);
    }
    // After all have let go, since one's receiver may have passed to another.
    for (const subscription of this.#byIdentity.values()) subscription.bind();
  }

  /** Those whom we must ask for data packets. One with no carrier sends them unasked, unless we select. */
  wantedByData({ readsRtp }: Abilities, now: number): string[] {
    const isWanted = (each: Subscription): boolean =>
      each.hasCarrier
        ? !readsRtp || each.isRtpSilent || each.isCrowdedOut
        : (this.#chosen?.has(each.identity) ?? this.selects(now));
    return this.#received.filter(isWanted).map(({ identity }) => identity);
  }

  /** Whether any peer's state comes by data packets. */
  usesData({ readsRtp, canAsk }: Abilities): boolean {
    return (!readsRtp && canAsk) || this.#received.some(({ hearsStateByData }) => hearsStateByData);
  }

  reportUnreachable({ readsRtp, canAsk }: Abilities): void {
    if (canAsk) return;
    const senders = this.#received.filter(({ hasCarrier }) => hasCarrier);
    if (!readsRtp && senders.length) this.link.fail('link-failed', CANNOT_READ);
    if (senders.some(({ isBypassed }) => isBypassed))
      this.link.fail('transform-bypassed', TOO_LATE);
    const isCrowded = this.#audioLimit.placesForCarriers(this.#voices) < this.#carrierCount;
    if (isCrowded && !this.#hasReportedLimit)
      this.link.parts.session.report(new GameStateError('limit-exceeded', NO_ROOM_FOR_VOICES));
    this.#hasReportedLimit ||= isCrowded;
  }

  close(): void {
    if (this.room.state === 'disconnected') return;
    for (const subscription of this.#byIdentity.values()) subscription.unsubscribe();
  }

  /** The audio that the app wants, and may have. */
  get #voices(): RemoteTrackPublication[] {
    return [...this.room.remoteParticipants.values()]
      .flatMap(({ audioTrackPublications }) => [...audioTrackPublications.values()])
      .filter(
        (each) => each.trackName !== NAME && each.isDesired && each.permissionStatus === 'allowed',
      );
  }

  get #carrierCount(): number {
    return [...this.#byIdentity.values()].filter(({ isSubscribed }) => isSubscribed).length;
  }

  get #received(): Subscription[] {
    return [...this.#byIdentity.values()].filter(
      ({ isReceived, absentSince }) => isReceived && absentSince === undefined,
    );
  }
}
