import { expect, test } from 'vitest';
import { Tap } from './tap.js';

const layerOf = (rtpTimestamp) => ({ type: 'delta', getMetadata: () => ({ rtpTimestamp }) });

test('all layers of a picture get one handler, though it comes or goes between them', () => {
  const tap = new Tap();
  const handled = [];
  const pass = (rtpTimestamp) => tap.pass(layerOf(rtpTimestamp), () => undefined);
  pass(1);
  tap.handler = { handle: (frame) => handled.push(frame.getMetadata().rtpTimestamp) };
  [1, 2, 2, 3].forEach(pass);
  tap.handler = undefined;
  [1, 3, 4, 4].forEach(pass);
  expect(handled).toEqual([2, 2, 3, 3]);
});
