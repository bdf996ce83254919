import { expect, test } from 'vitest';
import { Scoreboard } from './scoreboard.js';

const PERSON = { isPractice: false };
const BOT = { isPractice: true };

/** It has played a person to 2:1, who has left, and then the bot on to 3:2. */
function leftAlone(): Scoreboard {
  const board = new Scoreboard();
  board.setCompany(true);
  board.hear({ blue: 2, orange: 1 }, PERSON);
  board.setCompany(false);
  board.addGoal('blue');
  board.hear({ blue: 3, orange: 2 }, BOT);
  return board;
}

function reloaded(board: Scoreboard, afterMs: number): Scoreboard {
  const next = new Scoreboard();
  next.restore(board.save(1000), 1000 + afterMs);
  return next;
}

test("a joiner's goals against the bot, and the bot's, stay out of the room's score", () => {
  const board = new Scoreboard();
  board.addGoal('blue');
  board.hear({ blue: 1, orange: 4 }, BOT);
  expect(board.totals).toEqual({ blue: 1, orange: 4 });
  expect(board.setCompany(true)).toBe(true);
  expect(board.totals).toEqual({ blue: 0, orange: 0 });
  board.hear({ blue: 0, orange: 1 }, PERSON);
  // The bot's last word may come after the person.
  expect(board.hear({ blue: 1, orange: 5 }, BOT)).toBe(false);
  expect(board.totals).toEqual({ blue: 0, orange: 1 });
  board.setCompany(false);
  expect(board.totals).toEqual({ blue: 0, orange: 1 });
});

test('a match goes on from where it was when a person comes back', () => {
  const board = leftAlone();
  expect(board.totals).toEqual({ blue: 3, orange: 2 });
  board.setCompany(true);
  board.addGoal('orange');
  expect(board.totals).toEqual({ blue: 2, orange: 2 });
});

test('a goal that two players call counts once, and an old score changes nothing', () => {
  const board = new Scoreboard();
  expect(board.setCompany(true)).toBe(false);
  board.addGoal('blue');
  expect(board.hear({ blue: 1, orange: 0 }, PERSON)).toBe(false);
  expect(board.hear({ blue: 0, orange: 0 }, PERSON)).toBe(false);
  expect(board.totals).toEqual({ blue: 1, orange: 0 });
});

test('a reload keeps the score, and which goals were practice', () => {
  const board = reloaded(reloaded(leftAlone(), 2000), 2000);
  expect(board.totals).toEqual({ blue: 3, orange: 2 });
  board.setCompany(true);
  expect(board.totals).toEqual({ blue: 2, orange: 1 });
});

test('a tab that comes back much later brings no goals to the match that is on now', () => {
  const board = reloaded(leftAlone(), 3_600_000);
  expect(board.totals).toEqual({ blue: 3, orange: 2 });
  board.setCompany(true);
  expect(board.totals).toEqual({ blue: 0, orange: 0 });
});

test.each(['null', '{}', '7', '{"totals":{"blue":"x","orange":-3}}'])(
  'the save %s is 0:0',
  (saved) => {
    const board = new Scoreboard();
    board.restore(saved, 0);
    expect(board.totals).toEqual({ blue: 0, orange: 0 });
  },
);
