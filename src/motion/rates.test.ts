import { describe, expect, it } from 'vitest';
import { seededRandom } from '../replication/testing/random.js';
import { Pair, stutterOf } from './testing/pair.js';
import { node, Scene, stepsOf } from './testing/scene.js';

const RATES = [1, 2, 3, 4, 5, 10, 15, 20, 30, 38.5, 60, 90, 120];

/** Each object is at the time, in seconds, and has its place in `rates` as its id. */
const publishing = (pair, rates) => (t) =>
  rates.forEach((hz, id) => pair.isDue(hz) && pair.sender.publish(node(id, t)));

describe('objects of every rate, from one peer', () => {
  const pair = new Pair();
  const act = publishing(pair, RATES);
  pair.play(4000, act);
  const frames = pair.play(6000, act, (options, t) => {
    const xsOf = (objects) => objects.sort((a, b) => a.id - b.id).map(({ position }) => position.x);
    return {
      t,
      each: xsOf(RATES.map((_, id) => pair.peer.sample('Object2', id, options))),
      all: xsOf(pair.peer.sampleAll(options)),
      predicted: xsOf(pair.peer.sampleAll({ ...options, mode: 'predicted' })),
    };
  });

  it.each(RATES.map((hz, id) => [hz, id]))('are smooth at %d Hz', (hz, id) => {
    for (const method of ['each', 'all', 'predicted'])
      expect(stutterOf(frames.map((frame) => frame[method][id])), method).toBe(0);
    const lateness = Math.max(...frames.map(({ t, each }) => t - each[id]));
    expect(lateness).toBeLessThan(hz >= 60 ? 0.07 : 0.12 + 1.4 / hz);
  });

  it('are at one moment in sampleAll, which waits for those of 4 Hz and more', () => {
    for (const { t, all } of frames) {
      expect(Math.max(...all) - Math.min(...all)).toBeLessThan(0.002);
      expect(t - all[0]).toBeLessThan(0.4);
    }
  });
});

it.each([1, 3, 20])('plays a lone object at %i Hz smoothly from its third state', (hz) => {
  const pair = new Pair();
  const act = publishing(pair, [hz]);
  pair.play(2000 / hz + 40, act);
  const xs = pair.play(5000, act, (options) => pair.peer.sample('Object2', 0, options)?.position.x);
  expect(stutterOf(xs.filter((x) => x !== undefined).slice(1))).toBe(0);
});

it.each([4, 5, 10, 20])('never draws past a stop in sampleAll, at %i Hz beside 60', (hz) => {
  const pair = new Pair();
  const act = (t) => {
    if (pair.isDue(60)) pair.sender.publish(node(1, t));
    if (pair.isDue(hz)) pair.sender.publish(node(2, Math.min(t, 5)));
  };
  const xs = pair.play(6000, act, (options) => pair.peer.sampleAll(options)[1]?.position.x ?? 0);
  expect(Math.max(...xs)).toBe(5);
});

it('knows the slow rate of a new object from others of its type', () => {
  const pair = new Pair();
  pair.play(4000, publishing(pair, [1]));
  const xs = pair.play(
    4000,
    publishing(pair, [1, 1]),
    (options) => pair.peer.sample('Object2', 1, options)?.position.x,
  );
  expect(Math.max(...stepsOf(xs.filter((x) => x !== undefined)))).toBeCloseTo(1 / 60, 2);
});

it.each([
  [1, 2],
  [2, 1],
])('changes a still member of an array in step with a moving one: %i, %i', (...order) => {
  const pair = new Pair();
  const act = (t) => {
    if (pair.isDue(60)) pair.sender.publish(node(0, t));
    if (pair.isDue(5))
      pair.sender.publish(order.map((id) => node(id, id === 1 ? t : 0, { active: t >= 8 })));
  };
  pair.play(5000, act);
  pair.play(3000, act, (options) => {
    const [moving, still] = [1, 2].map((id) => pair.peer.sample('Object2', id, options));
    expect(still.active).toBe(moving.active);
  });
  expect(pair.peer.sample('Object2', 2).active).toBe(true);
});

it('soon draws an object in time when its rate goes up', () => {
  const pair = new Pair();
  pair.play(6000, publishing(pair, [1]));
  const lateness = pair.play(
    1500,
    publishing(pair, [60]),
    (options, t) => t - pair.peer.sample('Object2', 0, options).position.x,
  );
  expect(lateness.at(-1)).toBeLessThan(0.09);
  // It never goes back.
  for (const [frame, late] of lateness.slice(1).entries())
    expect(late - lateness[frame]).toBeLessThan(0.017);
});

it.each([24, 38.5, 13.3])(
  'keeps an array at %d Hz together, with a member that joins late',
  (hz) => {
    const pair = new Pair({ jitter: 15, loss: 0.05 });
    const random = seededRandom(hz);
    let due = 0;
    const act = (count) => (t) => {
      if (pair.now < due) return;
      due = pair.now + (1000 / hz) * (0.75 + random() / 2);
      pair.sender.publish([0, 1, 2].slice(0, count).map((id) => node(id, t)));
    };
    pair.play(3000, act(2));
    pair.play(2000, act(3));
    const spreads = pair.play(10_000, act(3), (options) => {
      const xs = [0, 1, 2].map((id) => pair.peer.sample('Object2', id, options).position.x);
      return Math.max(...xs) - Math.min(...xs);
    });
    expect(Math.max(...spreads)).toBeLessThan(0.001);
  },
);

it.each([
  [60, 5],
  [5, 60],
  [60, 1],
])('keeps a parent at %i Hz and its child at %i Hz together', (parentHz, childHz) => {
  const pair = new Pair();
  const act = (t) => {
    if (pair.isDue(parentHz)) pair.sender.publish(node(1, t));
    if (pair.isDue(childHz)) pair.sender.publish(node(2, -t, { parent: 1 }));
    if (pair.isDue(60)) pair.sender.publish(node(3, t));
  };
  pair.play(5000, act);
  pair.play(3000, act, (options, t) => {
    const [parent, child, other] = [1, 2, 3].map(
      (id) => pair.peer.sample('Object2', id, options).position.x,
    );
    expect(parent + child).toBeCloseTo(0, 4);
    expect(pair.peer.sampleWorld('Object2', 2, options).position.x).toBeCloseTo(0, 4);
    expect(t - other).toBeLessThan(0.07);
  });
});

describe.each([20, 60])('at %i Hz', (hz) => {
  it.each([
    ['lost', 300],
    ['lost', 2000],
    ['held up', 700],
    ['held up', 3000],
  ])('is back to its delay 2 s after packets were %s for %i ms', (fate, ms) => {
    const pair = new Pair();
    const act = publishing(pair, [hz]);
    const lateness = (options, t) => t - pair.peer.sample('Object2', 0, options).position.x;
    const usual = pair.play(8000, act) && pair.play(100, act, lateness).at(-1);
    pair.room.set(fate === 'lost' ? { down: true } : { stalledUntil: pair.now + ms });
    pair.play(ms, act);
    pair.room.set({ down: false });
    pair.play(2000, act);
    expect(Math.max(...pair.play(5000, act, lateness))).toBeLessThan(usual + 0.015);
  });

  it('follows a path that has become 300 ms longer, and short again', () => {
    const pair = new Pair();
    const act = publishing(pair, [hz]);
    const drawX = (options) => pair.peer.sample('Object2', 0, options).position.x;
    pair.play(12_000, act);
    pair.room.set({ delay: 320 });
    pair.play(5000, act);
    expect(stutterOf(pair.play(3000, act, drawX))).toBe(0);
    pair.room.set({ delay: 20 });
    pair.play(3000, act);
    expect(pair.peer.delayMs).toBeLessThan(120);
  });
});

it('seldom stutters in the first ten seconds, at 20 Hz with 10% loss', () => {
  for (let seed = 1; seed <= 20; seed++) {
    const pair = new Pair({ seed, loss: 0.1, jitter: 10 });
    const draw = (options) => pair.peer?.sample('Object2', 0, options)?.position.x;
    const xs = pair.play(10_000, publishing(pair, [20]), draw).filter((x) => x !== undefined);
    expect(stutterOf(xs), `seed ${seed}`).toBeLessThan(0.02);
  }
});

it.each([
  [50, 60, 'in every frame'],
  [50, 60, 'after a step'],
  [30, 60, 'in every frame'],
  [30, 144, 'in every frame'],
  [20, 60, 'in every frame'],
  [60, 60, 'in every frame'],
  [60, 144, 'after a step'],
  [64, 60, 'in every frame'],
  [100, 60, 'in every frame'],
  [30, 75, 'after a step'],
  [60, 50, 'after a step'],
])(
  'is smooth for a simulation at %i Hz that is drawn at %i Hz and publishes %s',
  (stepHz, drawHz, when) => {
    const pair = new Pair();
    const random = seededRandom(stepHz);
    let steps = 0;
    const act = (t) => {
      if (!pair.isDue(drawHz)) return;
      const before = steps;
      steps = Math.max(steps, Math.floor((t + (random() - 0.7) / 500) * stepHz));
      if (steps > before || when === 'in every frame') pair.sender.publish(node(0, steps / stepHz));
    };
    pair.play(2000, act);
    const xs = pair.play(
      10_000,
      act,
      (options) => pair.peer.sample('Object2', 0, options).position.x,
    );
    expect(stutterOf(xs)).toBeLessThan(0.02);
  },
);

it.each([500, 1000])('goes on evenly once all that moves has slowed to %i ms', (sendMs) => {
  const scene = new Scene({ delay: 20 });
  const [stateAt, drawX] = [(t) => node(1, t), (peer) => peer.sampleAll()[0].position.x];
  scene.play(5000, stateAt);
  // It takes three gaps to tell a slow rate from rests.
  scene.play(3 * sendMs + 100, stateAt, drawX, { sendMs });
  const steps = stepsOf(scene.play(10_000, stateAt, drawX, { sendMs }));
  // Where guessing ends, it may be off by about one frame.
  expect(Math.max(...steps.map((step) => Math.abs(step - 0.01)))).toBeLessThan(0.012);
});
