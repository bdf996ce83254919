// A released tick holds the same inputs for every peer, or that peer is in `missing`.

import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { decode } from '../codec/index.js';
import { Network } from '../replication/testing/network.js';
import { HEADER_BYTES } from '../replication/wire/packet.js';
import { SimulatedSession } from './testing/simulated-session.js';
import { TickCollector } from './tick-collector.js';

beforeEach(() => void vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] }));
afterEach(() => void vi.useRealTimers());

const range = (count) => Array.from({ length: count }, (_, index) => index);
const control = (id, x, buttons = 0) => ({
  type: 'GameControl1',
  id,
  buttons,
  leftStick: { x, y: 0 },
  rightStick: { x: 0, y: 0 },
});

/** Each gives the paths from the first game to the second and back. */
const LINKS = {
  'two-way': (network, [a, b], conditions) => {
    const { there, back } = network.connect(a, b, conditions, {
      source: { scope: 'p0', name: 'p0' },
    });
    back.source = { scope: 'p1', name: 'p1' };
    return [there, back];
  },
  'an SFU': (network, players, conditions) =>
    network.room(players, conditions).downlinks.reverse().flat().filter(Boolean),
  'an SFU, to a viewer': (network, [a, b], conditions) => [
    network.room([a], conditions, [b]).downlinks[1][0],
  ],
};

/** The first game plays, and both collect. It compares what each had in the ticks as they were released. */
class Match {
  constructor(seed, kind, conditions, options = {}) {
    this.network = new Network(seed);
    const make = () =>
      new SimulatedSession(this.network, {
        skew: this.network.random() * 1e6,
        timeoutMs: options.timeoutMs ?? 10_000,
      });
    this.games = [make(), make()];
    this.connect = () =>
      (this.paths = LINKS[kind](
        this.network,
        this.games.map(({ player }) => player),
        conditions,
      ));
    this.collectors = this.games.map(
      (game) => new TickCollector(game, { rate: 60, deadlineMs: 5000, ...options }),
    );
    this.released = [new Map(), new Map()];
    if (!options.isUnconnected) this.connect();
  }

  run(ms, play = () => undefined) {
    this.network.run(ms, 1, () => {
      vi.advanceTimersByTime(1);
      if (this.network.now % 16) return;
      play(this.games[0], this.network.random);
      this.collectors.forEach((collector, side) => {
        for (const { index, local, peers, missing } of collector.drain()) {
          const state = side ? [...peers.values()][0] : local;
          const inputs =
            state &&
            range(24)
              .map((id) =>
                [state.get('GameControl1', id), ...state.changes('GameControl1', id)].map(
                  (each) => each && `${each.buttons}/${each.leftStick.x}`,
                ),
              )
              .join(' ');
          this.released[side].set(index, {
            inputs,
            isMissing: missing.length > 0,
            at: this.network.now,
          });
        }
      });
    });
  }

  cut(paths, ms, play) {
    for (const path of paths) path.down = true;
    this.run(ms, play);
    for (const path of paths) path.down = false;
  }

  /** Of the ticks that the second game released after `since`. */
  tally(since) {
    const counts = { same: 0, missing: 0, wrong: 0 };
    for (const [index, { inputs, isMissing, at }] of this.released[1]) {
      const truth = this.released[0].get(index);
      if (at > since && truth && inputs)
        counts[isMissing ? 'missing' : inputs === truth.inputs ? 'same' : 'wrong']++;
    }
    for (const collector of this.collectors) collector.close();
    return counts;
  }
}

const moveStick = (game, random) => game.publish(control(1, random()));

/** Many inputs, which are made, changed twice in a turn, and removed. */
function playWildly(game, random) {
  const id = Math.floor(random() * 24);
  const choice = random();
  if (choice < 0.2) game.remove('GameControl1', id);
  else if (choice < 0.7) game.publish(control(id, random()));
  else if (choice < 0.8) for (const buttons of [4, 0]) game.publish(control(id, 0, buttons));
}

const PLAYS = { 'a stick that moves at every tick': moveStick, 'many inputs': playWildly };
const cases = (kinds) => kinds.flatMap((kind) => Object.keys(PLAYS).map((play) => [kind, play]));

test.each(cases(['two-way', 'an SFU']))(
  'outages shorter than the deadline change no tick: %s, %s',
  (kind, play) => {
    for (let seed = 0; seed < 6; seed++) {
      const match = new Match(seed, kind, { loss: 0.05 * seed, delay: 30, jitter: 10 * seed });
      match.run(2000);
      for (const [step, ms] of [1000, 300, 3000].entries()) {
        match.run(2000, PLAYS[play]);
        match.cut((seed + step) % 2 ? match.paths : [match.paths[0]], ms, PLAYS[play]);
      }
      match.run(3000, PLAYS[play]);
      const { same, ...bad } = match.tally(2000);
      expect(bad, `seed ${seed}`).toEqual({ missing: 0, wrong: 0 });
      expect(same).toBeGreaterThan(750);
    }
  },
);

test.each(cases(Object.keys(LINKS)))(
  'past the deadline a tick is marked, and later ones are exact again: %s, %s',
  (kind, play) => {
    for (let seed = 0; seed < 6; seed++) {
      const match = new Match(
        seed,
        kind,
        { loss: 0.04 * seed, jitter: 10 * seed },
        { deadlineMs: 800 },
      );
      match.run(2000, PLAYS[play]);
      match.cut(match.paths, 1500, PLAYS[play]);
      match.run(6000, PLAYS[play]);
      const { missing, wrong } = match.tally(1500);
      expect([missing > 30, wrong], `seed ${seed}`).toEqual([true, 0]);
      expect(match.tally(7000).same, `seed ${seed}`).toBeGreaterThan(60);
    }
  },
);

test.each(['two-way', 'an SFU'])('the very first input is waited for: %s', (kind) => {
  const match = new Match(1, kind, {});
  match.run(2000);
  const { now } = match.network;
  // The packets with the input are lost, and the marks between them get through.
  const input = Buffer.from('8085', 'hex');
  const holdsInput = (packet) =>
    decode(packet.subarray(HEADER_BYTES)).some(
      ({ type, data }) => type === 'GameControl1' || input.equals(data.subarray(0, 2)),
    );
  match.paths[0].tamper = (packet) =>
    match.network.now < now + 500 && holdsInput(packet) ? undefined : packet;
  match.games[0].publish(control(1, 0.5));
  match.run(2000);
  expect(match.tally(now)).toMatchObject({ missing: 0, wrong: 0 });
  expect([...match.released[1].values()].at(-1).inputs).toContain('0/0.5');
});

test('a link that is replaced changes no tick', () => {
  const match = new Match(1, 'two-way', { loss: 0.1 });
  match.run(3000, moveStick);
  for (const path of match.paths) path.down = true;
  match.games[0].publish(control(2, 0.5));
  match.run(2000, moveStick);
  match.games[0].remove('GameControl1', 2);
  match.connect();
  match.run(3000, moveStick);
  const { same, ...bad } = match.tally(2000);
  expect([same > 340, bad]).toEqual([true, { missing: 0, wrong: 0 }]);
});

test.each(Object.keys(LINKS))(
  'one who joins a long game has its resting inputs, and is not held up: %s',
  (kind) => {
    const match = new Match(1, kind, { loss: 0.2 }, { isUnconnected: true });
    match.games[0].publish(control(2, 0.25));
    match.run(40_000, moveStick);
    match.connect();
    match.run(3000, moveStick);
    const { same, wrong } = match.tally(40_000);
    expect([same > 150, wrong]).toEqual([true, 0]);
  },
);

test('an input that interest hides is not waited for', () => {
  const match = new Match(1, 'two-way', { loss: 0.1 });
  const { player } = match.games[0];
  player.replica.setVisible(player.streams[0].link, '133:30', false, player.now);
  match.run(4000, (game, random) => game.publish([control(30, random()), control(1, random())]));
  expect(match.games[1].peers.get('p0').get('GameControl1', 30)).toBeUndefined();
  const { same, ...bad } = match.tally(1000);
  expect([same > 160, bad]).toEqual([true, { missing: 0, wrong: 0 }]);
});

test('a peer that times out is missing from the ticks that were waiting for it', () => {
  const match = new Match(1, 'two-way', {}, { timeoutMs: 2000 });
  match.run(2000, moveStick);
  match.cut(match.paths, 3000, moveStick);
  const { missing, wrong } = match.tally(1000);
  expect(missing).toBeGreaterThan(110);
  expect(wrong).toBe(0);
});

test.each(['two-way', 'an SFU'])(
  'an input that went before a player joined does not come back: %s',
  (kind) => {
    const match = new Match(1, kind, {}, { isUnconnected: true, historyMs: 0, deadlineMs: 500 });
    match.games[0].publish(control(2, 0.25));
    match.run(1000, moveStick);
    match.games[0].remove('GameControl1', 2);
    match.run(8000, moveStick);
    match.connect();
    match.run(3000, moveStick);
    const { same, wrong } = match.tally(9000);
    expect([same > 150, wrong]).toEqual([true, 0]);
  },
);
