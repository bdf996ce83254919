// What the page and the server both know. Distances are in metres.

import { defineMessage, defineRules, defineType } from 'gamestate-rtp';

export const FIELD = { width: 24, height: 16 };
export const RADIUS = 0.5;
export const SPEED = 5;

const position = { type: 'f32', precision: 0.01, interpolate: true } as const;

/** While its player is away, it cannot be hit. */
export const Ship = defineType({
  name: 'Ship',
  tag: 20000,
  fields: {
    x: position,
    y: position,
    name: 'string',
    score: 'u16',
    isAway: { type: 'boolean', default: false },
  },
});

/** The server's own target, so that one player has something to shoot at. */
export const Drone = defineType({
  name: 'Drone',
  tag: 20001,
  fields: { x: position, y: position },
});

export const Controls = defineMessage({
  name: 'Controls',
  tag: 20100,
  fields: {
    right: 'i8',
    down: 'i8',
    /** With a shot: its direction, and what the player saw. */
    aim: { type: 'angle', optional: true },
    sight: { type: 'blob', optional: true },
  },
});

/** The server's word on a shot. */
export const Beam = defineMessage({
  name: 'Beam',
  tag: 20101,
  fields: { from: 'vector2', to: 'vector2', hasHit: 'boolean' },
});

export const types = [Ship, Drone, Controls, Beam];

const clamp = (value: number, most: number): number =>
  Math.max(RADIUS, Math.min(most - RADIUS, value));

export const rules = defineRules({
  state: Ship,
  input: Controls,
  step(ship, { right, down }, dt) {
    // Only the direction counts, however large a page makes these.
    const length = Math.sqrt(right * right + down * down) || 1;
    ship.x = clamp(ship.x + (SPEED * dt * right) / length, FIELD.width);
    ship.y = clamp(ship.y + (SPEED * dt * down) / length, FIELD.height);
    return ship;
  },
});
