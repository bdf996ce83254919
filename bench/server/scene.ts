// What both servers run: each player steers a ship at 5 m/s, and sees every ship. The state also has
// the tick's number, by which a player tells how old it is.

import { seededRandom } from '../../src/replication/testing/random.js';

export const RATE = 20;
export const PORT = 8080;
/** A position to 1 cm takes 16 bits, and a heading 8. */
export const POSITION = { step: 0.01, min: -327.68, bits: 16 };
export const HEADING = { step: (2 * Math.PI) / 255, min: 0, bits: 8 };

export function step(ship, turn, dt) {
  ship.heading = (ship.heading + 2 * Math.sign(turn) * dt + 2 * Math.PI) % (2 * Math.PI);
  ship.x += 5 * dt * Math.cos(ship.heading);
  ship.y += 5 * dt * Math.sin(ship.heading);
  return ship;
}

export const startOf = (index) => ({
  x: 10 * (index % 10),
  y: index - (index % 10),
  heading: index % 6,
});

/** Left, right or straight on, with a new choice about once a second. */
export function pilot(seed, rate) {
  const random = seededRandom(1000 + 7919 * seed);
  let turn = 0;
  return () => (turn = random() < 1 / rate ? Math.floor(3 * random()) - 1 : turn);
}

/** Milliseconds on a clock that all processes share. */
export const sharedTime = () => Number(process.hrtime.bigint()) / 1e6;

export const transportOf = (system) => (system === 'last release' ? 'rtp' : system);

/** Throws unless the inputs have moved the ships, and everyone is on the transport that is measured. */
export function checkPlay(system, count, { positions, transports }) {
  const moved = positions.filter(({ x, y }) => (Math.abs(x) + Math.abs(y)) % 10 > 0.01);
  if (moved.length < 0.9 * count)
    throw new Error(
      `${system}: only ${moved.length} of ${count} ships have left the starting grid`,
    );
  if (transports.some((each) => each && each !== transportOf(system)))
    throw new Error(`${system}: the players are on ${transports}`);
}
