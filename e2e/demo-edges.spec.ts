// What a new user runs into: the keys, errors, slow joins, odd addresses and small windows.

import { expect, expectRoster, placeAt, poll, test, unfold } from './support/demo.js';
import { removeWebRtc } from './support/lesser-browsers.js';

const settingsOf = (page) =>
  page
    .locator('input:not([type=hidden])')
    .evaluateAll((all) => all.map(({ value, checked }) => [value, checked]));

test('after a click on any control the keys play, and Tab still reaches the controls', async ({
  visit,
}) => {
  const page = await visit('/?name=Ada&bot=off&fps=1');
  await unfold(page);
  const controls = page.locator('input:not(.field):visible, button:not(#fold):visible');
  const expectKeysPlay = async () => {
    const before = await settingsOf(page);
    await page.evaluate(() => (window.clicks = 0));
    await page.keyboard.down('Space');
    await page.keyboard.down('ArrowRight');
    const { kick, move } = await page.evaluate(() => demo.player.intend());
    await page.keyboard.up('Space');
    await page.keyboard.up('ArrowRight');
    expect([kick, move.x > 0.9, await page.evaluate(() => clicks)]).toEqual([true, true, 0]);
    expect(await settingsOf(page)).toEqual(before);
  };
  await page.evaluate(() => addEventListener('click', () => window.clicks++));
  const clickAll = async (within) => {
    const all = await within.locator(controls).elementHandles();
    expect(all.length).toBeGreaterThan(3);
    // Last to first, as the debug overlay's first button folds it.
    for (const control of all.reverse()) {
      await within.locator('input.field').focus();
      await control.click();
      await expectKeysPlay();
    }
  };
  await clickAll(page.locator('#panel'));

  const name = page.getByLabel('Your name');
  for (const [typed, key] of [
    ['Wanda d', 'Enter'],
    [' ', 'Escape'],
  ]) {
    await name.clear();
    await name.pressSequentially(typed);
    await page.keyboard.press(key);
    await expect(page.locator('#stage')).toBeFocused();
    // No one is left with no name.
    await expect(name).toHaveValue('Wanda d');
    await expectRoster([page], ['Wanda d']);
  }

  await page.getByLabel('Immediate').click();
  await page.keyboard.press('Tab');
  await page.keyboard.press('Shift+Tab');
  await page.keyboard.press('ArrowRight');
  await expect(page.getByLabel('Delayed')).toBeChecked();

  await page.getByRole('button', { name: 'Hide the panel' }).click();
  await expectKeysPlay();
  await page.getByRole('button', { name: 'Wave' }).click();
  await page.keyboard.press('Enter');
  await expect(page.getByLabel('Message')).toBeFocused();
  await page.keyboard.press('Escape');
  await expect(page.locator('#stage')).toBeFocused();
  await page.locator('#unfold').evaluate((button) => button.remove());
  await clickAll(page.locator('footer'));
});

test('a slow joiner keeps its practice goals to itself, and errors name it until they end', async ({
  visit,
}) => {
  // Ada has no WebRTC, so all goes through the server, where Bo's packets can be held up.
  const ada = await visit('/?room=test&name=Ada&fps=2', { init: removeWebRtc });
  await expectRoster([ada], ['Ada']);
  let isHeldUp = true;
  await ada.context().routeWebSocket(/rooms/, (socket) => {
    const server = socket.connectToServer();
    const passTo = (end) => (data) => (isHeldUp && typeof data !== 'string') || end.send(data);
    socket.onMessage(passTo(server));
    server.onMessage(passTo(socket));
  });
  const bo = await visit('/?room=test&name=Bo&fps=2');
  const goals = async () =>
    (await bo.locator('#score b').allTextContents()).reduce((sum, each) => sum + Number(each), 0);
  const scoreAgainstBot = async () => {
    await expectRoster([bo], ['Bo', 'Bot']);
    await bo.evaluate(() => demo.player.score.addGoal('blue'));
  };
  await scoreAgainstBot();
  await poll(goals).toBeGreaterThan(0);
  await bo.reload();
  await scoreAgainstBot();
  await poll(goals).toBeGreaterThan(1);

  await expect(ada.getByRole('alert')).toContainText(/^Bo cannot be reached/, { timeout: 30_000 });
  isHeldUp = false;
  await expectRoster([ada, bo], ['Ada', 'Bo']);
  await expect(bo.locator('#chat-log')).toContainText('Practice goals do not count');
  // This follows any score that was on its way.
  await bo.evaluate(() => demo.player.score.addGoal('orange'));
  for (const page of [ada, bo]) {
    await expect(page.locator('#score b')).toHaveText(['0', '1']);
    await expect(page.locator('#problem')).toHaveText('', { timeout: 3000 });
  }

  await bo.getByLabel('Voice').check();
  await expect(bo.getByRole('alert')).toContainText('No voice or video passes to or from Ada:');
  await bo.getByLabel('Voice').uncheck();
  await expect(bo.locator('#problem')).toHaveText('', { timeout: 3000 });
});

test('in a room with a space in its name, nothing is predicted through the boards', async ({
  visit,
}) => {
  const ada = await visit('/?room=my room&name=Ada&bot=off&fps=2');
  await expectRoster([ada], ['Ada']);
  await expect(ada).toHaveURL(/room=my\+room/);
  const invitation = await ada.locator('#invite').getAttribute('href');
  const bo = await visit(`/${invitation}&name=Bo&bot=off&fps=2`);
  await expectRoster([ada, bo], ['Ada', 'Bo']);
  await expect(ada.locator('#players .blue')).toHaveCount(1);

  // Bo runs at the side, and keeps shooting the ball at it.
  await ada.evaluate(() => [...demo.room.mesh.players.values()][0].link.simulate({ delayMs: 200 }));
  await placeAt(bo, { x: -4, z: 3.5 });
  await bo.keyboard.down('s');
  await bo.evaluate(async () => {
    const { world, ball } = demo.player;
    await world.claim('Ball', 1);
    setInterval(() => {
      ball.state.position.set(0, 0.42, 0);
      ball.state.velocity.set(0, 0, 15);
    }, 600);
  });
  const furthest = await ada.evaluate(async () => {
    const { player, stage } = demo;
    const [[peer, avatar]] = stage.avatars;
    const most = { ball: 0, head: 0, predictedBall: 0, predictedHead: 0 };
    while (most.predictedBall < 4.2 || most.predictedHead < 4.2) {
      await new Promise((resolve) => setTimeout(resolve, 20));
      player.advance();
      const now = {
        ball: player.ball.state,
        head: avatar.head,
        predictedBall: player.world.sample('Ball', 1, { mode: 'predicted' }),
        predictedHead: peer.sample('Head1', 1, { mode: 'predicted' }),
      };
      for (const key in most) most[key] = Math.max(most[key], now[key].position.z);
    }
    stage.draw(player, false);
    return [most.ball, Math.max(most.head, avatar.head.position.z)];
  });
  expect(furthest[0]).toBeCloseTo(4 - 0.42);
  expect(furthest[1]).toBeLessThan(3.75);
});

test('a page that cannot join says why, and offers a way on', async ({ visit }) => {
  const page = await visit(`/?room=${'x'.repeat(65)}`);
  await expect(page.getByRole('alert')).toContainText('1 to 64 characters');
  let isDown = true;
  await page.routeWebSocket(/rooms/, (socket) =>
    isDown ? socket.close() : socket.connectToServer(),
  );
  await page.getByRole('link', { name: 'Start a new room' }).click();
  await expect(page.getByRole('alert')).toContainText('The server is out of reach');
  isDown = false;
  await expect(page.locator('#players li')).toHaveCount(2);
  await expect(page.locator('#problem')).toBeEmpty();
});

test('a small window is mostly pitch, and the panel folds in any', async ({ visit }) => {
  const page = await visit('/?name=Ada&bot=off&fps=1', { deviceScaleFactor: 0.25 });
  const [fold, panel] = [page.getByLabel('Hide the panel'), page.locator('#panel')];
  for (const [width, height, startsFolded] of [
    [568, 300, true],
    [320, 568, false],
    [300, 300, true],
    [1280, 720, false],
    [844, 390, true],
  ]) {
    await page.setViewportSize({ width, height });
    await expect(panel).toBeVisible({ visible: !startsFolded });
    if (startsFolded) await unfold(page);
    await fold.click();
    const pitch = await page.locator('#stage').boundingBox();
    expect([pitch.width, pitch.height > 0.7 * height]).toEqual([width, true]);
    for (const id of ['score', 'kick', 'wave', 'voice', 'chat-text', 'unfold'])
      await expect(page.locator(`#${id}`)).toBeInViewport({ ratio: 1 });
  }
});

test('where WebRTC finds no path, both pages say so until it does', async ({ visit }) => {
  const init = () => {
    const { prototype } = RTCPeerConnection;
    const { addIceCandidate, setRemoteDescription } = prototype;
    const isOpen = new Promise((resolve) => (window.unblock = resolve));
    prototype.addIceCandidate = function (candidate) {
      return isOpen.then(() => addIceCandidate.call(this, candidate));
    };
    prototype.setRemoteDescription = function ({ type, sdp }) {
      return setRemoteDescription.call(this, {
        type,
        sdp: sdp.replace(/^a=candidate.*\r\n/gm, ''),
      });
    };
  };
  const pages = [await visit('/?fps=1', { init }), await visit('/video.html', { init })];
  for (const page of pages)
    await expect(page.getByRole('alert')).toContainText('cannot connect. WebRTC finds no path');
  for (const page of pages) await page.evaluate(() => unblock());
  for (const page of pages) await expect(page.locator('#problem')).toBeEmpty();
  await expect(pages[1].locator('#lead')).toContainText('ms old');
});
