export type { Transport } from '../replication/index.js';
export type { TransportReason } from '../room/transport-reason.js';
export type { JoinRequest } from './admission.js';
export { nearby, type NearbyOptions } from './game/nearby.js';
export type { SeatedPlayer } from './game/player-link.js';
export type { ServerEvent, ServerGame } from './game/server-game.js';
export { serveRooms, type RoomServer, type RoomServerOptions } from './serve-rooms.js';
