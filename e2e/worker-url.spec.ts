import { readFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { test as base, expect, expectStateFlows, joinPair, ROOT } from './support/fixtures.js';
import { serveFolder } from './support/static-server.js';

const test = base.extend({
  // Firefox reports its own console warnings about a blocked load as errors of the page's.
  open: ({ open, browsers }, use) =>
    use(async (options) => {
      const page = await open(options);
      if (browsers[0] === 'firefox') page.removeAllListeners('pageerror');
      return page;
    }),

  /** Starts servers on loopback, each an origin of its own, and returns the URL of each. */
  // eslint-disable-next-line no-empty-pattern -- Playwright reads a fixture's needs from this pattern
  serve: async ({}, use) => {
    const servers = [];
    await use(async (headers) => {
      servers.push(await serveFolder(ROOT, headers));
      return servers.at(-1).url;
    });
    for (const server of servers) server.close();
  },
});

const csp = (policy) => ({ 'content-security-policy': policy });

const failureOf = (page, worker) =>
  page.evaluate(async (worker) => {
    try {
      const { error } = await new GameState({ worker }).waitFor('error');
      return `${error.code}: ${error.message}`;
    } catch (error) {
      return `thrown ${error.code}: ${error.message}`;
    }
  }, worker);

test('a worker URL on another origin works, with no CORS @firefox', async ({ a, b, serve }) => {
  await joinPair(a, b, { game: { worker: `${await serve()}/dist/worker.js` } });
  await expectStateFlows(a, b);
});

test('so it does under a CSP that allows it @firefox', async ({ open, serve }) => {
  const cdn = await serve();
  const site = await serve(csp(`script-src 'self' 'unsafe-eval' ${cdn}; worker-src blob:`));
  const page = await open({ url: `${site}/e2e/page/` });
  const stats = await page.evaluate(
    (cdn) => new GameState({ worker: new URL('/dist/worker.js', cdn) }).connect(pc).stats(),
    cdn,
  );
  expect(stats).toHaveProperty('loss');
});

for (const [policy, isForeign, cause] of [
  ["worker-src 'self'", true, /another origin.*blob:.*worker-src/],
  ["script-src 'self' 'unsafe-eval'; worker-src blob:", true, /another origin.*script-src/],
  ['worker-src blob:', false, /forbidden by the CSP's worker-src/],
]) {
  test(`a worker URL that "${policy}" blocks says so @firefox`, async ({ open, serve }) => {
    const site = await serve(csp(policy));
    const page = await open({ url: `${site}/e2e/page/` });
    const failure = await failureOf(page, `${isForeign ? await serve() : site}/dist/worker.js`);
    expect(failure).toMatch(/^worker-failed: /);
    expect(failure).toMatch(cause);
  });
}

test('any other fault of a URL is named, and no CSP is blamed @firefox', async ({ a, serve }) => {
  const [closed, shared] = [await serve(), await serve({ 'access-control-allow-origin': '*' })];
  for (const [url, cause] of [
    ['/missing.js', /^worker-failed: .*missing\.js answers with HTTP 404/],
    ['/e2e/page/', /^worker-failed: .*is served as text\/html/],
    [
      '/dist/in-worker.js',
      /^worker-failed: .*(threw .*SyntaxError|did not run as a classic script)/,
    ],
    ['http://', /^thrown worker-failed: .*is not a URL/],
    [`${shared}/missing.js`, /^worker-failed: .*HTTP 404/],
    [`${shared}/e2e/page/`, /^worker-failed: .*is served as text\/html/],
    [`${closed}/missing.js`, /^worker-failed: .*another origin.*does not serve it/],
  ]) {
    const failure = await failureOf(a, url);
    expect.soft(failure).toMatch(cause);
    expect.soft(failure).not.toContain('CSP');
  }
});

test('a redirect to another origin is named @firefox', async ({ open, serve }) => {
  const location = `${await serve({ 'access-control-allow-origin': '*' })}/dist/worker.js`;
  const site = createServer(async ({ url }, response) => {
    if (url === '/moved.js') return response.writeHead(302, { location }).end();
    if (!url.endsWith('.js')) return response.writeHead(200, { 'content-type': 'text/html' }).end();
    const script = await readFile(join(ROOT, url));
    response.writeHead(200, { 'content-type': 'text/javascript' }).end(script);
  });
  await new Promise((resolve) => site.listen(0, '127.0.0.1', resolve));
  const page = await open({ url: `http://127.0.0.1:${site.address().port}/` });
  await page.evaluate(() => import('/e2e/page/harness.js').then(() => undefined));
  const failure = await failureOf(page, '/moved.js');
  site.close().closeAllConnections();
  expect(failure).toContain(`redirects to another origin. Pass ${location}`);
});

test('the built-in worker that a CSP blocks says what to do @firefox', async ({ open, serve }) => {
  const page = await open({ url: `${await serve(csp("worker-src 'self'"))}/e2e/page/` });
  expect(await failureOf(page)).toMatch(/^worker-failed: .*CSP.*serve gamestate-rtp\/worker\.js/);
});
