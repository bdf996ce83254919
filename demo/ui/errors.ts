import { BOT_ID, Id } from '../game/objects.js';
import { tidyName } from '../names.js';
import type { Room } from '../net/room.js';
import { forAWhile, warn } from './problems.js';

/** Shows the errors of a room and its game while they are true, with names in place of ids. */
export function showErrors(room: Room): void {
  const { game } = room;
  const nameOf = (id: string): string => {
    if (id === BOT_ID) return 'the bot';
    const { name } =
      game.peers.get(id)?.get('Profile', Id.profile) ?? room.mesh?.players.get(id)?.data ?? {};
    return (typeof name === 'string' && tidyName(name)) || 'someone';
  };
  const show = (error: Error, isTrue = forAWhile()): void => {
    // The SDK's messages are for developers, and name a player in one of these two ways.
    const text = error.message
      .replace(/\bplayer "([^"]+)"/gi, (_, id: string) => nameOf(id))
      .replace(/(?<=the link to )[^\s:]+/, nameOf)
      .replace(/^someone/, 'Someone');
    // What has ended the game stays true.
    warn(text, () => game.closed || isTrue());
  };
  room.onError?.(show);
  // A peer's bad packet is nothing that our player can act on. The debug overlay lists it.
  game.on('error', ({ error, peer }) => peer || show(error));
}
