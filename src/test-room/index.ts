export {
  createTestRoom,
  type TestPlayer,
  type TestRoom,
  type TestRoomOptions,
} from './test-room.js';
