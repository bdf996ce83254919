export * from './slim/index.js';
// In place of the slim entry's, which has no worker built in.
export { GameState } from './facade/game-state-with-worker.js';
