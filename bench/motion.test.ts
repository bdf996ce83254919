import { expect, it } from 'vitest';
import { bullets } from './motion-scenes.js';
import { PATHS, trial } from './motion-trial.js';

const cases = Object.keys(PATHS).flatMap((name) => [0.05, 0.1].map((loss) => [name, loss]));
/** The error of `predicted` at 10% loss that the smooth paths must stay under, in metres. */
const PREDICTION_ERROR = { walking: 0.029, circling: 0.09, 'sharp turns': 0.3 };

it.each(cases)(
  'is as smooth as snapshot-interpolation, and no later: %s, loss %d',
  (name, loss) => {
    const runs = [1, 2, 3].map((seed) => trial(PATHS[name], { loss, seed }));
    const mean = (method, key) =>
      runs.reduce((sum, run) => sum + run[method][key], 0) / runs.length;
    // The slack is one frame in a run.
    expect(mean('delayed', 'stutter')).toBeLessThanOrEqual(
      mean('geckos, default', 'stutter') + 1 / 3598,
    );
    expect(mean('delayed', 'stutter')).toBeLessThanOrEqual(0.02);
    expect(mean('delayed', 'delayMs')).toBeLessThanOrEqual(mean('geckos, default', 'delayMs'));
    expect(mean('predicted', 'stutter')).toBeLessThan(name === 'sharp turns' ? 0.06 : 0.02);
    expect(mean('predicted', 'errorNow')).toBeLessThan(PREDICTION_ERROR[name]);
  },
);

it('never draws a pooled bullet on its way back to the muzzle, at 10% loss', () => {
  expect(bullets({ loss: 0.1, isPooled: true })[0]).toMatchObject({
    method: 'delayed',
    betweenLives: 0,
  });
});
