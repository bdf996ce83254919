import type { TypeDefinition } from '../codec/type-definition.js';
import { BuiltInWorker } from './built-in-worker.js';
import { GameState as SlimGameState, type GameStateOptions } from './game-state.js';

/** The main entry's `GameState`, which needs no `worker` option. */
export class GameState<D extends TypeDefinition = never> extends SlimGameState<D> {
  /** @internal */
  constructor(options: GameStateOptions<D> = {}) {
    super({ ...options, worker: options.worker || (BuiltInWorker as unknown as Worker) });
  }

  /** A room's game is of the slim class, and counts too. An app's own subclass keeps the usual rule. */
  static override [Symbol.hasInstance](value: unknown): boolean {
    return this === GameState ? value instanceof SlimGameState : super[Symbol.hasInstance](value);
  }
}
