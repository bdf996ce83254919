import { badValue, GameStateError, type ErrorCode } from '../codec/error.js';
import type { GameState } from '../facade/game-state.js';
import { closedError, EventHub } from '../session/event-hub.js';
import { randomHex } from './identity.js';
import { checkWish, type Labels } from './listing.js';
import { Mesh } from './mesh.js';
import { copyData, OwnData } from './own-data.js';
import { RoomClock } from './room-clock.js';
import type { Platform, RoomGame } from './platform.js';
import { PlayState } from './play-state.js';
import type { FromServer, PlayerData, Welcome } from './protocol.js';
import type { JoinOptions, Player, Room, RoomEvent, RoomStatus } from './room.js';
import { canCall, Signalling } from './signalling.js';

const CHECK_MS = 500;
/** A server's last messages take another path than its word that we are out. */
const LAST_MESSAGES_MS = 300;
const EVENT_TYPES: RoomEvent['type'][] = [
  'status',
  'play',
  'playerJoined',
  'playerLeft',
  'data',
  'transport',
  'track',
  'trackEnded',
  'error',
];
const NO_RELAY = 'This browser has no WebRTC, and the server is too old to stand in for it';
const NO_WISHES = 'The server is too old for match, code and create';
/** Trying again would not help with these. */
const FINAL_REFUSALS: ErrorCode[] = ['room-not-found', 'room-locked'];

/** Told how the first attempt to join has ended. */
export interface JoinOutcome {
  resolve(room: Room): void;
  reject(reason: unknown): void;
}

/** Joins a game, a socket and a mesh of calls into a `Room`. */
export class RoomClient implements Room {
  readonly game: GameState & RoomGame;
  status: RoomStatus = 'reconnecting';
  /** Told when the server has answered `setData`. */
  onOwnData?: () => void;
  /** Told why the server has sent us away. Unlike a listener, it leaves the error to the app. */
  onDismissal?: (error: GameStateError) => void;
  readonly #signalling: Signalling;
  readonly #mesh: Mesh;
  readonly #hub = new EventHub<RoomEvent>((error) => this.game.report(error));
  readonly #play: PlayState;
  readonly #ownData: OwnData;
  readonly #clock = new RoomClock((sentAt) => this.#signalling.send({ type: 'ping', sentAt }));
  readonly #closing = new AbortController();
  /** Present until we are in the room for the first time. */
  #joining?: JoinOutcome;
  #lastRefusal?: string;
  /** The server runs the game, and forwards voice. */
  #hasVoice = false;
  #isPageUnloading = false;
  #left?: Promise<void>;

  constructor(url: URL, options: JoinOptions, platform: Platform, outcome: JoinOutcome) {
    const { data = {}, token, signal } = options;
    this.#joining = outcome;
    // Before the game's own listener, which closes it.
    globalThis.addEventListener?.(
      'pagehide',
      ({ persisted }) => (this.#isPageUnloading = !persisted),
      {
        signal: this.#closing.signal,
      },
    );
    // The worker starts while the socket opens.
    try {
      this.game = platform.createGame(options) as GameState & RoomGame;
    } catch (error) {
      this.#closing.abort();
      throw error;
    }
    this.#signalling = new Signalling(
      url,
      { visit: randomHex(8), data: copyData(data), token, wish: checkWish(options) },
      platform,
      {
        message: (message) => this.#receive(message),
        frame: (from, frame) => this.#mesh.handleFrame(from, frame),
        offline: (error) => this.#goOffline(error),
      },
    );
    this.#mesh = new Mesh(this.game, platform, this.#signalling, options, (event) =>
      this.#emit(event),
    );
    this.#ownData = new OwnData(this.#signalling);
    this.#play = new PlayState(
      this.game,
      () => this.status === 'connected',
      (event) => this.#emit(event),
    );
    // After the game's own listeners, which a page then need not order.
    for (const type of ['join', 'leave'] as const)
      this.game.on(type, () => queueMicrotask(() => this.#play.review()));
    // Later, since `leave` closes the game in turn. That is still before `close` resolves.
    this.game.onEnd = (reason) => queueMicrotask(() => this.#giveUp(reason));
    const timer = setInterval(() => {
      this.#mesh.check();
      this.#play.check();
      this.#clock.check();
    }, CHECK_MS);
    this.#closing.signal.addEventListener('abort', () => clearInterval(timer));
    signal?.addEventListener('abort', () => this.#giveUp(signal.reason), {
      signal: this.#closing.signal,
    });
  }

  /** Vue leaves an object with a tag unwrapped. A proxy would hide private fields. */
  get [Symbol.toStringTag](): string {
    return 'Room';
  }

  get id(): string {
    return this.#mesh.self.id;
  }

  /** A server of release 1.1 does not say, and then it is the end of the URL. */
  get name(): string {
    const { room, url } = this.#signalling;
    return room?.name ?? decodeURIComponent(url.pathname.split('/').at(-1)!);
  }

  get code(): string | undefined {
    return this.#signalling.room?.code;
  }

  get labels(): Labels {
    return this.#signalling.room?.labels ?? {};
  }

  get data(): PlayerData {
    return this.#mesh.self.data;
  }

  get players(): ReadonlyMap<string, Player> {
    return this.#mesh.roster.players;
  }

  get isPlaying(): boolean {
    return this.#play.isPlaying;
  }

  readonly setData = async (data: PlayerData): Promise<void> => {
    if (this.#left) throw closedError('room');
    await this.#ownData.set(copyData(data));
  };

  readonly now = (): number => this.#clock.now();

  readonly addTrack = (track: MediaStreamTrack): void => {
    if (this.game.closed) throw closedError();
    const { tracks } = this.#mesh;
    const { server } = this.game;
    if (server && !this.#hasVoice)
      throw new GameStateError(
        'invalid-value',
        'A room whose server runs the game takes no tracks, unless that has voice: true',
      );
    if (
      !globalThis.MediaStreamTrack ||
      !(track instanceof MediaStreamTrack) ||
      track.readyState === 'ended'
    )
      throw badValue('track', 'a live MediaStreamTrack, as from stream.getTracks()', track);
    for (const each of server ? tracks : []) if (each.readyState === 'ended') tracks.delete(each);
    if (server && (track.kind !== 'audio' || (tracks.size && !tracks.has(track))))
      throw badValue('track', "the only audio track, in a server's room", track);
    tracks.add(track);
    this.#mesh.updateTracks();
  };

  readonly removeTrack = (track: MediaStreamTrack): void => {
    if (this.#mesh.tracks.delete(track)) this.#mesh.updateTracks();
  };

  readonly on: Room['on'] = (type, listener) => {
    if (!EVENT_TYPES.includes(type))
      throw badValue('type', `one of ${EVENT_TYPES.join(', ')} (others are the game's)`, type);
    const tell = listener as (event: RoomEvent) => void;
    if (type === 'play' && this.isPlaying) tell(this.#play.event);
    if (type === 'playerJoined')
      for (const player of [...this.players.values()]) tell({ type, player });
    // A page often waits for the microphone first, and by then the others' tracks have come.
    const { players, roster } = this.#mesh;
    if (type === 'track')
      for (const player of [...players.values(), ...roster.speakers.values()])
        for (const track of player.tracks.all) tell({ type, player, track });
    for (const player of players.values())
      if (type === 'transport' && player.transport !== 'rtp') tell(player.transportEvent);
    return this.#hub.on(type, tell);
  };

  readonly leave = (): Promise<void> => (this.#left ??= this.#leave());

  async #leave(): Promise<void> {
    this.#closing.abort();
    this.#ownData.close(closedError('room'));
    const closing = this.game.close();
    const keepsPlace = !!this.game.server || !!this.#signalling.room?.keepsPlaces;
    if (!this.#isPageUnloading) this.#signalling.forgetRoom();
    // The last packets may need the socket. A server keeps a place through a reload.
    if (this.#isPageUnloading || !this.#mesh.players.size)
      this.#signalling.close({ mayReturn: this.#isPageUnloading && keepsPlace });
    else {
      const closeSocket = (): void => this.#signalling.close();
      globalThis.addEventListener?.('pagehide', closeSocket);
      await this.#signalling.closeAfter(closing);
      globalThis.removeEventListener?.('pagehide', closeSocket);
    }
    await closing;
    await this.#mesh.close();
    this.#setStatus('closed');
    this.#hub.close(closedError());
  }

  #receive(message: FromServer): void {
    if (message.type === 'dismissed')
      return this.#dismiss(new GameStateError(message.code, message.message));
    if (this.#left) return;
    const obstacle = message.type === 'welcome' && this.#obstacleIn(message);
    if (obstacle) return this.#dismiss(obstacle);
    if (message.type === 'pong' && message.time !== undefined)
      return this.#clock.noteReading(message.sentAt!, message.time);
    if (message.type === 'dataSet') {
      this.#mesh.self.data = message.data;
      this.onOwnData?.();
      return this.#ownData.noteAnswer(message.refusal);
    }
    if (message.type === 'welcome') {
      if (message.times) this.#clock.noteWelcome(this.#signalling.joinedAt, message.times);
      this.#ownData.noteWelcome(!!message.times);
      const server = message.others.find(({ isServer }) => isServer);
      this.game.server = server?.id;
      this.#hasVoice = !!server?.hasVoice;
      if (server) this.#play.noteWelcome(server);
    }
    // A listener may have left the room.
    if (this.#left) return;
    this.#mesh.handle(message);
    if (message.type !== 'welcome') return;
    this.#lastRefusal = undefined;
    this.#setStatus('connected');
    this.#joining?.resolve(this);
    this.#joining = undefined;
  }

  #obstacleIn({ self, others, room }: Welcome): GameStateError | undefined {
    if (self.address === undefined && !canCall(this.#mesh.platform, others[0]?.isServer))
      return new GameStateError('unsupported-browser', NO_RELAY);
    if (room || !this.#signalling.credentials.wish) return undefined;
    return new GameStateError('unsupported-version', NO_WISHES);
  }

  #dismiss(error: GameStateError): void {
    this.#signalling.close();
    if (this.#joining) return this.#giveUp(error);
    setTimeout(() => {
      if (this.#left) return;
      this.onDismissal?.(error);
      this.#emit({ type: 'error', error });
      void this.leave();
    }, LAST_MESSAGES_MS);
  }

  #goOffline(error: GameStateError): void {
    if (this.#joining) return this.#giveUp(error);
    if (this.#left) return;
    if (FINAL_REFUSALS.includes(error.code)) return this.#dismiss(error);
    this.#mesh.suspend();
    this.#setStatus('reconnecting');
    // The status says that the server is out of reach. A refusal is more than that, and is told once.
    if (error.code === 'server-unreachable' || error.message === this.#lastRefusal) return;
    this.#lastRefusal = error.message;
    this.#emit({ type: 'error', error });
  }

  #giveUp(reason: unknown): void {
    this.#joining?.reject(reason);
    void this.leave();
  }

  #setStatus(status: RoomStatus): void {
    if (status === this.status) return;
    this.status = status;
    this.#emit({ type: 'status', status });
    this.#play.review();
  }

  #emit(event: RoomEvent): void {
    if (event.type === 'error') {
      if (!this.#hub.isHeard('error')) return this.game.report(event.error);
      this.game.monitor?.error(event.error, event.player?.id);
    }
    this.#hub.emit(event);
  }
}
