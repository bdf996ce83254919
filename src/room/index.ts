export { joinRoom } from './join-room.js';
export type { PlayerData } from './protocol.js';
export type { JoinOptions, Player, Room, RoomEvent } from './room.js';
