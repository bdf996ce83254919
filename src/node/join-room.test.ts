import { createServer } from 'node:http';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { defineMessage, defineType } from '../codec/catalog.js';
import { Authority } from '../prediction/authority.js';
import { Prediction } from '../prediction/prediction.js';
import { runnerGame } from '../prediction/testing/runner.js';
import { thing } from '../replication/testing/network.js';
import { enterRoom } from '../room/enter-room.js';
import { roomUrlOf } from '../room/room-url.js';
import { codeOf, join, serve, until } from '../server/testing/cluster.js';
import { Simulation } from '../simulation/simulation.js';
import { pucks } from '../simulation/testing/match.js';
import * as sdk from '../slim/index.js';
import { SharedWorld } from '../world/shared-world.js';
import { platformOf } from './join-room.js';

const Ask = defineMessage({ name: 'Ask', fields: { value: 'u8' }, reply: { value: 'u8' } });
const Note = defineMessage({ name: 'Note', fields: { text: 'string' } });
const Count = defineType({ name: 'Count', fields: { value: 'u32' } });
const runners = runnerGame(sdk);
const physics = pucks();
const types = [
  Ask,
  Note,
  Count,
  ...runners.types,
  ...physics.types.filter(({ name }) => name !== 'Push'),
];
const UDP = { udp: true, udpHost: '127.0.0.1' };

function everyFrame(action) {
  const timer = setInterval(action, 16);
  onTestFinished(() => clearInterval(timer));
}

/** As where node-datachannel is not installed. */
async function joinWithoutLibrary(url, options) {
  const room = await enterRoom(roomUrlOf(url), options, platformOf(undefined));
  onTestFinished(() => room.leave());
  return room;
}

describe.each([
  ['rtp', undefined, UDP, join],
  ['websocket', 'udp-off', {}, join],
  ['websocket', 'no-webrtc', UDP, joinWithoutLibrary],
])('with a game server, by %s (%s),', (transport, transportReason, options, enter) => {
  test('requests, shared objects and prediction work, and the last message outlasts a leave', async () => {
    const notes = [];
    const server = await serve({
      ...options,
      types,
      game(game) {
        const authority = new Authority(game, runners.rules);
        new SharedWorld(game).publish({ type: 'Count', id: 1, value: 0 });
        game.handle('Ask', ({ message }) => ({ value: message.value + 1 }));
        game.on('join', ({ peer }) => authority.set(peer, runners.runner(1)));
        game.on('Note', ({ message }) => notes.push(message.text));
        game.on('leave', ({ reason }) => notes.push(reason));
      },
    });
    const room = await enter(`${server.url}/a`, { types });
    const player = room.players.get('server');
    await until(() => [room.isPlaying, player.transport, player.transportReason]).toEqual([
      true,
      transport,
      transportReason,
    ]);
    player.link.simulate({ loss: 0.1, delayMs: 30 });
    expect(await room.game.request({ type: 'Ask', value: 1 }, { to: 'server' })).toMatchObject({
      value: 2,
    });
    const world = new SharedWorld(room.game);
    expect(await world.update('Count', 1, (each) => ({ ...each, value: 5 }))).toMatchObject({
      value: 5,
    });
    const prediction = new Prediction(room.game, runners.rules);
    everyFrame(() => prediction.update(() => runners.push(1)));
    await until(() => room.game.peers.get('server').get('Runner', 1)?.steps).toBeGreaterThan(30);
    expect(prediction.corrections).toBe(0);

    const sent = room.game.send({ type: 'Note', text: 'bye' });
    await Promise.all([room.leave(), sent]);
    await until(() => notes).toEqual(['bye', 'goodbye']);
    expect(room.status).toBe('closed');
  });

  test('a simulation is predicted', async () => {
    let world;
    const server = await serve({
      ...options,
      types: physics.types,
      game(game) {
        ({ world } = new Simulation(game, physics.rules));
        game.on('join', ({ peer }) => world.objects.push(physics.puck(1, { player: peer.id })));
      },
    });
    const simulation = new Simulation(
      (await enter(`${server.url}/a`, { types: physics.types })).game,
      physics.rules,
    );
    everyFrame(() => simulation.update(() => physics.push(1)));
    await until(() => world?.objects[0]?.x).toBeGreaterThan(2);
    expect(simulation.world.objects[0].x).toBeGreaterThan(1);
  });
});

test('in a mesh, the server relays: state, interest, private objects, a world and a leave', async () => {
  const server = await serve();
  const interest = ({ id }, { data }) => id !== 2 || data.name === 'Bo';
  const ada = await join(`${server.url}/a`, { types, interest });
  ada.game.publish([thing(1, 1), thing(2, 2)]);
  const [bo, cy] = await Promise.all(
    ['Bo', 'Cy'].map((name) => join(`${server.url}/a`, { types, data: { name } })),
  );
  ada.game.publish(thing(3, 3), { to: cy.id });
  const seenBy = ({ game }) => [1, 2, 3].filter((id) => game.peers.get(ada.id)?.get('Object1', id));
  await until(() => [bo, cy].map(seenBy)).toEqual([
    [1, 2],
    [1, 3],
  ]);
  expect(bo.players.get(ada.id).transport).toBe('websocket');

  const worlds = [ada, bo, cy].map(({ game }) => new SharedWorld(game));
  await worlds[0].ready;
  worlds[0].publish({ type: 'Count', id: 1, value: 0 });
  await until(() => worlds.every((world) => world.get('Count', 1))).toBe(true);
  await Promise.all(
    worlds.map((world) => world.update('Count', 1, (each) => ({ ...each, value: each.value + 1 }))),
  );
  await until(() => worlds.map((world) => world.get('Count', 1).value)).toEqual([3, 3, 3]);
  const left = bo.game.waitFor('leave');
  await ada.leave();
  expect((await left).reason).toBe('goodbye');
  await until(() => [...bo.players.keys()]).toEqual([cy.id]);
  expect([ada, bo, cy].flatMap(({ errors }) => errors)).toEqual([]);
});

test('it fails as a page would', async () => {
  const server = await serve({ admit: ({ token }) => token === 'yes' });
  expect(await codeOf(join(`${server.url}/a`))).toBe('join-refused');
  expect(await codeOf(join('/rooms/a'))).toBe('invalid-value');
  const room = await join(`${server.url}/a`, { token: async () => 'yes' });
  expect(() => room.addTrack({})).toThrow(/live MediaStreamTrack/);
  await server.close();
  expect(await codeOf(join(`${server.url}/a`))).toBe('server-unreachable');
  await until(() => room.status).toBe('reconnecting');
});

test('it finds the end of an outage with no global WebSocket, as in Node 20', async () => {
  vi.stubGlobal('WebSocket', undefined);
  onTestFinished(() => void vi.unstubAllGlobals());
  const server = await serve();
  await join(`${server.url}/a`);
  await server.close();
  // It answers probes and takes no socket. What a probe's listener throws is an unhandled rejection.
  const story = [];
  const starting = createServer((_, response) => {
    story.push('probe');
    response.writeHead(204, { connection: 'close' }).end();
  });
  starting.on('upgrade', (_, socket) => story.push('socket') && socket.destroy());
  starting.listen(Number(new URL(server.url).port), '127.0.0.1');
  onTestFinished(() => void starting.close());
  await until(() => story.join()).toMatch(/probe,socket/);
});
