// What a page and the room server say to each other: JSON, one object in each WebSocket text message.
// A binary message is an address of two bytes, and then a frame of a link's `SocketPath`.
// Both ends skip types and fields that they do not know. src/room/README.md describes the exchange.

import type { ErrorCode } from '../codec/error.js';
import type { Labels, RoomInfo, RoomQuery, RoomWish } from './listing.js';

export const SIGNALLING_VERSION = 1;

/** The `peer.id` of a server that runs the game. */
export const SERVER_ID = 'server';

/** In a game server's offer, the line for a page's microphone. Those for the others' voices follow it. */
export const MICROPHONE_MID = 2;

/** A little JSON about one player, such as a name. */
export type PlayerData = Readonly<Record<string, unknown>>;

/** The browser's `RTCIceServer`, for programs that have no DOM types. */
export interface IceServer {
  /** Such as `'stun:stun.example:3478'`. Each string holds one URL. */
  urls: string | string[];
  /** The user name for a TURN server. */
  username?: string;
  /** The password for a TURN server. */
  credential?: string;
}

/** A player, as the server announces it. */
export interface Presence {
  id: string;
  /** Random for each call of `joinRoom`. It tells a page that reloaded from one that only reconnected. */
  visit: string;
  data: PlayerData;
  /** It is the server, which runs the game. It makes the calls, and is the only other one there. */
  isServer?: boolean;
  /** From a server: random for each game of a room. */
  game?: string;
  /** From a server: for how long a player may be silent, and keep its seat. */
  seatMs?: number;
  /** From a server: it forwards voice. */
  hasVoice?: boolean;
  /** Names it in binary messages. Absent if packets cannot reach it by the socket. */
  address?: number;
  /** It cannot be called: a browser with no WebRTC, or a server with no UDP. */
  isSocketOnly?: boolean;
}

export interface Join {
  type: 'join';
  version: number;
  /** Only this tab and the server know it. The player's id is a hash of it. */
  secret: string;
  visit: string;
  data: PlayerData;
  token?: string;
  /** The page reads binary messages. */
  takesPackets?: boolean;
  isSocketOnly?: boolean;
  /** It takes a server's call, but no other player's. */
  isSocketOnlyInMesh?: boolean;
  /** It takes a game server's lines for voice. */
  takesVoice?: boolean;
  wish?: RoomWish;
  /** With a wish: the room that it was in when it reloaded, or with `isReconnect`, that it is still in. */
  lastRoom?: string;
  isReconnect?: boolean;
}

/** A `signal` is text that the server passes on unread. */
export type ToServer =
  | Join
  /** In place of a join. The socket closes after the answer. */
  | { type: 'list'; query: Required<RoomQuery> }
  | { type: 'signal'; to: string; signal: string }
  /** With `sentAt`, on the page's clock, the pong has the server's time. */
  | { type: 'ping'; sentAt?: number }
  /** A page sends the next only once this has been answered. */
  | { type: 'setData'; data: PlayerData; token?: string };

/** A player in a server's room, as the other pages know it. */
export type Listed = Pick<Presence, 'id' | 'data'>;

export interface Welcome {
  type: 'welcome';
  self: Presence;
  others: Presence[];
  iceServers: IceServer[];
  /** What the server relays from one player to another, in bits per second. Absent if it does not. */
  relayBitrate?: number;
  /** It answers an HTTP request whose query has `PROBE`. */
  answersProbes?: boolean;
  /** The server's `Date.now()` when it had the join, and when it sent this. Absent if it has no clock and no `setData`. */
  times?: [joinedAt: number, sentAt: number];
  /** The other players of a server's game, if it lists them. */
  listed?: Listed[];
  /** Absent from a server that knows no wishes. With `keepsPlaces`, a page that reloads finds its place kept. */
  room?: { name: string; labels: Labels; code?: string; keepsPlaces: boolean };
}

export const PROBE = 'gamestate-rtp-probe';

export const ADDRESS_BYTES = 2;

/** From a page, the address is the recipient's. From the server, it is the sender's. */
export function writeAddressed(address: number, frame: Uint8Array): Uint8Array<ArrayBuffer> {
  const message = new Uint8Array(ADDRESS_BYTES + frame.length);
  message[0] = address >> 8;
  message[1] = address;
  message.set(frame, ADDRESS_BYTES);
  return message;
}

export function readAddressed<Bytes extends ArrayBufferLike>(
  message: Uint8Array<Bytes>,
): [address: number, frame: Uint8Array<Bytes>] {
  return [(message[0]! << 8) | message[1]!, message.subarray(ADDRESS_BYTES)];
}

export type FromServer =
  | Welcome
  | { type: 'rooms'; rooms: RoomInfo[] }
  | { type: 'joined'; player: Presence }
  /** It closed its socket on purpose. */
  | { type: 'left'; id: string }
  /** Its socket broke. It may still be playing, and may come back. */
  | { type: 'dropped'; id: string }
  | { type: 'signal'; from: string; signal: string }
  /** Fresh TURN credentials. */
  | { type: 'iceServers'; iceServers: IceServer[] }
  | { type: 'pong'; sentAt?: number; time?: number }
  /** The answer to `setData`: the data that the player now has, or why it is as it was. */
  | { type: 'dataSet'; data: PlayerData; refusal?: string }
  /** Another player's data has changed, or in a server's room that player is new. */
  | ({ type: 'player' } & Listed)
  /** A player in a server's room has lost its seat. */
  | { type: 'unlisted'; id: string }
  /** Another tab is here with the same secret. The socket closes, and the page tries a new secret. */
  | { type: 'duplicate' }
  /** The server's game has removed us, or has ended. The socket closes, and the page stays away. */
  | { type: 'dismissed'; code: ErrorCode; message: string }
  /** The socket closes. */
  | { type: 'refused'; code: ErrorCode; message: string };

/** WebSocket close codes, from RFC 6455 section 7.4 and IANA's registry. */
export const Close = { normal: 1000, goingAway: 1001, refused: 1008, restart: 1012, stale: 4000 };

/** The most that a player's data and token may take, as UTF-8. */
export const MAX_DATA_BYTES = 4096;
export const MAX_TOKEN_BYTES = 8192;

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** Nothing, unless the text is a JSON object. */
export function parseRecord(text: string): Record<string, unknown> | undefined {
  try {
    const value: unknown = JSON.parse(text);
    return isRecord(value) ? value : undefined;
  } catch {
    return undefined;
  }
}

export function isPlayerData(value: unknown): value is PlayerData {
  try {
    const text = JSON.stringify(value);
    return text.startsWith('{') && new TextEncoder().encode(text).length <= MAX_DATA_BYTES;
  } catch {
    // It has a cycle or a bigint, is nested too deeply, or is no JSON value at all.
    return false;
  }
}
