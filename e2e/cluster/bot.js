import { joinRoom } from 'gamestate-rtp/room';
import { types } from './match.js';

export default async function play({ url }) {
  const room = await joinRoom(url, { types, match: { mode: 'four' } });
  let isOver = false;
  room.game.on('Over', () => (isOver = true));
  room.game.on('error', ({ error }) => isOver || console.log(`cut short: ${error.message}`));
  room.on('play', ({ isNewSeat }) => isNewSeat && console.log('cut short: a new seat'));
  return room;
}
