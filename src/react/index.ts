export type { JoinState, Register, RegisteredTypes } from './membership.js';
export { RoomProvider, type RoomProviderProps } from './provider.js';
export {
  useMessage,
  usePlayers,
  useRoom,
  useRooms,
  useRoomStatus,
  type PlayerEntry,
} from './room-hooks.js';
export { useVoice } from './use-voice.js';
export { useMotion, useSharedObject, useSharedObjects, useWorld } from './world-hooks.js';
