import { ADDRESS } from '../support/browsers.js';
import {
  expect,
  expectRoster,
  expectSeenToMove,
  expectStateInVoice,
  expectVoice,
  fromSource,
  scoreGoal,
  test,
} from '../support/demo.js';

// What `npm run start:janus` runs. The namespace's one address is the only one that Janus can pick.
test.use({ server: fromSource({ mode: 'janus', host: '0.0.0.0' }) });

test('three play the demo through Janus, one of them over plain HTTP', async ({ join, server }) => {
  // Three pages load the demo's source, and draw it in software.
  test.setTimeout(120_000);
  const pages = [
    await join('Ada'),
    await join('Bo'),
    await join('Cy', { origin: `http://${ADDRESS}:${server.port}` }),
  ];
  const [ada, bo, cy] = pages;
  await expectRoster(pages, ['Ada', 'Bo', 'Cy']);
  const sends = () => connections.filter((pc) => pc.getSenders().some(({ track }) => track)).length;
  expect(await ada.evaluate(sends)).toBe(1);
  await expectSeenToMove(cy, 'Cy', [ada, bo]);
  await expectSeenToMove(ada, 'Ada', [bo, cy]);

  expect(await cy.evaluate(() => isSecureContext)).toBe(false);
  await cy.getByLabel('Voice').click();
  await expect(cy.getByRole('alert')).toContainText('Voice needs HTTPS');

  const team = await scoreGoal(bo, pages);
  for (const page of pages) await expect(page.locator(`#score-${team}`)).toHaveText('1');
  await cy.goto('about:blank');
  await expectRoster([ada, bo], ['Ada', 'Bo']);

  await bo.getByLabel('Voice').check();
  await expectVoice(ada);
  await expectStateInVoice(ada);
  await expectRoster([ada, bo], ['Ada', 'Bo']);
  await expectSeenToMove(bo, 'Bo', [ada]);
  await expect(ada.locator(`#score-${team}`)).toHaveText('1');
});
