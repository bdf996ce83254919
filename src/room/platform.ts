import type { Link, LinkOptions } from '../facade/link.js';
import type { GameState } from '../facade/game-state.js';
import type { SocketSettings, SocketStatus } from '../replication/index.js';
import type { Session } from '../session/session.js';
import type { Presence } from './protocol.js';
import type { JoinOptions } from './room.js';
import type { Signal } from './signal-stream.js';
import type { Signalling, SocketOpener } from './signalling.js';
import type { DirectPath } from './transport-reason.js';

/** What a room needs of its game. */
export type RoomGame = Session &
  Pick<GameState, 'close'> & {
    /** The room's server has given us a seat, which it keeps through so much silence. */
    takeSeat(server: string, seatMs: number | undefined): void;
  };

/** The game's link to one player. With a socket to fall back on, it outlasts any number of calls. */
export interface RoomLink extends Link {
  /** Absent if it has no socket. */
  readonly socket?: SocketStatus;
  /** Present while it is on a call. */
  readonly connection?: object;
  setSocketOpen(isOpen: boolean): void;
  receiveFrame(bytes: Uint8Array<ArrayBuffer>): void;
  /** Whether packets have come by its call since this was last asked. Even an idle game sends one a second. */
  isHeardDirectly(): Promise<boolean>;
}

export interface RoomLinkSettings {
  options: LinkOptions & { peer: string };
  socket: SocketSettings | undefined;
  sendFrame(frame: Uint8Array): void;
  /** Its transport or its socket's status has changed. */
  changed(): void;
}

/** What calls need of the room. */
export interface CallContext {
  readonly game: { readonly timeoutMs: number };
  readonly self: Presence;
  readonly signalling: Signalling;
  readonly configuration: RTCConfiguration;
  /** Ours, to be sent to everyone. */
  readonly tracks: ReadonlySet<MediaStreamTrack>;
  nextCallNumber(): number;
}

/** What calls need of the player whom they are with. */
export interface CallOwner<L extends RoomLink = RoomLink> {
  readonly direct: DirectPath;
  link(): L;
  /** Gives `move` the link that is to go on a new call's connection. */
  connect(move: (link: L) => void): void;
  setRemoteTracks(tracks: MediaStreamTrack[]): void;
  /** By player id, the voices that a server forwards. */
  setVoices(tracks: ReadonlyMap<string, MediaStreamTrack>): void;
  /** It should be checked without delay. */
  broke(): void;
  cannotCall(cause: unknown): void;
}

/** Keeps up a call with one visit of another player. */
export interface Calls {
  /** Why nothing arrives, most likely. */
  readonly cause: string;
  readonly hasFailedNegotiation: boolean;
  handleSignal(signal: Signal): void;
  /** Both of us are on the server again. */
  resume(): void;
  updateTracks(): void;
  noteHeard(now: number): void;
  /** To be called now and then, while signals can pass. */
  mend(now: number): void;
  close(): Promise<void>;
}

/** All that differs between a room in a page and one in Node. */
export interface Platform<
  Game extends RoomGame = RoomGame,
  L extends RoomLink = RoomLink,
> extends SocketOpener {
  readonly playsSound: boolean;
  createGame(options: JoinOptions): Game;
  openLink(game: Game, settings: RoomLinkSettings): L;
  keepCalling(other: Presence, context: CallContext, owner: CallOwner<L>): Calls;
}
