export type { Transport } from '../replication/index.js';
export type { TransportReason } from '../room/transport-reason.js';
export type { Labels, NewRoom, RoomInfo, RoomQuery } from '../room/listing.js';
export type { RedisOptions } from './cluster/join-cluster.js';
export type { RoomChanges } from './finding/room-entry.js';
export type { IceServer, PlayerData } from '../room/protocol.js';
export type { TickEvent } from '../session/ticker.js';
export type { Admission, AdmitHook, JoinRequest } from './admission.js';
export type { Point } from './game/grid.js';
export { nearby, type InterestFunction, type NearbyOptions } from './game/nearby.js';
export type { SeatedPlayer } from './game/player-link.js';
export type {
  ServerEvent,
  ServerGame,
  ServerGameOptions,
  TimedServerEvent,
} from './game/server-game.js';
export type { IceServersHook, IssuedIceServers, TurnOptions } from './ice-servers.js';
export type { UdpPortOptions } from './webrtc/udp-port.js';
export type { RoomServerOptions } from './options.js';
export { serveRooms, type RoomServer } from './serve-rooms.js';
export { folderStore, redisStore } from './store/stores.js';
export type { Store } from '../world/store.js';
