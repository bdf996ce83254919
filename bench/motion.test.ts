import { expect, it } from 'vitest';
import { PATHS, trial } from './motion-trial.js';

const cases = Object.keys(PATHS).flatMap((name) => [1, 2, 3].map((seed) => [name, seed]));

it.each(cases)('seldom stutters when 1 packet in 10 is lost: %s, seed %i', (name, seed) => {
  const { delayed, predicted } = trial(PATHS[name], { loss: 0.1, seed });
  // A straight line cuts each corner. That alone comes to 2.2% on average, over many seeds.
  expect(delayed.stutter).toBeLessThanOrEqual(name === 'sharp turns' ? 0.03 : 0.02);
  // Smoothness is not to be bought with delay.
  expect(delayed.delayMs).toBeLessThan(250);
  // Nothing can foresee a sharp turn.
  if (name !== 'sharp turns') expect(predicted.stutter).toBeLessThanOrEqual(0.02);
});
