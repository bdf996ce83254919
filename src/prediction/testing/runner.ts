// A small game for the tests. It is also loaded into pages, as text, and so imports nothing.

export function runnerGame({ defineType, defineMessage }) {
  const smooth = { type: 'f32', precision: 0.01, interpolate: true };
  const Runner = defineType({
    name: 'Runner',
    tag: 20000,
    fields: { x: smooth, y: smooth, speed: 'f32', steps: 'u32' },
  });
  const Push = defineMessage({
    name: 'Push',
    tag: 20100,
    fields: {
      force: 'f32',
      number: 'u32',
      aim: { type: 'vector2', optional: true },
      sight: { type: 'blob', optional: true },
    },
  });
  const rules = {
    state: Runner,
    input: Push,
    // Momentum makes every later state depend on each input, and on their order.
    step(runner, { force }, dt) {
      runner.speed = 0.95 * runner.speed + 15 * dt * Math.max(-1, Math.min(1, force));
      runner.x += runner.speed * dt;
      runner.steps++;
      return runner;
    },
  };
  const triangle = (value) => Math.abs((value % 4) - 2);
  return {
    types: [Runner, Push],
    rules,
    runner: (id, at = {}) => ({ type: 'Runner', id, x: 0, y: 0, speed: 0, steps: 0, ...at }),
    push: (number) => ({ type: 'Push', force: Math.sin(number / 23), number }),
    /** Each moves at 5 m/s. */
    paths: {
      straight: (seconds) => ({ x: 5 * seconds, y: 0 }),
      circle: (seconds) => ({ x: 2 * Math.cos(2.5 * seconds), y: 2 * Math.sin(2.5 * seconds) }),
      zigzag: (seconds) => ({ x: triangle(5 * seconds), y: 0 }),
    },
  };
}
