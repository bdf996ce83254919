import {
  expect,
  expectRoster,
  expectSeenToMove,
  expectVoice,
  fromSource,
  scoreGoal,
  test,
} from '../support/demo.js';

// What `npm run start:livekit` runs.
test.use({ server: fromSource({ mode: 'livekit' }) });

test('two play the demo through LiveKit, and talk', async ({ join, server }) => {
  test.setTimeout(120_000);
  const pages = [await join('Ada'), await join('Bo')];
  const [ada, bo] = pages;
  await expectRoster(pages, ['Ada', 'Bo']);
  await expectSeenToMove(bo, 'Bo', [ada]);
  const team = await scoreGoal(bo, pages);
  await expect(ada.locator(`#score-${team}`)).toHaveText('1');
  await bo.getByLabel('Voice').check();
  await expectVoice(ada);
  await expect(ada.locator('#debug .fold')).toContainText('RTP');
  await bo.goto('about:blank');
  await expectRoster([ada], ['Ada']);

  const fromElsewhere = { method: 'POST', headers: { origin: 'http://other.test' } };
  expect((await fetch(`${server.url}/token?room=test`, fromElsewhere)).status).toBe(403);
});
