import { GameStateError } from '../codec/error.js';
import { checkQuery, type RoomInfo, type RoomQuery } from './listing.js';
import { parseRecord, type FromServer, type ToServer } from './protocol.js';
import { roomUrlOf } from './room-url.js';
import { unreachable } from './signalling.js';

const TIMEOUT_MS = 10_000;

/**
 * The listed rooms of the server at a URL such as `ws://localhost:8080`, in order of name. Anyone
 * may ask, since `admit` is not called. It rejects with `server-unreachable` if the server does not
 * answer within 10 s, or is of release 1.1.
 */
export function listRooms(url: string | URL, query: RoomQuery = {}): Promise<RoomInfo[]> {
  return askForRooms(url, query, (address) => new WebSocket(address));
}

/** It goes over a WebSocket, and so passes the same proxies and checks as a join. */
export async function askForRooms(
  url: string | URL,
  query: RoomQuery,
  openSocket: (url: URL) => WebSocket,
): Promise<RoomInfo[]> {
  const request: ToServer = { type: 'list', query: checkQuery(query) };
  const address = roomUrlOf(url);
  let socket: WebSocket | undefined;
  let timer: ReturnType<typeof setTimeout> | undefined;
  const answer = await new Promise<FromServer | undefined>((resolve) => {
    timer = setTimeout(() => resolve(undefined), TIMEOUT_MS);
    socket = openSocket(address);
    socket.onopen = () => socket!.send(JSON.stringify(request));
    socket.onmessage = ({ data }) => resolve(parseRecord(String(data)) as FromServer | undefined);
    socket.onclose = () => resolve(undefined);
  }).catch(() => undefined);
  clearTimeout(timer);
  socket?.close();
  if (answer?.type === 'rooms') return answer.rooms;
  if (answer?.type === 'refused') throw new GameStateError(answer.code, answer.message);
  throw unreachable(address, 'cannot be reached, or is too old to list rooms');
}
