import { badValue, GameStateError } from '../codec/error.js';
import type { TypeDefinition } from '../codec/type-definition.js';
import type { GameState } from '../facade/game-state.js';
import type { Room } from '../room/room.js';
import { Overlay } from './overlay.js';

/** Where the overlay stands, and how it starts. */
export interface DebugOverlayOptions {
  /** An element to put it in. By default it floats over the top right corner of the page. */
  parent?: Element;
  /** Whether it starts as one line. By default it does where it floats over a small window. */
  folded?: boolean;
}

/** What `showDebugOverlay` has put in the page. */
export interface DebugOverlay {
  /** Removes it, and undoes its sliders. Leaving the room or closing the game does the same. */
  close(): void;
}

/**
 * Shows how a room or a game is doing: transport, round trip, loss, delay, bytes by type, corrections
 * and recent errors, with sliders for a bad network. It replaces any earlier overlay of that game.
 * For a game that has closed it shows nothing.
 */
export function showDebugOverlay<D extends TypeDefinition = never>(
  source: Room<D> | GameState<D>,
  options: DebugOverlayOptions = {},
): DebugOverlay {
  if (typeof document === 'undefined')
    throw new GameStateError('unsupported-browser', 'The debug overlay needs a page');
  const room = (source as Room | undefined)?.game ? (source as Room) : undefined;
  const game = room?.game ?? (source as GameState | undefined);
  if (!game?.openLinks) throw badValue('source', 'a room from joinRoom, or a GameState', source);
  if (typeof options !== 'object' || !options) throw badValue('options', 'an object', options);
  const { parent, folded } = options;
  // An element of another window is no instance of this one's `Element`.
  if (parent !== undefined && parent?.nodeType !== Node.ELEMENT_NODE)
    throw badValue('parent', 'an element', parent);
  if (folded !== undefined && typeof folded !== 'boolean')
    throw badValue('folded', 'true or false', folded);

  game.monitor?.close();
  const overlay = game.closed ? undefined : new Overlay(game, room, parent, folded);
  return { close: () => overlay?.close() };
}
