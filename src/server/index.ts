export type { Admission, JoinRequest } from './admission.js';
export { serveRooms, type RoomServer, type ServeOptions } from './serve-rooms.js';
