import InlineWorker from '../../worker/main.ts?worker&inline';
import type { TypeDefinition } from '../codec/type-definition.js';
import { GameState as SlimGameState } from './game-state.js';

/**
 * A `GameState` that needs no `worker` option. The worker's source is over half of the SDK, and only
 * this file imports it, so an app that serves its own worker can leave it out.
 */
export class GameState<D extends TypeDefinition = never> extends SlimGameState<D> {
  /** @internal */
  protected static override readonly BuiltInWorker = InlineWorker;
}
