import { GameStateError, textOf } from '../codec/error.js';
import type { Transport } from '../replication/index.js';
import type {
  CallContext,
  CallOwner,
  Calls,
  Platform,
  RoomLink,
  RoomLinkSettings,
} from './platform.js';
import { PlayerTracks } from './player-tracks.js';
import type { PlayerData, Presence } from './protocol.js';
import type { Player, RoomEvent } from './room.js';
import type { Roster } from './roster.js';
import { readSignal } from './signal-stream.js';
import { canCall } from './signalling.js';
import { reasonOf, type DirectPath, type TransportReason } from './transport-reason.js';

/** Two players have this long to find a path, before the server relays for them. */
const RELAY_AFTER_MS = 1000;
/** After this long with nothing by any path, the app is told. */
const UNREACHABLE_MS = 10_000;
/** A shorter spell on the socket is not worth a word about voice. */
const NO_MEDIA_MS = 2500;

const CAUSES: Record<Exclude<TransportReason, 'udp-blocked'>, string> = {
  connecting: 'a direct path is still being looked for',
  'udp-lost': 'the direct path has fallen silent',
  'udp-off': 'the server runs with no UDP',
  'no-webrtc': 'one of the browsers has no WebRTC',
  'no-rtp': 'a browser cannot send or read RTP now, or the network drops it',
};
const NO_WAY = 'one of the browsers has no WebRTC, and the other is too old to be relayed for';

/** What a player needs of the room. */
export interface PlayerContext extends CallContext {
  readonly relayBitrate?: number;
  readonly platform: Platform;
  readonly roster: Pick<Roster, 'setVoices'>;
  openLink(player: Player, settings: Omit<RoomLinkSettings, 'options'>): RoomLink;
  emit(event: RoomEvent): void;
}

/** One visit of another player: the game's link to it, its tracks, and what the app is told of both. */
export class RemotePlayer implements Player {
  readonly id: string;
  readonly visit: string;
  readonly isServer: boolean;
  data: PlayerData;
  link: RoomLink;
  /** What the server last said. A player who has dropped may still be playing. */
  presence: 'online' | 'dropped' | 'left' = 'online';
  /** Present while frames can pass between us. */
  address?: number;
  readonly tracks = new PlayerTracks(this, (event) => this.#context.emit(event));
  /** It is a server that forwards the other players' voices. */
  readonly hasVoice: boolean;
  readonly #context: PlayerContext;
  readonly #direct: DirectPath;
  /** Absent if one of us cannot be called. */
  readonly #dialler?: Calls;
  #told: { transport: Transport; reason?: TransportReason };
  #heardAt = performance.now();
  #offSocketAt = this.#heardAt;
  #wasSilent = false;
  #isReported = false;
  #isMediaReported = false;
  #isClosed = false;

  constructor(presence: Presence, context: PlayerContext) {
    this.id = presence.id;
    this.visit = presence.visit;
    this.data = presence.data;
    this.#context = context;
    this.isServer = !!presence.isServer;
    this.hasVoice = !!presence.hasVoice;
    const theirs = presence.isServer ? 'udp-off' : 'no-webrtc';
    const { platform } = context;
    const ours = canCall(platform, this.isServer) ? undefined : 'no-webrtc';
    const obstacle = presence.isSocketOnly ? theirs : ours;
    this.#direct = { obstacle, soughtSince: this.#heardAt, hasWorked: false };
    this.address = this.#addressIn(presence);
    // Now, so that a message sent straight after joining waits for it.
    this.link = this.#openLink(this.address !== undefined);
    this.#told = { transport: this.transport, reason: this.transportReason };
    try {
      this.#dialler = obstacle
        ? undefined
        : platform.keepCalling(presence, context, this.#callOwner());
    } catch (error) {
      void this.link.close();
      throw error;
    }
  }

  /** Vue leaves an object with a tag unwrapped. A proxy would hide private fields. */
  get [Symbol.toStringTag](): string {
    return 'Player';
  }

  get stream(): MediaStream {
    return this.tracks.stream;
  }

  get transport(): Transport {
    return this.link.transport;
  }

  get transportReason(): TransportReason | undefined {
    return reasonOf(this.transport, this.#direct, performance.now());
  }

  get transportEvent(): RoomEvent {
    const { transport, transportReason: reason } = this;
    const cause = this.#causeOfTransport;
    const detail = `${this.#name} is reached by ${transport}${cause ? `, because ${cause}` : ''}`;
    return { type: 'transport', player: this, transport, reason, detail };
  }

  /** Both of us are on the server again, after one of us was not. */
  resume(presence: Presence): void {
    this.presence = 'online';
    this.#heardAt = performance.now();
    this.address = this.#addressIn(presence);
    this.link.setSocketOpen(this.address !== undefined);
    this.#dialler?.resume();
  }

  /** One of us has lost its socket. */
  suspend(): void {
    if (this.address !== undefined) this.link.setSocketOpen(false);
    this.address = undefined;
  }

  updateTracks(): void {
    this.#dialler?.updateTracks();
  }

  handleSignal(text: string): void {
    const signal = readSignal(text);
    if (signal) this.#dialler?.handleSignal(signal);
    else this.#report('malformed', 'sent a signal that cannot be read');
  }

  /** To be called now and then. */
  async check(): Promise<void> {
    const { link } = this;
    const isDirect = await link.isHeardDirectly();
    if (link !== this.link || this.#isClosed) return;
    const now = performance.now();
    const dialler = this.#dialler;
    const hasFailed = !link.socket && dialler?.hasFailedNegotiation;
    if (isDirect) {
      this.#direct.hasWorked = true;
      dialler?.noteHeard(now);
    }
    if (link.socket ? !link.socket.isSilent : isDirect && !hasFailed) {
      this.#heardAt = now;
      this.#isReported = false;
    }
    if (this.presence === 'online' && this.#context.signalling.isOnline) {
      if (link.closed && link.socket) this.link = this.#openLink(true);
      const isLost = hasFailed || now - this.#heardAt > UNREACHABLE_MS;
      const cause = isLost && this.#causeOfSilence;
      dialler?.mend(now);
      if (cause) this.#report('peer-unreachable', `cannot be reached: ${cause}`);
    }
    this.#tellTransport();
    this.#checkMedia(now);
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    this.tracks.set([]);
    if (this.hasVoice) this.#context.roster.setVoices(new Map(), this);
    void this.link.close();
    await this.#dialler?.close();
  }

  get #name(): string {
    return this.isServer ? 'The server' : `Player ${JSON.stringify(this.id)}`;
  }

  get #causeOfTransport(): string | undefined {
    const reason = this.transportReason;
    return reason === 'udp-blocked' ? this.#dialler!.cause : reason && CAUSES[reason];
  }

  get #causeOfSilence(): string {
    if (this.address === undefined) return this.#dialler?.cause ?? NO_WAY;
    return this.isServer
      ? 'its game sends nothing. It may still be starting, or be overloaded'
      : 'nothing comes from it, even through the server. Its page may be frozen or asleep';
  }

  #addressIn({ address }: Presence): number | undefined {
    return this.#context.self.address === undefined ? undefined : address;
  }

  #callOwner(): CallOwner {
    return {
      link: () => this.link,
      direct: this.#direct,
      connect: (move) => {
        const old = this.link;
        // With no socket, a link lasts as long as its call.
        if (old.closed || (old.connection && !old.socket)) this.link = this.#openLink(!!old.socket);
        move(this.link);
        if (old !== this.link) void old.close();
      },
      setRemoteTracks: (tracks) => this.tracks.set(tracks),
      setVoices: (tracks) => this.#context.roster.setVoices(tracks, this),
      broke: () => void this.check(),
      cannotCall: (cause) =>
        this.link.socket || this.#report('peer-unreachable', `cannot be called: ${textOf(cause)}`),
    };
  }

  #openLink(hasSocket: boolean): RoomLink {
    const context = this.#context;
    const socket = {
      graceMs: this.isServer || this.#direct.obstacle ? 0 : RELAY_AFTER_MS,
      maxBitrate: context.relayBitrate,
    };
    const link = context.openLink(this, {
      socket: hasSocket ? socket : undefined,
      sendFrame: (frame) =>
        this.address === undefined || context.signalling.sendFrame(this.address, frame),
      changed: () => this.#handleLinkChange(),
    });
    link.setSocketOpen(this.address !== undefined);
    return link;
  }

  #handleLinkChange(): void {
    const { isSilent = false, isDirect = false } = this.link.socket ?? {};
    if (isSilent && !this.#wasSilent) this.#context.signalling.ping({ isUrgent: true });
    this.#wasSilent = isSilent;
    this.#direct.hasWorked ||= isDirect;
    this.#tellTransport();
  }

  #tellTransport(): void {
    const { transport, transportReason: reason } = this;
    if (this.#isClosed || (transport === this.#told.transport && reason === this.#told.reason))
      return;
    this.#told = { transport, reason };
    this.#context.emit(this.transportEvent);
  }

  /** Once for each spell on the socket. */
  #checkMedia(now: number): void {
    if (this.transport !== 'websocket') {
      this.#offSocketAt = now;
      this.#isMediaReported = false;
    }
    const { tracks, platform } = this.#context;
    // Node plays no sound, and so misses none.
    const hasMedia =
      this.tracks.all.length + tracks.size > 0 || (this.hasVoice && platform.playsSound);
    if (this.#isClosed || this.#isMediaReported || !hasMedia) return;
    if (now - this.#offSocketAt < NO_MEDIA_MS) return;
    this.#isMediaReported = true;
    const message = this.isServer
      ? `There is no voice on the WebSocket, which is in use because ${this.#causeOfTransport}`
      : `No voice or video passes to or from player ${JSON.stringify(this.id)}: there is no direct path, and the server relays only the game. A TURN server can relay both`;
    const error = new GameStateError('media-unreachable', message);
    this.#context.emit({ type: 'error', error, player: this });
  }

  /** Once, until it has been heard again. */
  #report(code: 'peer-unreachable' | 'malformed', what: string): void {
    if (this.#isReported) return;
    this.#isReported = true;
    const error = new GameStateError(code, `${this.#name} ${what}`);
    this.#context.emit({ type: 'error', error, player: this });
  }
}
