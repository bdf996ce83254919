// The configuration in the docs, run as it stands but for its ports and files.

import { expectStateFlows, expect } from '../support/fixtures.js';
import { hosts } from '../support/namespaces.js';
import { expectMesh, expectTransports, join, serve, test as base } from '../support/rooms.js';

const test = base.extend({ hosts });

/** It is in a network namespace, where nothing else has it. */
const PORT = 8443;

test('nginx ends TLS, and sends all players of a room to one of two servers', async ({
  hosts,
  openPlayer,
}) => {
  const servers = [await serve(), await serve()];
  const nginx = await hosts.startNginx(hosts.local, (config) =>
    config
      .replace(':8081', `:${servers[0].port}`)
      .replace(':8082', `:${servers[1].port}`)
      .replace('listen 443', `listen 127.0.0.1:${PORT}`),
  );

  try {
    const pages = [
      await openPlayer({ ignoreHTTPSErrors: true }),
      await openPlayer({ ignoreHTTPSErrors: true }),
    ];
    const used = new Set();
    // The hash depends on the servers' ports, so names are tried until both have had a room.
    for (let count = 0; count < 30 && used.size < 2; count++) {
      await join(pages[0], `wss://127.0.0.1:${PORT}/café-${count}`);
      await join(pages[1], `https://127.0.0.1:${PORT}/cafe\u0301-${count}/?a=1`);
      await expectMesh(pages);
      await expectStateFlows(...pages);
      await expectTransports(pages, 'rtp');
      const counts = async () =>
        (await Promise.all(servers.map(({ health }) => health()))).map(({ players }) => players);
      await expect.poll(async () => (await counts()).sort()).toEqual([0, 2]);
      const chosen = (await counts()).indexOf(2);
      if (!used.size) {
        // Its players wait for a server that restarts, and do not move to the other.
        await servers[chosen].close();
        await expect
          .poll(() => nginx.output().split('Connection refused').length)
          .toBeGreaterThan(4);
        servers[chosen] = await serve({ port: servers[chosen].port });
        await expect.poll(counts).toEqual(chosen ? [0, 2] : [2, 0]);
      }
      used.add(chosen);
      for (const page of pages) await page.evaluate(() => room.leave());
    }
    expect(used.size).toBe(2);
  } finally {
    for (const server of servers) await server.close();
  }
});
