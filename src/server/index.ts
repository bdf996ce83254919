export type { Admission, JoinRequest } from './admission.js';
export type { SeatedPlayer } from './game/player-link.js';
export type { ServerEvent, ServerGame } from './game/server-game.js';
export { serveRooms, type RoomServer, type ServeOptions } from './serve-rooms.js';
