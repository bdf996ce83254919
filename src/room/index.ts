export { joinRoom } from './join-room.js';
export { listRooms } from './list-rooms.js';
export type { Labels, NewRoom, RoomInfo, RoomQuery } from './listing.js';
export type { PlayerData } from './protocol.js';
export type { Transport } from '../replication/index.js';
export type { TransportReason } from './transport-reason.js';
export type { JoinOptions, Player, Room, RoomEvent, RoomStatus } from './room.js';
