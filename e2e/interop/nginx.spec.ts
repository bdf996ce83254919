// The configuration in the docs, run as it stands but for its ports and files.

import { execFileSync } from 'node:child_process';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { onPath } from '../../scripts/programs.js';
import { expectStateFlows, expect, ROOT, sleep } from '../support/fixtures.js';
import { startProgram } from '../support/programs.js';
import { expectMesh, join, serve, test } from '../support/rooms.js';

/** It is in a network namespace, where nothing else has it. */
const PORT = 8443;

test('nginx ends TLS, and sends all players of a room to one of two servers', async ({
  openPlayer,
}, testInfo) => {
  const folder = testInfo.outputPath();
  mkdirSync(folder, { recursive: true });
  const servers = [await serve(), await serve()];
  const certificate =
    'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test -keyout key.pem -out cert.pem';
  execFileSync('openssl', certificate.split(' '), { cwd: folder, stdio: 'pipe' });
  const documented = /```nginx\n([^`]+)```/.exec(
    readFileSync(`${ROOT}/docs/reference/room-server.md`, 'utf8'),
  )[1];
  const config = documented
    .replace(':8081', `:${servers[0].port}`)
    .replace(':8082', `:${servers[1].port}`)
    .replace('listen 443', `listen 127.0.0.1:${PORT}`)
    .replaceAll('/etc/ssl/rooms', folder);
  const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map(
    (name) => `${name}_temp_path ${folder}/${name};`,
  );
  writeFileSync(
    `${folder}/nginx.conf`,
    `daemon off; master_process off; user root; pid ${folder}/pid; error_log stderr notice; events {}
    http { access_log off; ${temporary.join(' ')} ${config} }`,
  );
  const nginx = await startProgram(
    [onPath('nginx'), '-e', 'stderr', '-c', `${folder}/nginx.conf`],
    /getrlimit/,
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
      const counts = async () =>
        (await Promise.all(servers.map(({ health }) => health()))).map(({ players }) => players);
      await expect.poll(async () => (await counts()).sort()).toEqual([0, 2]);
      const chosen = (await counts()).indexOf(2);
      if (!used.size) {
        // Its players wait for a server that restarts, and do not move to the other.
        await servers[chosen].close();
        await sleep(1500);
        servers[chosen] = await serve({ port: servers[chosen].port });
        await expect.poll(counts).toEqual(chosen ? [0, 2] : [2, 0]);
      }
      used.add(chosen);
      for (const page of pages) await page.evaluate(() => room.leave());
    }
    expect(used.size).toBe(2);
  } finally {
    await nginx.stop('SIGKILL');
    for (const server of servers) await server.close();
  }
});
