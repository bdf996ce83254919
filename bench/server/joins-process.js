// A server, or all the players, of the benchmark of joins. Rooms hold four, and run no game.

const { system, port, ports, redis } = JSON.parse(process.argv[2]);

const SERVERS = {
  async ours() {
    const { serveRooms } = await import('../../dist/server.js');
    await serveRooms({ port, redis, maxPlayers: 4 });
  },
  async colyseus() {
    const { defineRoom, defineServer, Room } = await import('@colyseus/core');
    const { RedisDriver } = await import('@colyseus/redis-driver');
    const { RedisPresence } = await import('@colyseus/redis-presence');
    const { WebSocketTransport } = await import('@colyseus/ws-transport');
    class Four extends Room {
      maxClients = 4;
      onCreate() {
        this.patchRate = null;
      }
    }
    await defineServer({
      greet: false,
      transport: new WebSocketTransport(),
      presence: new RedisPresence(redis),
      driver: new RedisDriver(redis),
      publicAddress: `127.0.0.1:${port}`,
      rooms: { four: defineRoom(Four).filterBy(['mode']) },
    }).listen(port, '127.0.0.1');
  },
};

/** Each gives a function that resolves to the name of the room that it has joined. */
const PLAYERS = {
  /** Just the join, since thousands of whole games in one process would measure only that process. */
  async ours() {
    const { WebSocket } = await import('ws');
    const { randomBytes } = await import('node:crypto');
    return (url) =>
      new Promise((resolve, reject) => {
        const [secret, visit] = [16, 8].map((length) => randomBytes(length).toString('hex'));
        const join = {
          type: 'join',
          version: 1,
          secret,
          visit,
          data: {},
          wish: { match: { mode: 'a' } },
        };
        const socket = new WebSocket(url).on('error', reject);
        socket.once('open', () => socket.send(JSON.stringify(join)));
        socket.once('message', (text) => {
          const { room, message } = JSON.parse(text);
          if (room) resolve(room.name);
          else reject(new Error(message));
        });
      });
  },
  async colyseus() {
    const { Client } = await import('@colyseus/sdk');
    return async (url) => (await new Client(url).joinOrCreate('four', { mode: 'a' })).roomId;
  },
};

async function play() {
  const join = await PLAYERS[system]();
  /** By room, when each of its players asked. */
  const rooms = new Map();
  let turn = 0;
  process.on('message', async ({ count, atOnce }) => {
    const result = { times: [], matchTimes: [], failed: 0 };
    const startedAt = performance.now();
    const joinInTurn = async () => {
      while (count-- > 0) {
        const askedAt = performance.now();
        const name = await join(`ws://127.0.0.1:${ports[turn++ % ports.length]}`).catch(
          () => void result.failed++,
        );
        if (!name) continue;
        const asks = rooms.set(name, [...(rooms.get(name) ?? []), askedAt]).get(name);
        result.times.push(performance.now() - askedAt);
        if (asks.length === 4) result.matchTimes.push(performance.now() - Math.max(...asks));
      }
    };
    await Promise.all(Array.from({ length: atOnce }, joinInTurn));
    const roomsNotFull = [...rooms.values()].filter(({ length }) => length < 4).length;
    process.send({ ...result, ms: performance.now() - startedAt, roomsNotFull });
  });
}

await (port ? SERVERS[system]() : play());
process.on('disconnect', () => process.exit());
process.send('ready');
