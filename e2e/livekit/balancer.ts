import { once } from 'node:events';
import { connect, createServer } from 'node:net';

/** A load balancer for signalling, with one URL for each node. Each prefers its own, and falls back to the next. */
export async function startBalancer(nodes) {
  const ports = nodes.map(({ url }) => Number(new URL(url).port));
  const clients = new Set();
  const pass = (client, [port, ...others]) => {
    if (!port) return client.destroy();
    const node = connect(port, '127.0.0.1');
    const tryNext = () => pass(client, others);
    node.once('error', tryNext).once('connect', () => {
      node.off('error', tryNext).on('error', () => client.destroy());
      client
        .on('close', () => node.destroy())
        .pipe(node)
        .pipe(client);
    });
  };
  const servers = ports.map((_, first) =>
    createServer((client) => {
      clients.add(client.on('error', () => client.destroy()));
      pass(client, [...ports.slice(first), ...ports.slice(0, first)]);
    }).listen(0, '127.0.0.1'),
  );
  await Promise.all(servers.map((server) => once(server, 'listening')));
  return {
    urls: servers.map((server) => `ws://127.0.0.1:${server.address().port}`),
    stop() {
      for (const server of servers) server.close();
      for (const client of clients) client.destroy();
    },
  };
}
