// How a physics game feels to one player, judged from what its page draws.

import { Picture } from '../picture.js';
import { Match } from './match.js';

const AXES = ['x', 'y', 'z'];
const distance = (a, b) => Math.hypot(...AXES.map((axis) => (a[axis] ?? 0) - (b[axis] ?? 0)));
export const quantile = (list, part) =>
  list.toSorted((a, b) => a - b)[Math.floor(part * (list.length - 1))] ?? 0;

/** From a car of 2.4 by 1.5 m to a ball of 2 m. Below 0, it has sunk in. */
function clearance({ position, rotation }, ball) {
  const isFlat = typeof rotation === 'number';
  const angle = isFlat ? rotation : -2 * Math.atan2(rotation.y, rotation.w);
  const [x, y, z] = AXES.map((axis) => (ball.position[axis] ?? 0) - (position[axis] ?? 0));
  const [across, up] = isFlat ? [y, 0] : [z, y];
  const local = [
    x * Math.cos(angle) + across * Math.sin(angle),
    across * Math.cos(angle) - x * Math.sin(angle),
    up,
  ];
  return (
    Math.hypot(...local.map((part, at) => Math.max(0, Math.abs(part) - (at ? 0.75 : 1.2)))) - 1
  );
}

/** Of the frames that a player drew: how deep its car was in the ball in each, and how many frames passed from its first touch until the ball moved. */
export function touchesOf({ frames, name }) {
  const pairs = frames
    .map((objects) => [
      objects.find(({ player }) => player === name),
      objects.find(({ type }) => type === 'Ball'),
    ])
    .filter(([car, ball]) => car && ball);
  const depths = pairs.map(([car, ball]) => -clearance(car, ball));
  const movedAt = pairs.findIndex(
    ([, { position }]) => distance(position, pairs[0][1].position) > 0.02,
  );
  const touchedAt = depths.findIndex((depth) => depth > -0.05);
  return { depths, delayInFrames: touchedAt < 0 || movedAt < 0 ? Infinity : movedAt - touchedAt };
}

/** Until `stop`, notes for each replay how far it has moved our own car, the ball, and the other car that it moved most. */
export function watchCorrections(player) {
  const { ease } = Picture.prototype;
  const sizes = { own: [], ball: [], others: [], stop: () => (Picture.prototype.ease = ease) };
  Picture.prototype.ease = function (before, after, time) {
    ease.call(this, before, after, time);
    if (this.runner.session !== player.page) return;
    const moved = (isWanted) =>
      Math.max(
        0,
        ...[...after]
          .filter(([key, each]) => isWanted(each) && before.has(key))
          .map(([key, { position }]) => distance(position, before.get(key).position)),
      );
    sizes.own.push(moved((each) => each.player === player.name));
    sizes.ball.push(moved((each) => each.type === 'Ball'));
    sizes.others.push(moved((each) => each.type === 'Car' && each.player !== player.name));
  };
  return sizes;
}

/** Plays an `arenaGame` on a server for `ms`, and returns what the first of `count` players saw. */
export async function playArena(game, seed, count, ms) {
  const match = new Match('server', seed, game);
  game.setUp(match.host, match.world);
  let isPlaying = false;
  const [first] = Array.from({ length: count }, (_, at) => {
    const drive = game.driver(`p${at}`, match.room.network.random);
    return match.add(`p${at}`, (number, { drawn }) => drive(number, isPlaying ? drawn : []));
  });
  await match.run(3000);
  [isPlaying, first.frames] = [true, []];
  const { stop, ...sizes } = watchCorrections(first);
  await match.run(ms).finally(stop);
  return { ...sizes, ...touchesOf(first), errors: [...match.errors, ...first.page.errors] };
}
