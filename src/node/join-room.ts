import { WebSocket as NodeSocket } from 'ws';
import type { TypeDefinition } from '../codec/type-definition.js';
import { checkJoinOptions, enterRoom } from '../room/enter-room.js';
import { askForRooms } from '../room/list-rooms.js';
import type { RoomInfo, RoomQuery } from '../room/listing.js';
import type { Platform } from '../room/platform.js';
import { roomUrlOf } from '../room/room-url.js';
import type { JoinOptions, Room } from '../room/room.js';
import type { Library } from '../server/webrtc/udp-port.js';
import { Answerer } from './answerer.js';
import { NodeGame } from './node-game.js';
import type { NodeLink } from './node-link.js';

let loading: Promise<Library | undefined> | undefined;

/** Nothing if node-datachannel is not installed. */
export function findLibrary(): Promise<Library | undefined> {
  return (loading ??= import('node-datachannel').catch(() => undefined));
}

function openSocket(url: URL): WebSocket {
  const socket = new NodeSocket(url, { perMessageDeflate: false });
  // Each error is followed by a close.
  socket.on('error', () => undefined);
  return socket as unknown as WebSocket;
}

export function platformOf(library: Library | undefined): Platform<NodeGame, NodeLink> {
  return {
    openSocket,
    callsWith: () => (library ? 'a server' : 'no one'),
    playsSound: false,
    createGame: (options) => new NodeGame(options),
    openLink: (game, settings) => game.openLink(settings),
    keepCalling: (server, context, owner) => new Answerer(library!, server, context, owner),
  };
}

export async function joinRoom<D extends TypeDefinition = never>(
  url: string | URL,
  options: JoinOptions<D> = {},
): Promise<Room<D>> {
  const untyped = { ...options } as unknown as JoinOptions;
  const address = roomUrlOf(url);
  checkJoinOptions(untyped);
  return (await enterRoom(address, untyped, platformOf(await findLibrary()))) as unknown as Room<D>;
}

export function listRooms(url: string | URL, query: RoomQuery = {}): Promise<RoomInfo[]> {
  return askForRooms(url, query, openSocket);
}
