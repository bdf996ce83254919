import { expect, it } from 'vitest';
import { Timeline } from './timeline.js';

it('puts a removal from an inventory before the later inputs that came first', () => {
  const timeline = new Timeline(0, 10);
  timeline.add('key', { object: 'first life', stamp: 10, revision: 1 });
  timeline.add('key', { object: 'second life', stamp: 50, revision: 3 });
  timeline.add('key', { stamp: 30 });
  expect([1, 3, 5, 6].map((tick) => timeline.at('key', tick))).toEqual([
    'first life',
    undefined,
    'second life',
    'second life',
  ]);
});
