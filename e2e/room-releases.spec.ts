// Pages and servers of each release that has rooms, with today's.

import { ADDRESS } from './support/browsers.js';
import { confineCandidates } from './support/confine.js';
import { both, eventually, expect, expectStateFlows } from './support/fixtures.js';
import { removeWebRtc } from './support/lesser-browsers.js';
import { folderOf, RELEASES } from './support/released.js';
import { expectMesh, expectQuiet, expectTransports, join, serve } from './support/rooms.js';
import { echo, expectEchoes, joinGame, test as base } from './support/server-games.js';

for (const commit of RELEASES.slice(1)) {
  const folder = folderOf(commit);
  const test = base.extend({
    old: ({ openPlayer, site }, use) =>
      openPlayer({ url: `${site.url}/${folder}/e2e/page/room.html` }).then(use),
  });

  for (const [whose, options] of [
    ["today's server", {}],
    ['its own server', { folder }],
  ]) {
    test(`a page of ${commit} plays in a mesh with today's, on ${whose}`, async ({ a, b, old }) => {
      const server = await serve({ ...options, admit: ({ token }) => ({ id: token }) });
      // So that it is the caller of one, and the callee of the other.
      const pages = [a, old, b];
      for (const [index, page] of pages.entries())
        await join(page, server.room, { token: `${index}` });
      await expectMesh(pages);
      await both(pages, () => (game.publish(head(1, 2)), game.send(hit(3))));
      await old.evaluate(() => room.addTrack(camera()));
      for (const page of pages)
        await eventually(page, () => [...seenX('Head1', 1), ...hits()]).toEqual([2, 2, 3, 3]);
      await eventually(b, () => room.players.get('1').stream.getTracks().length).toBe(1);
      await expectTransports(pages, 'rtp');

      await b.evaluate(() => room.leave());
      await a.evaluate(() => room.players.get('1').link.close());
      await expectStateFlows(a, old, 5);
      await expectQuiet(pages);
      await server.close();
    });

    test(`a world is shared with a page of ${commit}, whose types are not listed, on ${whose}`, async ({
      a,
      old,
    }) => {
      const server = await serve(options);
      await join(old, server.room);
      await old.evaluate(() => (window.world = new SharedWorld(game)).publish(thing(1, 5)));
      await a.evaluate((url) => {
        const Ask = defineMessage({ name: 'Ask', fields: {}, reply: {} });
        return join(url, { types: [Hit, Ask] });
      }, server.room);
      const outcomes = await a.evaluate(async () => {
        window.world = new SharedWorld(game);
        await world.ready;
        const { position } = await world.update('Object1', 1, (each) =>
          thing(1, each.position.x + 1),
        );
        const renamed = await room.setData({ name: 'Ada' }).catch(({ code }) => code);
        return [position.x, renamed ?? 'set', Math.abs(room.now() - Date.now()) < 1000];
      });
      expect(outcomes).toEqual([6, options.folder ? 'unsupported-version' : 'set', true]);
      await eventually(old, () => world.claim('Object1', 1)).toBe(true);
      expect(await old.evaluate(() => world.get('Object1', 1).position.x)).toBe(6);
      await expectQuiet([a, old]);
      const asked = () =>
        game.request({ type: 'Ask' }, { to: peerIds()[0] }).catch(({ code }) => code);
      expect(await a.evaluate(asked)).toBe('peer-refused');
      await server.close();
    });

    test(`a page plays on a game server, one of them of ${commit}: ${whose}`, async ({
      a,
      old,
      serveGame,
    }) => {
      const page = options.folder ? a : old;
      const server = await serveGame(echo, options);
      const id = await joinGame(page, server.room);
      await expectEchoes(page, 1);
      await page.evaluate(() => game.send({ type: 'Hit', id: 1 }));
      await eventually(page, () => hits()).toEqual([2]);
      await expectTransports([page], 'rtp');
      await server.game.send({ type: 'Hit', id: 3 });
      server.relay.cutPaths();
      await expectEchoes(page, 2);
      expect([
        await page.evaluate(() => transports()),
        server.game.players.get(id).transport,
      ]).toEqual([['rtp'], 'rtp']);

      await page.reload();
      await page.evaluate(confineCandidates, ADDRESS);
      expect(await joinGame(page, server.room)).toBe(id);
      await expectEchoes(page, 3);
      expect(server.errors).toEqual([]);
    });
  }

  test(`with a server of ${commit}, a page that has no path is told the true cause`, async ({
    a,
    b,
    serveGame,
  }) => {
    const server = await serveGame(echo, { folder });
    server.relay.set({ down: true });
    await joinGame(a, server.room);
    await b.evaluate(removeWebRtc);
    await expect(joinGame(b, server.room)).rejects.toThrow(/no WebRTC, and the server is too old/);
    await eventually(a, () => roomErrors()).toEqual([
      expect.stringMatching(/^peer-unreachable: (?!.*STUN).*UDP port.*publicAddress/),
    ]);
  });
}
