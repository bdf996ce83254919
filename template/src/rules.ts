// The rules. The server runs them, and each page runs them a little ahead, so a key acts at once.

import { defineMessage, defineSimulation, defineType, type ObjectOf } from 'gamestate-rtp';

export const ARENA = 10; // the radius of the floor
export const RADIUS = { Puck: 0.8, Coin: 0.4 };
export const WINNING_SCORE = 10;
export const BOT = ''; // in place of a player's id
const PUSH = { player: 30, bot: 8 };
const FRICTION = 2.5;

const coordinate = { type: 'f64', interpolate: true } as const;
const Puck = defineType({
  name: 'Puck',
  fields: {
    player: 'string',
    isAway: 'boolean',
    score: 'u8',
    x: coordinate,
    y: coordinate,
    vx: 'f64',
    vy: 'f64',
  },
});
const Coin = defineType({ name: 'Coin', fields: { x: 'f64', y: 'f64' } });
/** `pause` counts the steps until the next round. */
const Round = defineType({ name: 'Round', fields: { winner: 'u8', pause: 'u8' } });
/** The direction in which a player pushes. */
const Controls = defineMessage({ name: 'Controls', fields: { x: 'i8', y: 'i8' } });
export const types = [Puck, Coin, Round, Controls];

export type Puck = ObjectOf<typeof Puck>;
type Point = { x: number; y: number };
interface World {
  pucks: Puck[];
  coins: ObjectOf<typeof Coin>[];
  round: ObjectOf<typeof Round>;
}

const distance = (a: Point, b: Point): number => Math.hypot(a.x - b.x, a.y - b.y);

/** A scattered place for each number. With `Math.random`, a page could not predict it. */
export function spot(number: number): Point {
  const reach = (ARENA - 2) * Math.sqrt(((number + 1) * 0.7549) % 1);
  const round = (value: number): number => Math.round(100 * value) / 100;
  return { x: round(reach * Math.cos(number * 2.4)), y: round(reach * Math.sin(number * 2.4)) };
}

/** Only the direction counts, so a player gains nothing by sending large numbers. */
function move(puck: Puck, { x, y }: Point, dt: number): void {
  const push = (puck.player === BOT ? PUSH.bot : PUSH.player) / (Math.hypot(x, y) || 1);
  puck.vx += (x * push - puck.vx * FRICTION) * dt;
  puck.vy += (y * push - puck.vy * FRICTION) * dt;
  puck.x += puck.vx * dt;
  puck.y += puck.vy * dt;
  const out = Math.hypot(puck.x, puck.y) / (ARENA - RADIUS.Puck);
  if (out > 1)
    Object.assign(puck, { x: puck.x / out, y: puck.y / out, vx: -puck.vx / 2, vy: -puck.vy / 2 });
}

function bump(a: Puck, b: Puck): void {
  const gap = distance(a, b);
  if (!gap || gap >= 2 * RADIUS.Puck) return;
  const [x, y] = [(b.x - a.x) / gap, (b.y - a.y) / gap];
  const kick = Math.max(0, 3 + (a.vx - b.vx) * x + (a.vy - b.vy) * y);
  a.vx -= kick * x;
  a.vy -= kick * y;
  b.vx += kick * x;
  b.vy += kick * y;
}

function towardsNearest(puck: Puck, coins: Point[]): Point {
  const nearest = coins.reduce((a, b) => (distance(puck, a) <= distance(puck, b) ? a : b));
  return { x: nearest.x - puck.x, y: nearest.y - puck.y };
}

export const rules = defineSimulation({
  types: [Puck, Coin, Round],
  input: Controls,
  create: (): World => ({
    pucks: [],
    coins: [0, 1, 2].map((id) => ({ type: 'Coin', id, ...spot(20 + id) })),
    round: { type: 'Round', id: 0, winner: 0, pause: 0 },
  }),

  // It runs 60 times a second, and again after a correction, so it may change only the world.
  step({ pucks, coins, round }, inputs, dt, { step }) {
    if (round.pause && !--round.pause) for (const puck of pucks) puck.score = 0;
    // The bot waits for the first coin to be taken.
    const hasBegun = pucks.some(({ score }) => score > 0);
    for (const puck of pucks) {
      const isBot = hasBegun && puck.player === BOT;
      const input = isBot ? towardsNearest(puck, coins) : inputs.get(puck.player);
      move(puck, input ?? { x: 0, y: 0 }, dt);
      for (const other of pucks) if (other.id > puck.id) bump(puck, other);
      for (const coin of coins) {
        if (round.pause || distance(puck, coin) > RADIUS.Puck + RADIUS.Coin) continue;
        Object.assign(coin, spot(step + coin.id));
        if (++puck.score >= WINNING_SCORE) Object.assign(round, { winner: puck.id, pause: 180 });
      }
    }
  },

  // The world travels as a list of objects.
  read: ({ pucks, coins, round }) => [...pucks, ...coins, round],
  write(world, objects) {
    const sorted = structuredClone(objects).sort((a, b) => a.id - b.id);
    world.pucks = sorted.filter((object) => object.type === 'Puck');
    world.coins = sorted.filter((object) => object.type === 'Coin');
    world.round = sorted.find((object) => object.type === 'Round') ?? world.round;
  },
});
