// The example's rules, at a 150 ms round trip and 5% loss.

import { expect, test } from 'vitest';
import { rules, types } from '../../examples/football/rules.js';
import { touchesOf, watchCorrections } from './testing/feel.js';
import { Match } from './testing/match.js';

/** Drives at the ball. */
function chase(_, { drawn = [], name }) {
  const car = drawn.find(({ player }) => player === name)?.position;
  const ball = drawn.find(({ type }) => type === 'Ball')?.position;
  const angle = car ? Math.atan2(ball.y - car.y, ball.x - car.x) : 0;
  const [x, y] = [Math.cos(angle), Math.sin(angle)].map((part) => Math.round(part) | 0);
  return { type: 'Controls', x, y };
}

test.each([0, 1])(
  'among bots, a player feels no network, and cheers each goal once (seed %i)',
  async (seed) => {
    const match = new Match('server', seed, { rules, types });
    match.world.get('Car', 0).player = 'ada';
    const ada = match.add('ada', chase);
    const goals = { blue: 0, red: 0 };
    ada.simulation.on('Goal', ({ message }) => goals[message.team]++);
    await match.run(2500);
    const sizes = watchCorrections(ada);
    const score = () => match.world.get('Match', 0);
    for (let seconds = 0; seconds < 300 && !score().blue && !score().red; seconds++)
      await match.run(1000);
    sizes.stop();

    expect(goals.blue + goals.red).toBe(1);
    expect(ada.drawn.find(({ type }) => type === 'Match')).toMatchObject(goals);
    const { depths, delayInFrames } = touchesOf(ada);
    expect(delayInFrames).toBeLessThanOrEqual(2);
    expect(Math.max(...depths)).toBeLessThan(0.05);
    expect(Math.max(0, ...sizes.own, ...sizes.ball)).toBeLessThan(0.01);
    expect([match.errors, ada.page.errors]).toEqual([[], []]);
  },
);
