// The pitch, in metres, and how a ball moves on it. Blue defends the goal at negative x.

import type { Vector3, Vector3Like } from 'three';
import type { Team } from './objects.js';

export const HALF_LENGTH = 6;
export const HALF_WIDTH = 4;
export const HALF_GOAL = 1.5;
export const BALL_RADIUS = 0.42;
export const PLAYER_RADIUS = 0.45;

const GRAVITY = 14;
const DRAG = 0.7;
const BOUNCE = 0.75;

/** The sign of x at the goal that a team attacks. */
export function attackOf(team: Team): number {
  return team === 'blue' ? 1 : -1;
}

export function isOnPitch({ x, y, z }: Vector3Like): boolean {
  return Math.abs(x) <= HALF_LENGTH && y === 0 && Math.abs(z) <= HALF_WIDTH;
}

/** Keeps a player, or what is up to `slack` from one, inside the boards. */
export function keepOnPitch(position: Vector3, slack = 0): void {
  position.x = clamp(position.x, HALF_LENGTH - PLAYER_RADIUS + slack);
  position.z = clamp(position.z, HALF_WIDTH - PLAYER_RADIUS + slack);
}

/**
 * Prediction carries a ball straight on, as it knows of no boards. This stops it at them and at the
 * floor. It goes no further into a goal than its `newest` state, since only its owner can score.
 */
export function keepBallIn(position: Vector3, newest: Vector3Like): void {
  position.x = clamp(position.x, Math.max(HALF_LENGTH - BALL_RADIUS, Math.abs(newest.x)));
  position.y = Math.max(position.y, BALL_RADIUS);
  position.z = clamp(position.z, HALF_WIDTH - BALL_RADIUS);
}

/** Moves a ball on, and says who scored if it went in. */
export function roll(position: Vector3, velocity: Vector3, seconds: number): Team | undefined {
  velocity.multiplyScalar(Math.exp(-DRAG * seconds)).y -= GRAVITY * seconds;
  position.addScaledVector(velocity, seconds);
  if (position.y < BALL_RADIUS) {
    position.y = BALL_RADIUS;
    velocity.y = velocity.y < -1 ? -velocity.y * BOUNCE : 0;
  }
  const isAtGoal = Math.abs(position.z) < HALF_GOAL;
  if (isAtGoal && Math.abs(position.x) > HALF_LENGTH) return position.x > 0 ? 'blue' : 'orange';
  for (const axis of isAtGoal ? (['z'] as const) : (['x', 'z'] as const)) {
    const limit = (axis === 'x' ? HALF_LENGTH : HALF_WIDTH) - BALL_RADIUS;
    if (Math.abs(position[axis]) <= limit) continue;
    position[axis] = clamp(position[axis], limit);
    // The boards are springy, so that a ball never comes to rest where no one can get behind it.
    velocity[axis] = -Math.sign(position[axis]) * Math.max(1.5, Math.abs(velocity[axis]) * BOUNCE);
  }
  return undefined;
}

function clamp(value: number, limit: number): number {
  return Math.max(-limit, Math.min(limit, value));
}
