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
  /**
   * Joins the fullest open room that has all of these labels, or else makes a listed one. The URL
   * then has no room's name. Give only one of `match`, `code` and `create`.
   */
  match?: Labels;
  /**
   * Joins the private room that has this code. Case, spaces and dashes do not matter. The URL then
   * has no room's name.
   */
  code?: string;
  /**
   * How the room starts out if this join makes it. If the URL has no room's name, it always makes
   * one, with a random name. With `false`, it joins only a room that exists.
   */
  create?: NewRoom | false;
  /**
   * What the others learn about us, such as `{ name: 'Ada' }`. Up to 4,096 bytes as JSON. Default
   * `{}`.
   */
  data?: PlayerData;
  /**
   * Up to 8,192 bytes that only the server's `admit` hook sees. A function is called again at each
   * reconnect and `setData`, so pass one if your tokens expire.
   */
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

/**
 * Someone else in the room. With a game server, another player's `link` and `transport` are the
 * server's.
 */
export interface Player<D extends TypeDefinition = never> {
  /** The same as the `peer.id` of its events in the game. */
  readonly id: string;
  /** It is the server that runs the game, and no person. */
  readonly isServer: boolean;
  /** What it joined with or has set since, or what the server's hook put in place of that. */
  readonly data: PlayerData;
  /** The tracks that it sends now. */
  readonly stream: MediaStream;
  /**
   * The game's link to it. A new connection may have a new one, and closing it only makes the room
   * reconnect.
   */
  readonly link: Link<D>;
  /** What the game's packets travel in. */
  readonly transport: Transport;
  /** Why that is not RTP. */
  readonly transportReason: TransportReason | undefined;
}

/** What `room.on` listens for. */
export type RoomEvent<D extends TypeDefinition = never> =
  | {
      /** The state of the WebSocket has changed. */
      type: 'status';
      /** What `room.status` is now. */
      status: RoomStatus;
    }
  | {
      /** Play has begun, stopped or resumed. */
      type: 'play';
      /** What `room.isPlaying` is now. */
      isPlaying: boolean;
      /** Play has resumed on a server that has forgotten this player. False the first time. */
      isNewSeat: boolean;
      /**
       * The game itself is another, as after a restart. A `SharedWorld` is already rid of the old
       * game's objects. False the first time.
       */
      isNewGame: boolean;
    }
  | {
      /** A player has been added to `room.players`. */
      type: 'playerJoined';
      /** The newcomer, whose state may not have arrived yet. */
      player: Player<D>;
    }
  | {
      /** A player has been taken out of `room.players`. */
      type: 'playerLeft';
      /** The player as it last was. */
      player: Player<D>;
    }
  | {
      /** Another player's data has changed. */
      type: 'data';
      /** The player, with its new `data`. */
      player: Player<D>;
      /** The data that it had before. */
      previous: PlayerData;
    }
  | {
      /** A player has started to send a track. */
      type: 'track';
      /** The sender. */
      player: Player<D>;
      /** Its audio or video, which the room does not play for you. */
      track: MediaStreamTrack;
    }
  | {
      /** A player has removed a track, or has left. */
      type: 'trackEnded';
      /** The sender. */
      player: Player<D>;
      /** The same object as in the `track` event. */
      track: MediaStreamTrack;
    }
  | {
      /** A player's transport has changed, or the reason for it. */
      type: 'transport';
      /** The other end. With a game server, that is the server. */
      player: Player<D>;
      /** What the game's packets travel in now. */
      transport: Transport;
      /** Why that is not RTP. */
      reason: TransportReason | undefined;
      /** A sentence that gives the likely cause. */
      detail: string;
    }
  | {
      /** Something has failed. If the room has no listener for this, the game emits it instead. */
      type: 'error';
      /** The failure, with its `code`. */
      error: GameStateError;
      /** The player that it concerns, if there is one. */
      player?: Player<D>;
    };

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
  /** The state of the WebSocket alone. `isPlaying` says whether the game goes on. */
  readonly status: RoomStatus;
  /**
   * With a game server, it becomes true shortly after `joinRoom` has resolved, and false when no
   * state has come for about 2 s. In a mesh, it is true while we reach the room server or any
   * player.
   */
  readonly isPlaying: boolean;
  /**
   * The others, by id. Each is here from before its `join` event in the game until after its
   * `leave`, though a page that reloads can replace its entry sooner. With a game server this holds
   * the server alone, unless that has `listPlayers`.
   */
  readonly players: ReadonlyMap<string, Player<D>>;
  /**
   * Replaces all of our `data`, and resolves once the server has taken it. That waits through an
   * outage. The server takes five changes a second. Of calls that have to wait, only the last is
   * sent, and all share its outcome. The data outlasts a reconnect, but not a reload.
   *
   * It rejects with `data-refused` if the server's `admit` hook says no or takes over 10 s, and the
   * old data then stays. A server of release 1.1 gives `unsupported-version`.
   */
  setData(data: PlayerData): Promise<void>;
  /**
   * The room server's `Date.now()`, which is the same for every player, never runs backwards, and
   * runs on while the server is down. It is measured nine times at each join, and then every 5 s.
   * Its error is at most half of the quickest round trip, and a few milliseconds on a path that is
   * equally long both ways. With a server of release 1.1, it is the page's own clock.
   */
  now(): number;
  /**
   * Sends a microphone, a camera or a screen to everyone, now and later, until the track is removed
   * or stopped. To mute it, set `track.enabled = false`. A game server takes one audio track if it
   * has `voice`, and otherwise this throws `invalid-value`.
   */
  addTrack(track: MediaStreamTrack): void;
  /** Stops sending it. The track itself is not stopped. */
  removeTrack(track: MediaStreamTrack): void;
  /**
   * Listens for a `RoomEvent`, and returns a function that unsubscribes. A new listener is told at
   * once of what holds already: `play` if we are playing, `playerJoined` for each player, `track`
   * for each track, and `transport` for each player who is not on RTP.
   */
  on<N extends RoomEvent['type']>(
    type: N,
    listener: (event: Extract<RoomEvent<D>, { type: N }>) => void,
  ): () => void;
  /**
   * Leaves for good. It delivers the last state and messages, for up to 2 s, tells the others, and
   * closes the game and every connection.
   */
  leave(): Promise<void>;
}
