// Games that each load one part of a server. `sdk` is today's package, or the last release.

import { HEADING, POSITION, startOf, step } from './scene.js';

const position = { type: 'f32', precision: POSITION.step, interpolate: true };
const heading = { type: 'angle', precision: HEADING.step, interpolate: true };
export const Ship = { name: 'Ship', tag: 20000, fields: { x: position, y: position, heading } };
const Clock = { name: 'Clock', tag: 20001, fields: { tick: 'u16' } };
const Steer = { name: 'Steer', tag: 20100, fields: { turn: 'i8' }, isMessage: true };
const News = { name: 'News', tag: 20101, fields: { tick: 'u16' }, isMessage: true };
export const types = [Ship, Clock, Steer, News];

export const rulesAt = (rate) => ({
  state: Ship,
  input: Steer,
  rate,
  step: (ship, { turn }, dt) => step(ship, turn, dt),
});

/** Each player steers a ship, and sees them all. */
function ships(game, { sdk, rate }) {
  const authority = new sdk.Authority(game, rulesAt(rate));
  let count = 0;
  game.on('join', ({ peer }) =>
    authority.set(peer, { type: 'Ship', id: count, ...startOf(count++) }),
  );
}

/** Everyone sees `objects` boxes, which all move and turn. */
function crowd(game, { objects }) {
  game.on('tick', ({ tick, dt }) => {
    const boxOf = (_, id) => {
      const angle = id + tick * dt;
      return {
        type: 'Object1',
        id,
        position: { x: 5 * Math.sin(angle), y: id, z: 5 * Math.cos(angle) },
        rotation: { x: 0, y: Math.sin(angle / 2), z: 0, w: Math.cos(angle / 2) },
        scale: { x: 1, y: 1, z: 1 },
        active: true,
      };
    };
    game.publish(Array.from({ length: objects }, boxOf));
  });
}

/** A message to everyone in each tick, beside `objects` that rest and `removals` that came and went. */
function news(game, { objects = 0, removals = 0 }) {
  const shipOf = (id) => ({ type: 'Ship', id, ...startOf(id) });
  for (let id = objects; id < objects + removals; id++) {
    game.publish(shipOf(id));
    game.remove('Ship', id);
  }
  for (let id = 0; id < objects; id++) game.publish(shipOf(id));
  game.on('tick', ({ tick }) => game.send({ type: 'News', tick }));
}

/** Ships stand 10 m apart, and a tenth of them move. Each player walks about, and sees the nearest 80 or so. */
function field(game, { sdk, objects, interest }) {
  const radius = 50;
  const side = Math.ceil(Math.sqrt(objects));
  const all = Array.from({ length: objects }, (_, id) => ({
    type: 'Ship',
    id,
    x: 10 * (id % side),
    y: 10 * Math.floor(id / side),
    heading: id % 6,
  }));
  const moving = all.filter(({ id }) => (id + 3 * Math.floor(id / side)) % 10 === 0);
  const viewpoints = new Map();
  const viewpointOf = (peer) => viewpoints.get(peer);
  const isNear = ({ x, y }, from) =>
    x === undefined || (!!from && (x - from.x) ** 2 + (y - from.y) ** 2 < radius ** 2);
  game.setInterest(
    sdk.nearby && interest !== 'function'
      ? sdk.nearby({
          radius,
          margin: 0,
          nearRadius: radius,
          viewpointOf,
          positionOf: (object) => (object.type === 'Ship' ? object : undefined),
        })
      : (object, peer) => isNear(object, viewpointOf(peer)),
  );
  game.publish(all);
  game.on('join', ({ peer }) => {
    const [x, y] = [4, 3].map((count) => side * (2 + 2 * (viewpoints.size % count)));
    viewpoints.set(peer, { x, y, heading: 0 });
  });
  game.on('tick', ({ dt }) => {
    for (const viewpoint of viewpoints.values()) step(viewpoint, 1, dt);
    game.publish(moving.map((ship) => step(ship, 1, dt)));
  });
}

export const GAMES = { ships, crowd, news, field };
