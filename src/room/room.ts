import type { GameStateError } from '../codec/error.js';
import type { KnownObject } from '../codec/options.js';
import type { TypeDefinition } from '../codec/type-definition.js';
import type { GameState, GameStateOptions } from '../facade/game-state.js';
import type { Link } from '../facade/link.js';
import type { Transport } from '../replication/index.js';
import type { Labels, NewRoom } from './listing.js';
import type { PlayerData } from './protocol.js';
import type { TransportReason } from './transport-reason.js';

/** The options of a `GameState`, and those of the room. */
export interface JoinOptions<D extends TypeDefinition = never> extends GameStateOptions<D> {
  /** Joins the fullest open room that has these labels, or makes one. The URL then has no room's name. */
  match?: Labels;
  /** Joins the private room that has this code. The URL then has no room's name. */
  code?: string;
  /**
   * How the room starts out if this join makes it. If the URL has no room's name, it always makes one.
   * With `false`, it joins only a room that exists.
   */
  create?: NewRoom | false;
  /** What the others learn about us, such as `{ name: 'Ada' }`. Up to 4 kB of JSON. */
  data?: PlayerData;
  /** For the server's `admit` hook alone. A function is asked again at each reconnect. */
  token?: string | (() => string | Promise<string>);
  /** STUN and TURN servers, besides those that the room server names. */
  iceServers?: RTCIceServer[];
  /** `'relay'` uses only TURN, and so hides our address from other players. Default `'all'`. */
  iceTransportPolicy?: RTCIceTransportPolicy;
  /** The most that state may take to each player, in bits per second. Default 1,000,000. */
  maxBitrate?: number;
  /** Sends a player only the objects for which this is true. It is asked at each `publish`. */
  interest?: (object: KnownObject<D>, player: Player<D>) => boolean;
  /** Aborting gives up the join, or leaves the room once in it. */
  signal?: AbortSignal;
}

/** While `'reconnecting'` to the server, direct links play on, but no one new can be met. */
export type RoomStatus = 'connected' | 'reconnecting' | 'closed';

/** Someone else in the room. */
export interface Player<D extends TypeDefinition = never> {
  /** The same as the `peer.id` of its events in the game. */
  readonly id: string;
  /** It is the server that runs the game, and no person. */
  readonly isServer: boolean;
  /** What it joined with or has set since, or what the server's hook put in place of that. */
  readonly data: PlayerData;
  /** The tracks that it sends now. */
  readonly stream: MediaStream;
  /** The game's link to it. A call that has to be made afresh may have a new one. */
  readonly link: Link<D>;
  /** What the game's packets travel in. */
  readonly transport: Transport;
  /** Why that is not RTP. */
  readonly transportReason: TransportReason | undefined;
}

export type RoomEvent<D extends TypeDefinition = never> =
  | { type: 'status'; status: RoomStatus }
  /**
   * `isPlaying` has changed. With `isNewSeat`, the server knows nothing of our earlier play: our seat
   * ran out, or with `isNewGame` too, the game is another, as after a restart.
   */
  | { type: 'play'; isPlaying: boolean; isNewSeat: boolean; isNewGame: boolean }
  /** It is in `players` now, or is no longer. */
  | { type: 'playerJoined'; player: Player<D> }
  | { type: 'playerLeft'; player: Player<D> }
  /** Another player's `data` has changed. */
  | { type: 'data'; player: Player<D>; previous: PlayerData }
  | { type: 'track'; player: Player<D>; track: MediaStreamTrack }
  | { type: 'trackEnded'; player: Player<D>; track: MediaStreamTrack }
  /** A player's transport has changed, or the reason for it. `detail` gives the likely cause in words. */
  | {
      type: 'transport';
      player: Player<D>;
      transport: Transport;
      reason: TransportReason | undefined;
      detail: string;
    }
  /** With no listener here, it is an `error` event of the game. */
  | { type: 'error'; error: GameStateError; player?: Player<D> };

/** A place in a room. Its methods work when taken off it, as in `const { game, leave } = room`. */
export interface Room<D extends TypeDefinition = never> {
  /** Connected to everyone in the room, now and later. Closing it leaves the room. */
  readonly game: GameState<D>;
  /** Added to the server's URL, it leads a friend here. */
  readonly name: string;
  /** What a friend passes as `code`. Only a private room has one. */
  readonly code: string | undefined;
  /** As they were when we joined, or last reconnected. */
  readonly labels: Labels;
  /** Our `peer.id` in everyone else's game. */
  readonly id: string;
  /** Our `data`, as the others see it. */
  readonly data: PlayerData;
  readonly status: RoomStatus;
  /** With a server's game, whether its state is arriving. Otherwise, whether we reach the server or any player. */
  readonly isPlaying: boolean;
  /**
   * The others, by id. Each is here from before its `join` event in the game until after its `leave`.
   * In a server's room that is the server alone, unless it has `listPlayers`.
   */
  readonly players: ReadonlyMap<string, Player<D>>;
  /**
   * Replaces our `data`, and resolves once the server has taken it. That waits through an outage. It
   * rejects with `data-refused` if the server's `admit` hook says no.
   */
  setData(data: PlayerData): Promise<void>;
  /** The room server's `Date.now()`, which is the same for every player and never runs backwards. */
  now(): number;
  /** Sends a microphone, a camera or a screen to everyone, now and later. A game server with `voice` takes one microphone. */
  addTrack(track: MediaStreamTrack): void;
  /** Stops sending it. The track itself is not stopped. */
  removeTrack(track: MediaStreamTrack): void;
  /** Returns a function that unsubscribes. A `'play'`, `'playerJoined'`, `'transport'` or `'track'` listener is also told of what has happened already. */
  on<N extends RoomEvent['type']>(
    type: N,
    listener: (event: Extract<RoomEvent<D>, { type: N }>) => void,
  ): () => void;
  /** Delivers the last state and messages, for up to 2 s, and closes the game and every connection. */
  leave(): Promise<void>;
}
