import { readFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import { extname, join } from 'node:path';

const TYPES = { '.html': 'text/html', '.js': 'text/javascript', '.mjs': 'text/javascript' };

/** Serves a folder, by default on loopback. */
export async function serveFolder(root, headers = {}, host = '127.0.0.1') {
  const server = createServer(async (request, response) => {
    const path = join(
      root,
      new URL(request.url, 'http://localhost').pathname.replace(/\/$/, '/index.html'),
    );
    const body = await readFile(path).catch(() => undefined);
    response.writeHead(body ? 200 : 404, {
      'content-type': TYPES[extname(path)] ?? 'text/plain',
      ...headers,
    });
    response.end(body);
  });
  await new Promise((resolve) => server.listen(0, host, resolve));
  return {
    url: `http://${host}:${server.address().port}`,
    close: () => server.close().closeAllConnections(),
  };
}
