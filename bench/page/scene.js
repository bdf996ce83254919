import { numbersOf } from './leaves.js';
import { every } from './pair.js';

/**
 * Publishes every object in every frame. `url` has the numbers of all frames, and `objects` is the
 * first. Returns a tally of the frames, and of the time that `publish` took.
 */
export async function playScene(game, { url, objects, hertz }) {
  const all = new Float32Array(await (await fetch(url)).arrayBuffer());
  const numbers = numbersOf(objects);
  const tally = { frames: 0, publishMs: 0 };
  void every(hertz, (frame) => {
    if (game.closed || (frame + 1) * numbers.length > all.length) return 'stop';
    for (let at = 0; at < numbers.length; at++)
      numbers[at].holder[numbers[at].key] = all[frame * numbers.length + at];
    const start = performance.now();
    game.publish(objects);
    tally.publishMs += performance.now() - start;
    tally.frames++;
  });
  return tally;
}

/** Counts the states that raise an event, and the moments that they are of. */
export function countStates(game, types) {
  const tally = { states: 0, moments: 0 };
  let last = -Infinity;
  for (const type of types)
    game.on(type, ({ time }) => {
      tally.states++;
      if (time > last + 2) tally.moments++;
      last = Math.max(last, time);
    });
  return tally;
}
