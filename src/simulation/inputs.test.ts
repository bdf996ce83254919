import { describe, expect, test } from 'vitest';
import { INPUTS } from '../common/internal-types.js';
import { writeRuns } from '../prediction/exchange.js';
import { Packer } from '../prediction/rules.js';
import { CLEAN, LOSSY, pucks, pucksMatch } from './testing/match.js';

const { push } = pucks();
const numbered = (number) => push(Math.sin(number / 23), { number: number + 1 });
/** How many of these inputs are not the one after the one before. */
const gapsIn = (inputs) =>
  inputs.filter((each, at) => at && each.number !== inputs[at - 1].number + 1).length;
const leadMs = (match, { world }) =>
  ((world.log.at(-1).step - match.world.log.at(-1).step) * 1000) / 60;

describe.each(['server', 'mesh', 'sfu'])('with a host of the kind %s', (kind) => {
  test.each([0, 1, 2])(
    'each step has the input that was made for it, and none is replayed (seed %i)',
    async (seed) => {
      const match = pucksMatch(kind, seed, { conditions: { ...LOSSY, loss: 0 } });
      const ada = match.add('ada', numbered);
      await match.run(3000);
      const [from, { corrections }, ran] = [
        match.world.log.length,
        ada.simulation,
        ada.world.log.length,
      ];
      await match.run(10_000);
      expect(match.world.log.length - from).toBeCloseTo(600, -1);
      expect(gapsIn(match.inputsOf('ada', from))).toBe(0);
      expect(ada.simulation.corrections).toBe(corrections);
      const steps = ada.world.log.slice(ran).map(({ step }) => step);
      expect(steps).toEqual(steps.map((_, at) => steps[0] + at));
      expect([ada.simulation.playerId, match.errors, ada.page.errors]).toEqual(['ada', [], []]);
    },
  );

  test('at 5% loss, fewer than one input in 500 is late', async () => {
    const inputs = [];
    for (let seed = 0; seed < 5; seed++) {
      const match = pucksMatch(kind, seed);
      match.add('ada', numbered);
      await match.run(3000);
      const from = match.world.log.length;
      await match.run(10_000);
      inputs.push(match.inputsOf('ada', from));
    }
    const late = inputs.flatMap((list) =>
      list.filter((each, at) => each.number !== list[0].number + at),
    );
    expect(late.length / inputs.flat().length).toBeLessThan(1 / 500);
  });
});

test('the clock runs just far enough ahead, and follows a link that changes', async () => {
  const match = pucksMatch('server', 1, { conditions: { delay: 10 } });
  const ada = match.add('ada', numbered);
  for (const delay of [10, 200, 40]) {
    match.room.set({ delay });
    await match.run(12_000);
    const from = match.world.log.length;
    const leads = [];
    for (let count = 0; count < 100; count++) leads.push((await match.run(31), leadMs(match, ada)));
    expect(gapsIn(match.inputsOf('ada', from))).toBe(0);
    // Besides the way there, an input waits for the next packet, and the host runs three steps at once.
    expect(Math.min(...leads)).toBeLessThan(delay + 75);
  }
});

test.each([
  [60, 144, 20],
  [60, 24, 25],
  [30, 60, 60],
  [240, 60, 7],
])('%i steps a second work with %i frames and %i ticks', async (rate, frames, tickRate) => {
  const match = pucksMatch('server', 2, { game: pucks({ rate }), tickRate, conditions: CLEAN });
  const ada = match.add('ada', (number) => push(1, { number }), { frameMs: 1000 / frames });
  await match.run(12_000);
  const [from, { corrections }] = [match.world.log.length, ada.simulation];
  ada.frames = [];
  await match.run(3000);
  expect(gapsIn(match.inputsOf('ada', from))).toBe(0);
  expect(ada.simulation.corrections).toBe(corrections);
  const speeds = ada.frames.slice(1).map(([{ x }], at) => (x - ada.frames[at][0].x) * frames);
  const { speed } = match.puckOf('ada');
  expect(Math.max(...speeds.map((each) => Math.abs(each / speed - 1)))).toBeLessThan(0.1);
});

test("a late input is replaced by the last, a silent player's goes neutral, and no one else notices", async () => {
  const match = pucksMatch('server', 3, { conditions: CLEAN });
  const [ada, bo] = ['ada', 'bo'].map((name) => match.add(name, numbered));
  await match.run(3000);
  const from = match.world.log.length;
  match.room.setFor(ada.page, { loss: 1 });
  await match.run(2000);
  const numbers = match.inputsOf('ada', from).map(({ number }) => number);
  expect(numbers.filter((number) => number === Math.max(...numbers))).toHaveLength(16);
  expect(match.inputsOf('ada').at(-1)).toEqual(push(0));
  match.room.setFor(ada.page, { loss: 0 });
  await match.run(1500);
  const back = match.world.log.length;
  await match.run(2000);
  expect([gapsIn(match.inputsOf('ada', back)), gapsIn(match.inputsOf('bo', from))]).toEqual([0, 0]);
  expect(leadMs(match, ada)).toBeLessThan(leadMs(match, bo) + 150);
});

test('no player can speed up time, and a wrong input costs only its own step', async () => {
  const match = pucksMatch('server', 4, { conditions: CLEAN });
  const page = match.room.page('eve');
  match.add('ada', numbered);
  const layout = page.catalog.byName.get('Push');
  const packer = new Packer(page.catalog, layout);
  const send = (first, inputs) =>
    page.publishInternal([
      { type: INPUTS.name, id: layout.tag, token: 7, first, runs: writeRuns(inputs).runs },
    ]);
  await match.run(3000);
  const from = match.world.log.length;
  const range = Array.from({ length: 80 }, (_, at) => at);
  send(
    from + 30,
    range.map((at) => (at === 9 ? Uint8Array.of(1) : packer.pack(numbered(at)))),
  );
  await match.run(1500);
  const numbers = match.inputsOf('eve', from + 30).map(({ number }) => number);
  expect(numbers).toEqual(range.slice(0, numbers.length).map((at) => (at === 9 ? 9 : at + 1)));
  expect(numbers.length).toBeCloseTo(60, -1);
  send(2 ** 47, [packer.pack(numbered(1))]);
  await match.run(1000);
  expect(match.inputsOf('eve').at(-1)).toEqual(push(0));
  expect([match.errors.map(({ code }) => code), gapsIn(match.inputsOf('ada', from))]).toEqual([
    ['truncated'],
    0,
  ]);
});

test('inputs too large for one packet together still come in time', async () => {
  const match = pucksMatch('server', 5, { conditions: CLEAN });
  match.add('ada', (number) => ({ ...numbered(number), sight: new Uint8Array(200).fill(number) }));
  await match.run(6000);
  const from = match.world.log.length;
  await match.run(3000);
  expect(gapsIn(match.inputsOf('ada', from))).toBe(0);
});

test.each([
  ['its tab is hidden', (match, ada) => ((ada.isHidden = true), () => (ada.isHidden = false))],
  [
    'its link is down',
    (match) => (match.room.set({ loss: 1 }), () => match.room.set({ loss: 0.05 })),
  ],
  [
    'it has reloaded',
    (match, ada) => (
      match.room.leave(ada.page, { crash: true }),
      () => void Object.assign(ada, { next: match.add('ada', numbered) })
    ),
  ],
])('a page plays on after %s', async (_, interrupt) => {
  for (const ms of [400, 3000, 8000]) {
    const match = pucksMatch('server', ms, { timeoutMs: 5000 });
    let ada = match.add('ada', numbered);
    await match.run(3000);
    const resume = interrupt(match, ada);
    await match.run(ms);
    resume();
    ada = ada.next ?? ada;
    await match.run(2500);
    const [from, { corrections }] = [match.world.log.length, ada.simulation];
    await match.run(2000);
    expect([gapsIn(match.inputsOf('ada', from)), ada.simulation.corrections]).toEqual([
      0,
      corrections,
    ]);
    expect(ada.drawn[0].age).toBeGreaterThan(match.puckOf('ada').age);
    expect(leadMs(match, ada)).toBeLessThan(400);
  }
});

test('a page at three frames a second, or with a round trip past the bound, still steers', async () => {
  for (const [conditions, frameMs] of [
    [CLEAN, 300],
    [{ delay: 700 }, 16],
  ]) {
    const match = pucksMatch('server', 6, { conditions });
    const ada = match.add('ada', () => push(1), { frameMs });
    await match.run(10_000);
    expect(match.puckOf('ada').speed).toBeGreaterThan(3);
    expect(ada.drawn[0].x).toBeCloseTo(match.puckOf('ada').x, -1);
  }
});

test('a page that is the host plays too, smoothly, and goes on while its tab is hidden', async () => {
  const match = pucksMatch('mesh', 7);
  match.world.objects.push(match.game.puck(100, { player: 'self' }));
  const input = (number) => push(1, { number });
  const self = match.drive({
    page: match.host,
    simulation: match.simulation,
    input,
    frameMs: 1000 / 144,
  });
  const ada = match.add('ada', numbered);
  await match.run(4000);
  expect(gapsIn(match.inputsOf('self', 10))).toBe(0);
  const places = self.frames.slice(-100).map((objects) => match.puckOf('self', objects).x);
  for (let at = 1; at < 100; at++) expect((places[at] - places[at - 1]) * 144).toBeCloseTo(5, 1);
  expect([match.simulation.playerId, match.puckOf('self', ada.drawn).speed]).toEqual([
    'self',
    expect.closeTo(5),
  ]);

  self.isHidden = true;
  const from = match.world.log.length;
  await match.run(2000);
  expect(match.world.log.length - from).toBeCloseTo(118, -1);
  expect([match.inputsOf('self').at(-1), gapsIn(match.inputsOf('ada', from))]).toEqual([
    push(0),
    0,
  ]);
});

test("a wrong input of the host's own is thrown from update, and stalls no one", async () => {
  const match = pucksMatch('mesh', 8, { conditions: CLEAN });
  match.add('ada', () => push(1));
  const paths = new Set();
  await match.room.run(3000, 16, () => {
    try {
      match.simulation.update(() => push(NaN));
    } catch (error) {
      paths.add(error.path);
    }
  });
  expect([[...paths], match.inputsOf('self').at(-1)]).toEqual([['Push.force'], push(0)]);
  expect(match.world.log.length).toBeGreaterThan(175);
  expect(match.puckOf('ada').speed).toBeGreaterThan(4);
});
