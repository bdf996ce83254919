import { once } from 'node:events';
import { Agent, createServer, request } from 'node:http';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { WebSocketServer } from 'ws';
import { LIMITS } from './limits.js';
import { serveRooms } from './serve-rooms.js';
import { joinMessage, Visitor } from './testing/visitor.js';

const running = [];
afterEach(async () => {
  await Promise.all(running.splice(0).map((server) => server.close()));
  vi.restoreAllMocks();
});

async function serve(options = {}) {
  const server = await serveRooms(options.server ? options : { port: 0, ...options });
  running.push(server);
  return {
    server,
    join: (fields, room = 'lobby', more) => Visitor.join(`${server.url}/${room}`, fields, more),
    open: (more) => Visitor.open(`${server.url}/lobby`, more),
    health: async () => (await fetch(`${server.url.replace('ws', 'http')}/health`)).json(),
  };
}

const refusal = (code, text = /./) => ({
  type: 'refused',
  code,
  message: expect.stringMatching(text),
});

describe('a room', () => {
  test('tells its players of each other, of who left, and of who only dropped', async () => {
    const { join, health } = await serve();
    const [a, b, c] = [await join({ data: { name: 'A' } }), await join(), await join()];
    expect(b.answer.others).toEqual([{ id: a.id, visit: a.join.visit, data: { name: 'A' } }]);
    expect((await a.drain()).map(({ player }) => player.id)).toEqual([b.id, c.id]);
    b.socket.close(1000);
    expect(await a.next()).toEqual({ type: 'left', id: b.id });
    c.socket.terminate();
    expect(await a.next()).toEqual({ type: 'dropped', id: c.id });
    a.socket.close();
    await expect.poll(health).toEqual({ status: 'ok', rooms: 0, players: 0 });
  });

  test('names the sender of a signal itself, and passes none to another room', async () => {
    const { join } = await serve();
    const [a, b, outsider] = [await join(), await join(), await join({}, 'other')];
    outsider.send({ type: 'signal', to: b.id, room: 'lobby', signal: 'from outside' });
    a.send({ type: 'signal', to: b.id, from: outsider.id, signal: 'hello' });
    a.send({ type: 'ofALaterRelease' });
    await Promise.all([a.drain(), outsider.drain()]);
    expect(await b.drain()).toEqual([{ type: 'signal', from: a.id, signal: 'hello' }]);
  });

  test('has one name, however that is typed or escaped', async () => {
    const { join, health } = await serve();
    for (const name of ['Café 1', 'Cafe\u0301%201/', '%43af%c3%a9 1?x=1']) await join({}, name);
    expect(await health()).toMatchObject({ rooms: 1, players: 3 });
    for (const name of ['', '%', 'a%0Ab', 'x'.repeat(129)])
      expect((await join({}, name)).answer).toEqual(refusal('invalid-value', /room's name/));
    for (const name of ['__proto__', 'health', 'eu/arena'])
      expect((await join({}, name)).answer).toMatchObject({ type: 'welcome', others: [] });
  });
});

describe('onRequest', () => {
  test("answers what is not the room server's, and its failures end only their request", async () => {
    const log = vi.spyOn(console, 'error').mockImplementation(() => {});
    const routes = {
      '/': (response) => response.end('the page'),
      '/missing': (_, next) => next(),
      '/forbidden': (response, next) => {
        response.setHeader('content-length', 1000);
        next({ status: 403 });
      },
      '/throws': () => JSON.parse('a secret'),
      '/rejects': async () => JSON.parse('a secret'),
    };
    const { server, join, health } = await serve({
      onRequest: ({ url }, response, next) => routes[url](response, next),
    });
    const answers = [];
    for (const path of Object.keys(routes)) {
      const response = await fetch(server.url.replace('ws', 'http') + path);
      answers.push(`${response.status} ${(await response.text()).trim()}`);
    }
    const failed = '500 Internal Server Error';
    expect(answers).toEqual(['200 the page', '404 Not Found', '403 Forbidden', failed, failed]);
    expect(log).toHaveBeenCalledTimes(2);
    await join();
    expect(await health()).toMatchObject({ players: 1 });
  });

  test.each([{ onRequest: 'dist' }, { onRequest() {}, server: createServer() }])(
    'is refused in %o',
    (options) =>
      expect(serve(options)).rejects.toMatchObject({ code: 'invalid-value', path: 'onRequest' }),
  );
});

describe('an id', () => {
  test('follows from the secret and the room, on any server, and gives neither away', async () => {
    const [first, second] = [await serve(), await serve()];
    const a = await first.join();
    const { secret } = a.join;
    expect((await second.join({ secret })).id).toBe(a.id);
    expect((await second.join({ secret }, 'other')).id).not.toBe(a.id);
    const thief = await first.join({ id: a.id, visit: a.join.visit });
    expect(thief.id).not.toBe(a.id);
    expect(JSON.stringify(thief.answer)).not.toContain(secret);
  });

  test('passes at once to the new socket of the same visit, even in a full room', async () => {
    const { join } = await serve({ maxPlayers: 2 });
    const [a, b] = [await join(), await join()];
    const again = await join(b.join);
    expect([again.id, await b.closed]).toEqual([b.id, 4000]);
    expect((await a.drain()).map(({ type }) => type)).toEqual(['joined', 'joined']);
  });

  test('stays with a holder who answers, and leaves one who does not', async () => {
    const { join } = await serve({ admit: ({ token }) => ({ id: token }) });
    const ann = await join({ token: 'ann' });
    expect((await join({ token: 'ann' })).answer).toEqual(refusal('join-refused', /already/));
    expect((await join({ token: 'ann', secret: ann.join.secret })).answer).toEqual({
      type: 'duplicate',
    });
    await join({ token: 'bo' }, 'lobby', { autoPong: false });
    const rivals = await Promise.all([join({ token: 'bo' }), join({ token: 'bo' })]);
    expect(rivals.map(({ answer }) => answer.type).sort()).toEqual(['refused', 'welcome']);
  });
});

describe('the hook', () => {
  test('sees the room, the token, the data and the request', async () => {
    const admit = vi.fn(async () => true);
    const { join } = await serve({ admit });
    const { id, answer } = await join({ token: 't', data: { a: 1 } }, 'arena?key=1', {
      headers: { cookie: 'c=1' },
    });
    const request = { url: '/arena?key=1', headers: { cookie: 'c=1' } };
    expect(admit.mock.calls).toMatchObject([
      [{ room: 'arena', id, token: 't', data: { a: 1 }, request }],
    ]);
    expect(answer.self).toEqual({ id, visit: expect.any(String), data: { a: 1 } });
  });

  test.each([
    ['says no', () => false, 0],
    ['forgets to answer', () => {}, 0],
    ['throws', () => Promise.reject(new Error('password\nforged line')), 1],
    ['gives an error', () => new Error('password'), 1],
    ['gives a failed response', () => new Response('', { status: 403 }), 0],
    ['gives { ok: false }', () => ({ ok: false, id: 'ann' }), 0],
    ['gives { allowed: 0 }', () => ({ allowed: 0 }), 0],
    ['gives { success: undefined }', () => ({ success: undefined }), 0],
    ['gives { error }', () => ({ error: 'password' }), 0],
    ['gives { isBanned: true }', () => ({ id: 'ann', isBanned: true }), 0],
    ['gives { status: 401 }', () => ({ status: 401 }), 0],
    ['gives { status: "banned" }', () => ({ status: 'banned' }), 0],
    ['gives { errors }', () => ({ errors: ['no'] }), 0],
    [
      'gives a class that says no',
      () =>
        new (class {
          get ok() {
            return false;
          }
        })(),
      0,
    ],
    ['gives a list', () => [], 1],
    ['gives text', () => 'ann', 1],
    ['gives a number as the id', () => ({ id: 7 }), 1],
    ['gives too much data', () => ({ data: { text: 'x'.repeat(5000) } }), 1],
  ])('refuses if it %s', async (_, admit, logCount) => {
    const log = vi.spyOn(console, 'error').mockImplementation(() => {});
    const { join, health } = await serve({ admit });
    expect((await join()).answer).toEqual(
      refusal('join-refused', /^The server does not admit[a-z ]+$/),
    );
    expect(log).toHaveBeenCalledTimes(logCount);
    expect(log.mock.calls.join()).not.toContain('\n');
    expect(await health()).toMatchObject({ rooms: 0 });
  });

  test.each([{ ok: false, reason: '<b>Banned</b> 😀' }, { reason: '<b>Banned</b> 😀' }])(
    'tells the page the reason in %j',
    async (refused) => {
      const { join } = await serve({ admit: () => refused });
      expect((await join()).answer).toEqual(refusal('join-refused', /^<b>Banned<\/b> 😀$/));
    },
  );

  test.each([
    {},
    { ok: true, reason: 'member' },
    { id: 'ann', error: null, isAdmin: false, blocked: ['bo'], isValid: undefined },
  ])('admits with %j', async (admitted) => {
    const { join } = await serve({ admit: () => admitted });
    expect((await join()).answer.type).toBe('welcome');
  });

  test('that is slow lets in no more than fit, and no one who has gone', async () => {
    let answer;
    const answered = new Promise((resolve) => (answer = resolve));
    const admit = vi.fn(() => answered);
    const { join, open, health } = await serve({ admit, maxPlayers: 2 });
    const gone = await open();
    gone.send(joinMessage());
    gone.socket.close();
    await gone.closed;
    const joining = [join(), join(), join()];
    await expect.poll(() => admit.mock.calls.length).toBe(4);
    answer(true);
    const answers = (await Promise.all(joining)).map((each) => each.answer.code ?? 'in');
    expect(answers.sort()).toEqual(['in', 'in', 'room-full']);
    expect(await health()).toMatchObject({ players: 2 });
  });
});

describe('origins', () => {
  test.each([
    [undefined, 'http://localhost:5173', undefined, true],
    [undefined, 'http://[::1]:5173', undefined, true],
    [undefined, 'http://192.168.1.5:5173', '192.168.1.5:8080', true],
    [undefined, 'http://192.168.1.6:5173', '192.168.1.5:8080', false],
    [undefined, 'https://localhost.example', undefined, false],
    [undefined, 'http://rebound.example:8080', 'rebound.example:8080', false],
    [undefined, 'null', undefined, false],
    [['HTTPS://Game.example:443/'], 'https://game.example', undefined, true],
    [['https://game.example'], 'http://game.example', undefined, false],
    [['https://game.example'], 'http://localhost:5173', undefined, false],
    [['bücher.example'], 'http://xn--bcher-kva.example:3000', undefined, true],
    [['capacitor://localhost'], 'ionic://localhost', undefined, false],
    [['capacitor://localhost'], 'capacitor://localhost', undefined, true],
    [['*'], 'null', undefined, true],
  ])('with %j, %s at %s: %s', async (origins, origin, host, isAllowed) => {
    const { join } = await serve({ origins });
    const { answer } = await join({}, 'lobby', { origin, headers: host && { host } });
    expect(answer).toMatchObject(
      isAllowed ? { type: 'welcome' } : refusal('join-refused', /--origin/),
    );
  });
});

describe('limits', () => {
  test('on players and rooms', async () => {
    const { join } = await serve({ maxPlayers: 1, maxRooms: 2 });
    const [first] = [await join(), await join({}, 'second')];
    expect((await join()).answer).toEqual(refusal('room-full', /LiveKit/));
    expect((await join({}, 'third')).answer).toEqual(refusal('limit-exceeded', /2 rooms/));
    first.socket.close();
    await expect.poll(async () => (await join({}, 'third')).answer.type).toBe('welcome');
  });

  test.each([
    ['text that is not JSON', '{', 'malformed'],
    ['bytes', Buffer.of(1), 'malformed'],
    ['a signal first', JSON.stringify({ type: 'signal', to: 'a', signal: '' }), 'malformed'],
    ['another version', JSON.stringify(joinMessage({ version: 2 })), 'unsupported-version'],
    ['a short secret', JSON.stringify(joinMessage({ secret: 'a' })), 'malformed'],
    [
      'deep data',
      JSON.stringify(joinMessage()).replace(
        '{}',
        `{"a":${'['.repeat(50_000)}${']'.repeat(50_000)}}`,
      ),
      'malformed',
    ],
  ])('%s is refused', async (_, text, code) => {
    const visitor = await (await serve()).open();
    visitor.socket.send(text);
    expect([await visitor.next(), await visitor.closed]).toEqual([refusal(code), 1008]);
  });

  test('on the size of a message', async () => {
    const visitor = await (await serve()).join();
    visitor.socket.send('x'.repeat(LIMITS.messageBytes + 1));
    expect(await visitor.closed).toBe(1009);
  });

  test.each([
    ['messages', 5000, (visitor) => visitor.send({ type: 'noise' })],
    ['bytes', 100, (visitor) => visitor.send({ type: 'noise', text: 'x'.repeat(100_000) })],
    ['pings', 5000, (visitor) => visitor.socket.ping()],
    ['pongs', 5000, (visitor) => visitor.socket.pong()],
  ])('on the rate of %s, which cost no one else', async (_, count, sendOne) => {
    const { join } = await serve();
    const [other, flooder] = [await join(), await join()];
    for (let sent = 0; sent < count; sent++) sendOne(flooder);
    expect(await flooder.next()).toEqual(refusal('limit-exceeded', /a second/));
    expect((await other.drain()).map(({ type }) => type)).toEqual(['joined', 'dropped']);
  });

  test('on joins to one room', async () => {
    const { join } = await serve({ limits: { joins: { burst: 2, perSecond: 0 } } });
    await Promise.all([join(), join()]);
    expect((await join()).answer).toEqual(refusal('limit-exceeded', /joins a second/));
  });

  test('a client that does not read is dropped, and its sender is not', async () => {
    const { join } = await serve({ limits: { bytes: { burst: 1e9, perSecond: 0 } } });
    const [deaf, sender] = [await join(), await join()];
    deaf.socket.pause();
    // The kernel's own buffers take the first few megabytes.
    for (let count = 0; count < 400; count++)
      sender.send({ type: 'signal', to: deaf.id, signal: 'x'.repeat(100_000) });
    expect(await sender.next()).toEqual({ type: 'dropped', id: deaf.id });
    expect(await sender.drain()).toEqual([]);
  });

  test('sockets that never join make way for new ones, and time out', async () => {
    const { open, join } = await serve({ limits: { waitingSockets: 2, joinMs: 2000 } });
    const [oldest, next] = [await open(), await open()];
    expect((await join()).answer.type).toBe('welcome');
    expect(await oldest.next()).toEqual(refusal('limit-exceeded'));
    expect(await next.next()).toEqual(refusal('timeout'));
  });

  test('a client that answers no ping loses its seat', async () => {
    const { join } = await serve({ limits: { pingMs: 500 } });
    const asleep = await join({}, 'lobby', { autoPong: false });
    expect(await (await join()).next()).toEqual({ type: 'dropped', id: asleep.id });
  });
});

describe('the server', () => {
  test('listens on loopback, names a port that is taken, and closes as for a restart', async () => {
    const { server, join } = await serve();
    expect(server.url).toMatch(/^ws:\/\/127\.0\.0\.1:\d+$/);
    const port = Number(new URL(server.url).port);
    await expect(serveRooms({ port })).rejects.toThrow(`Port ${port} on 127.0.0.1 is taken`);
    const [a, b, deaf] = [await join(), await join(), await join()];
    await Promise.all([a.drain(), b.drain()]);
    deaf.socket.pause();
    await server.close();
    expect([await a.closed, await b.closed, a.inbox, b.inbox]).toEqual([1012, 1012, [], []]);
    await serve({ port });
  });

  test("shares an app's server with its routes and its own sockets", async () => {
    const http = createServer((_, response) => response.end('mine'));
    const { server, join } = await serve({ server: http, path: '/rooms/' });
    await once(http.listen(0, '127.0.0.1'), 'listening');
    const origin = `127.0.0.1:${http.address().port}`;
    expect(server.url).toBe(`ws://${origin}/rooms`);
    await expect(Visitor.open(`ws://${origin}/roomsful`)).rejects.toThrow('404');
    const chat = new WebSocketServer({ noServer: true });
    http.on('upgrade', (request, ...rest) => {
      if (request.url === '/chat') chat.handleUpgrade(request, ...rest, (each) => each.send('7'));
    });
    const chatter = await Visitor.open(`ws://${origin}/chat`);
    expect([await chatter.next(), (await join()).answer.type]).toEqual([7, 'welcome']);
    await server.close();
    expect(await (await fetch(`http://${origin}/health`)).text()).toBe('mine');
    chatter.socket.terminate();
    http.close().closeAllConnections();
  });

  test('serves requests that offer to upgrade to h2c, with their bodies, on one connection', async () => {
    const http = createServer(async (request, response) =>
      response.end(`${request.method} ${request.url} ${Buffer.concat(await request.toArray())}`),
    );
    await serve({ server: http });
    await serve({ server: http, path: '/more' });
    await once(http.listen(0, '127.0.0.1'), 'listening');
    const agent = new Agent({ keepAlive: true, maxSockets: 1 });
    const headers = {
      connection: 'Upgrade, HTTP2-Settings',
      upgrade: 'h2c',
      'http2-settings': 'AA',
    };
    const ask = async (url, body) => {
      const asking = request(url, { agent, headers, method: body ? 'POST' : 'GET' }).end(body);
      const [response] = await once(asking, 'response');
      return String(Buffer.concat(await response.toArray()));
    };
    const app = `http://127.0.0.1:${http.address().port}`;
    const long = 'é'.repeat(200_000);
    expect(await ask(`${app}/scores`)).toBe('GET /scores ');
    expect(await ask(`${app}/more/a`, long)).toBe(`POST /more/a ${long}`);
    const { server } = await serve();
    expect(await ask(`${server.url.replace('ws', 'http')}/health`)).toContain('"ok"');
    agent.destroy();
    http.close().closeAllConnections();
  });

  test('answers a probe at its own path, to any site', async () => {
    const http = createServer((_, response) => response.end());
    await serve({ server: http, path: '/rooms' });
    await once(http.listen(0, '127.0.0.1'), 'listening');
    const probe = (path) =>
      fetch(`http://127.0.0.1:${http.address().port}${path}?a=1&gamestate-rtp-probe`);
    const { status, headers } = await probe('/rooms/a');
    expect([status, headers.get('access-control-allow-origin')]).toEqual([204, '*']);
    expect((await probe('/other')).status).toBe(200);
    http.close().closeAllConnections();
  });

  test.each([3000, '8080', null, [], () => {}])('refuses %j as its options', async (options) => {
    await expect(serveRooms(options)).rejects.toThrow(/options.*an object, such as \{ port/);
  });

  test.each([
    ['before', undefined],
    ['before', '/chat'],
    ['after', undefined],
    ['after', '/chat'],
  ])("works beside an app's ws server made %s it, on the path %s", async (order, path) => {
    const http = createServer();
    const addChat = () =>
      new WebSocketServer({ server: http, path }).on('connection', (each) => each.send('7'));
    if (order === 'before') addChat();
    const { server, join } = await serve({ server: http, path: '/rooms' });
    if (order === 'after') addChat();
    await once(http.listen(0, '127.0.0.1'), 'listening');
    const chatter = await Visitor.open(`ws://127.0.0.1:${http.address().port}/chat`);
    expect([await chatter.next(), (await join()).answer.type]).toEqual([7, 'welcome']);
    await server.close();
    chatter.socket.terminate();
    http.close().closeAllConnections();
  });

  test.each([
    [{ port: 70_000 }, 'port'],
    [{ host: '' }, 'host'],
    [{ path: 'rooms' }, 'path'],
    [{ maxPlayers: 0 }, 'maxPlayers'],
    [{ relay: 'no' }, 'relay'],
    [{ relay: { maxBitrate: 5 } }, 'relay.maxBitrate'],
    [{ origins: 'https://game.example' }, 'origins'],
    [{ origins: ['*.game.example'] }, 'origins'],
    [{ server: () => {} }, 'server'],
    [{ iceServers: [{ urls: 'turn:host' }] }, 'iceServers.urls'],
    [{ turn: { urls: 'host:3478', secret: 's' } }, 'turn.urls'],
    [{ turn: { urls: 'turn:host', secret: undefined } }, 'turn.secret'],
  ])('refuses the options %j', async (options, path) => {
    await expect(serveRooms({ port: 0, ...options })).rejects.toMatchObject({
      code: 'invalid-value',
      path,
    });
  });
});
