import fc from 'fast-check';
import { expect, test } from 'vitest';
import { createTestRoom } from '../../test-room/index.js';
import { VoiceBudget } from './voice-budget.js';
import { VoiceRoom } from './voice-room.js';
import { isVoice, readVoice } from './voice-rtp.js';

const CALM = { roundTripMs: 40, sendBitrate: 10_000, allowedBitrate: 300_000 };
const range = (count) => Array.from({ length: count }, (_, index) => index);

/** Its payload is the speaker's number and the frame's. */
function packetOf(speaker, sequence, level, length = 20) {
  const rtp = Buffer.alloc(20 + length);
  rtp.set([0x90, 109, sequence >> 8, sequence]);
  rtp.writeUInt32BE((960 * sequence + 1e9 * speaker) >>> 0, 4);
  rtp.set([0xbe, 0xde, 0, 1, 0x10, -level, 0, 0, speaker, sequence >> 8, sequence], 12);
  return rtp;
}

/** Players whose pages answer after `delayMs`. Each one's `heard` has what it was sent, with the name that it then knew. */
function start(count, { maxVoices = 2, delayMs = 100, mayHear = () => true } = {}) {
  let now = 0;
  const timers = [];
  const game = { now: () => now, statsOf: () => CALM, mayHear: (a, b) => mayHear(+a, +b) };
  const room = new VoiceRoom(game, maxVoices);
  const players = range(count).map((at) => {
    const player = { heard: [], names: [], level: -127, sequence: 65_500 };
    const send = (rtp) => {
      const line = player.port.ssrcs.indexOf(rtp.readUInt32BE(8));
      const [speaker, frame] = [rtp[12], rtp.readUInt16BE(13)];
      player.heard.push({ now, line, name: player.names[line], speaker, frame, ...readVoice(rtp) });
    };
    const signal = ({ ids }) =>
      timers.push([
        now + delayMs,
        () => ((player.names = ids), player.port.handle({ type: 'voicesReady' })),
      ]);
    player.port = room.open(`${at}`, { send, signal });
    player.port.handle({ type: 'microphone', isOn: true });
    return player;
  });
  const run = (ms) => {
    for (const end = now + ms; now < end; now += 20) {
      while (timers[0]?.[0] <= now) timers.shift()[1]();
      if (now % 200 === 0) room.review();
      players.forEach((each, at) => each.port.receive(packetOf(at, each.sequence++, each.level)));
    }
  };
  run(400);
  const speakersSince = (at, ms) =>
    [
      ...new Set(
        players[at].heard.filter((each) => each.now >= now - ms).map(({ speaker }) => speaker),
      ),
    ].sort();
  return { players, run, speakersSince };
}

test('whoever speaks when, no voice goes under another name or to one who may not hear it, and each line is one stream', () => {
  const turn = fc.tuple(fc.nat(9), fc.constantFrom(-127, -60, -40, -20, -5), fc.nat(40));
  fc.assert(
    fc.property(fc.array(turn, { minLength: 20, maxLength: 60 }), fc.nat(600), (turns, delayMs) => {
      const { players, run } = start(10, { delayMs, mayHear: (a, b) => (a + b) % 3 > 0 });
      for (const [at, level, frames] of turns) {
        players[at].level = level;
        run(20 * frames);
      }
      players.forEach(({ heard }, at) => {
        const wrong = heard.filter(
          ({ name, speaker }) =>
            name !== `${speaker}` || speaker === at || (at + speaker) % 3 === 0,
        );
        expect(wrong).toEqual([]);
        for (const line of range(4)) {
          const own = heard.filter((each) => each.line === line);
          const breaks = own.slice(1).filter((each, index) => {
            const before = own[index];
            const isTooSoon = each.speaker !== before.speaker && each.now - before.now < 1000;
            return (
              isTooSoon ||
              ((each.timestamp - before.timestamp) | 0) < 960 ||
              ((each.sequence - before.sequence) << 16) >> 16 < 1
            );
          });
          expect(breaks).toEqual([]);
        }
      });
    }),
    { numRuns: 60, seed: 1 },
  );
});

test('a speaker with no line loses no frame, silence costs nothing, and only the loudest go', () => {
  const { players, run, speakersSince } = start(10);
  run(2000);
  expect(players.flatMap(({ heard }) => heard)).toEqual([]);
  expect(players[0].names).not.toContain('9');
  const first = players[9].sequence & 0xffff;
  players[9].level = -40;
  run(1000);
  expect(players[0].heard.map(({ frame }) => frame)).toEqual(range(50).map((at) => first + at));

  [players[8].level, players[7].level, players[6].level] = [-20, -30, -50];
  run(1000);
  expect([speakersSince(0, 500), speakersSince(8, 500)]).toEqual([
    [7, 8],
    [7, 9],
  ]);
  for (const each of players) each.level = -127;
  run(1000);
  expect(speakersSince(0, 500)).toEqual([]);
});

test('among noisy microphones, a first word is whole', () => {
  const { players, run } = start(16, { maxVoices: 4 });
  const noise = fc.sample(fc.noBias(fc.integer({ min: -68, max: -48 })), {
    numRuns: 1000,
    seed: 1,
  });
  const hum = (ms) => {
    for (let count = 0; count < ms / 200; count++) {
      for (const each of players.slice(4)) each.level = noise.pop();
      run(200);
    }
  };
  const lostCounts = [1, 2, 3].map((at) => {
    hum(3000);
    const first = players[at].sequence & 0xffff;
    players[at].level = -20;
    hum(1000);
    players[at].level = -127;
    return players[0].heard.find(({ speaker }) => speaker === at)?.frame - first;
  });
  expect(lostCounts).toEqual([0, 0, 0]);
});

test('a flood is cut to one voice, and the others are heard whole', () => {
  const { players, run, speakersSince } = start(3);
  players[1].level = -30;
  let refusedCount = 0;
  for (let count = 0; count < 250; count++) {
    for (const length of [2000, ...range(40).map(() => 500)])
      refusedCount += !players[2].port.receive(packetOf(2, count, 0, length));
    run(20);
  }
  const bytesOf = (speaker) =>
    players[0].heard
      .filter((each) => each.speaker === speaker)
      .map(({ payload }) => payload.length);
  expect([speakersSince(0, 1000), bytesOf(1).length]).toEqual([[1, 2], 250]);
  expect(bytesOf(2).reduce((sum, each) => sum + each)).toBeLessThan(6 * 8000);
  expect(refusedCount).toBeGreaterThan(10_000);
});

test('any bytes are read or dropped', () => {
  fc.assert(
    fc.property(fc.uint8Array({ minLength: 13, maxLength: 90 }), (bytes) => {
      const rtp = Buffer.from(bytes.with(1, 109));
      expect([isVoice(rtp), readVoice(rtp)?.payload.length === 0]).toEqual([true, false]);
    }),
    { numRuns: 5000, seed: 1 },
  );
});

test('voices give way to a queue and to state that is squeezed, never all of them, and come back', () => {
  const budget = new VoiceBudget(4);
  let now = 0;
  const countAfter = (ms, stats) => {
    for (const end = now + ms; now < end; now += 200)
      budget.review({ ...CALM, ...stats }, budget.count, now);
    return budget.count;
  };
  expect([countAfter(1000), countAfter(200, { roundTripMs: 500 }), countAfter(1000)]).toEqual([
    4, 4, 4,
  ]);
  expect([countAfter(3000, { roundTripMs: 400 }), countAfter(10_000)]).toEqual([1, 4]);
  expect(countAfter(1500, { sendBitrate: 60_000, allowedBitrate: 60_000 })).toBe(2);
  expect(countAfter(10_000, { sendBitrate: 5000, allowedBitrate: 20_000 })).toBe(4);
});

test("a game's rule that throws, or answers later, lets no one hear", async () => {
  const room = await createTestRoom({
    voice: true,
    game: (game) => game.on('error', () => undefined),
  });
  const ids = [room.join().id, room.join().id];
  await room.run(500);
  const answers = [
    undefined,
    ({ id }) => id === ids[1],
    ({ id }) => id === ids[0],
    async () => true,
    () => JSON.parse('{'),
  ].map((rule) => {
    room.game.setVoiceInterest(rule);
    return room.game.voice.mayHear(...ids);
  });
  expect(answers).toEqual([true, true, false, false, false]);
  await expect(createTestRoom({ voice: { maxVoices: 9 }, game() {} })).rejects.toMatchObject({
    path: 'voice.maxVoices',
  });
  await expect(
    createTestRoom({ game: (game) => game.setVoiceInterest(() => true) }),
  ).rejects.toMatchObject({ path: 'voice' });
});
