import type { Room } from 'livekit-client';
import { badValue } from '../codec/error.js';
import type { TypeDefinition } from '../codec/type-definition.js';
import { GameState } from '../facade/game-state.js';
import type { Link, LinkOptions } from '../facade/link.js';
import { isInternal } from '../common/internal-types.js';
import type { TypeName } from '../session/peer.js';
import type { Unwrapped } from '../session/session.js';
import { checkClient } from './internals.js';
import { RoomLink } from './room-link.js';

/** For `connectLiveKit`. `maxBitrate` and `interest` apply to the whole room. */
export interface LiveKitOptions<D extends TypeDefinition = never> extends Omit<
  LinkOptions<D>,
  'peer'
> {
  /**
   * The types whose objects also reach players who have left us out, such as a rough position by
   * which they choose. Give every player the same list, and publish these seldom: each change is
   * sent up to twelve times in 2 s.
   */
  roomWide?: readonly TypeName<D>[];
}

/**
 * A game's link to everyone in a LiveKit room. It lasts until it or the game is closed, through any
 * number of connections. `transport` is `'data-channel'` while our state, or that of a player whom
 * we receive, takes LiveKit's lossy data packets in place of RTP.
 */
export interface LiveKitLink<D extends TypeDefinition = never> extends Link<D> {
  /**
   * Receives the state of these identities only, or again of `'all'`. The other players stay peers:
   * their own objects are removed here, and messages and shared objects work as before.
   * It is cheap enough to call in every frame.
   */
  receiveFrom(identities: Iterable<string> | 'all'): void;
}

const links = new WeakMap<Room, RoomLink>();

/**
 * Plays a game in a LiveKit room, where each peer's id is its identity. Call it before
 * `room.connect`. Throws `unsupported-version` for a livekit-client that it does not fit.
 * A `Room` can have one open link at a time.
 */
export function connectLiveKit<D extends TypeDefinition = never>(
  game: GameState<D> | Unwrapped<D>,
  room: Room,
  options?: LiveKitOptions<NoInfer<D>>,
): LiveKitLink<D>;
export function connectLiveKit(game: unknown, room: Room, options: object = {}): LiveKitLink {
  const { maxBitrate, interest, roomWide = [] } = options as LiveKitOptions;
  if (!(game instanceof GameState)) throw badValue('game', 'a GameState', game);
  if (typeof room?.connect !== 'function' || !room.localParticipant)
    throw badValue('room', 'a Room of livekit-client', room);
  if (links.get(room)?.closed === false)
    throw badValue('room', 'without a game. Close the other link first', room);
  if (!Array.isArray(roomWide)) throw badValue('roomWide', 'an array of type names', roomWide);
  for (const type of roomWide as string[]) {
    const layout = game.catalog.byName.get(type);
    if (!layout?.tag || layout.isMessage || isInternal(type))
      throw badValue('roomWide', 'names of object types', type);
  }
  checkClient(room);

  const link = game.addLink(
    (parts, id) => new RoomLink(parts, id, room, { maxBitrate, interest }, [...roomWide]),
  );
  links.set(room, link);
  return link;
}
