import { expect, test } from 'vitest';
import { Turns } from './turns.js';

/** For each turn, its batches in order, with `|` where the game's own code ends. */
async function batchesOf(publishesByTurn) {
  let waiting = 0;
  let told = '';
  const turns = new Turns(() => {
    told += waiting || '';
    waiting = 0;
  });
  for (const publishes of publishesByTurn) {
    for (let count = 0; count < publishes; count++) {
      turns.enter();
      waiting++;
      turns.notePublish();
    }
    told += '|';
    await Promise.resolve();
    told += ' ';
  }
  return told.trim();
}

test('from the third turn alike, the batch leaves with the last publish', async () => {
  expect(await batchesOf([3, 3, 3, 3])).toBe('|3 |3 3| 3|');
});

test('turns that differ each leave as one batch', async () => {
  expect(await batchesOf([1, 3, 1, 3, 2])).toBe('|1 |3 |1 |3 |2');
});

test('a steady game that publishes more, or less, has it all leave within the turn', async () => {
  expect(await batchesOf([2, 2, 3, 3])).toBe('|2 |2 2|1 |3');
  expect(await batchesOf([2, 2, 1, 2])).toBe('|2 |2 |1 |2');
});
