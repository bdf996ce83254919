import { Vector3 } from 'three';
import { expect, test } from 'vitest';
import { BALL_RADIUS, HALF_LENGTH, HALF_WIDTH, keepBallIn, roll } from './pitch.js';

test('a ball that is predicted on from a kick in any direction stays inside the boards', () => {
  for (let degrees = 0; degrees < 360; degrees += 5) {
    const velocity = new Vector3().setFromCylindricalCoords(15, (degrees * Math.PI) / 180, -3);
    const position = new Vector3(0, BALL_RADIUS, 0).addScaledVector(velocity, 0.6);
    keepBallIn(position, new Vector3());
    expect(Math.abs(position.x)).toBeLessThanOrEqual(HALF_LENGTH - BALL_RADIUS);
    expect(Math.abs(position.z)).toBeLessThanOrEqual(HALF_WIDTH - BALL_RADIUS);
    expect(position.y).toBe(BALL_RADIUS);
    // Whoever takes the ball there has not scored by that alone.
    expect(roll(position, velocity, 0.01)).toBeUndefined();
  }
});

test('a ball that lies in a goal mouth is left there', () => {
  const position = new Vector3(-5.9, 2, 1);
  keepBallIn(position, position.clone());
  expect(position.toArray()).toEqual([-5.9, 2, 1]);
});
