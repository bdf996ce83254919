import { expect, test } from 'vitest';
import { failureOf } from '../codec/testing/helpers.js';
import { head } from '../replication/testing/network.js';
import { bridge } from './index.js';
import { connect, eventually, openNative, openOpus } from './testing/endpoints.js';

/** program ── gateway ═ room ── player. An OpusEndpoint stands in for a browser behind an SFU. */
async function setUp() {
  const gateway = await openNative();
  const room = await openOpus({ peer: (ssrc) => `player ${ssrc}` });
  const add = async (open, to, options) => {
    const endpoint = await open(options);
    connect(endpoint, to);
    return endpoint;
  };
  const addProgram = () => add(openNative, gateway);
  const addPlayer = (ssrc) => add(openOpus, room, { ssrc });
  return {
    gateway,
    room,
    addProgram,
    addPlayer,
    program: await addProgram(),
    player: await addPlayer(1),
  };
}

/** For each peer, the x of each of its objects. */
const view = (endpoint) =>
  [...endpoint.peers.values()]
    .map((peer) =>
      peer
        .sampleAll({ mode: 'immediate' })
        .map(({ position }) => position.x)
        .sort(),
    )
    .sort();

test('a native program is a player in the room, until it leaves', async () => {
  const { gateway, room, program, player } = await setUp();
  bridge(gateway, room);
  const seen = player.waitFor('Head1').then(() => view(player));
  program.publish([head(1, 1), head(2, 2)]);
  expect(await seen, 'what came in one packet goes on together').toEqual([[1, 2]]);
  program.publish(head(1, 3));
  await eventually(() => view(player)).toEqual([[2, 3]]);
  await program.close();
  await eventually(() => view(player)).toEqual([[]]);
});

test('each player is an SSRC with its id as CNAME, until it leaves', async () => {
  const { gateway, room, program, player, addPlayer } = await setUp();
  bridge(gateway, room);
  const second = await addPlayer(2);
  player.publish(head(1, 1));
  second.publish(head(1, 2));
  await eventually(() => view(program)).toEqual([[1], [2]]);
  const cnames = () => [...program.peers.keys()].map((id) => program.stats().get(id).cname).sort();
  await eventually(cnames).toEqual(['player 1', 'player 2']);
  const leave = program.waitFor('leave');
  await second.close();
  expect((await leave).reason).toBe('goodbye');
  expect(view(program)).toEqual([[1]]);
});

test('carries what was there before it, echoes nothing, and takes it all back on stopping', async () => {
  const { gateway, room, program, player } = await setUp();
  const views = () => [view(program), view(player)];
  program.publish(head(1, 1));
  player.publish(head(2, 2));
  await eventually(() => [view(gateway), view(room)]).toEqual([[[1]], [[2]]]);
  const stop = bridge(gateway, room);
  await eventually(views).toEqual([[[2]], [[1]]]);
  stop();
  await eventually(views).toEqual([[], [[]]]);
});

test('an id that two programs share passes to the one that stays', async () => {
  const { gateway, room, program, player, addProgram } = await setUp();
  bridge(gateway, room);
  const second = await addProgram();
  program.publish(head(1, 1));
  await eventually(() => view(player)).toEqual([[1]]);
  second.publish(head(1, 2));
  await eventually(() => view(player)).toEqual([[2]]);
  await second.close();
  await eventually(() => view(player)).toEqual([[1]]);
});

test('a player’s removal stops the native refresh', async () => {
  const { gateway, room, program, player, addProgram } = await setUp();
  bridge(gateway, room);
  player.publish([head(1, 1), head(2, 2)]);
  await eventually(() => view(program)).toEqual([[1, 2]]);
  player.remove('Head1', 1);
  await room.waitFor('remove');
  const newcomer = await addProgram();
  await eventually(() => view(newcomer)).toEqual([[2]]);
});

test('an object too large for the draft raises an error where it came from', async () => {
  const { gateway, room, program, player } = await setUp();
  bridge(gateway, room);
  player.publish([{ type: 'Unknown', tag: 30000, data: new Uint8Array(2000) }, head(1, 1)]);
  const { error, peer } = await room.waitFor('error');
  expect([error.code, peer.id]).toEqual(['too-large', 'player 1']);
  await eventually(() => view(program)).toEqual([[1]]);
});

test.each(['gateway', 'room'])('closing the %s ends it', async (side) => {
  const ends = await setUp();
  const { gateway, room, program, player } = ends;
  bridge(gateway, room);
  program.publish(head(1, 1));
  player.publish(head(2, 2));
  await eventually(() => [view(program), view(player)]).toEqual([[[2]], [[1]]]);
  await ends[side].close();
  await eventually(() => [view(program), view(player).flat()]).toEqual([[], []]);
  expect(failureOf(() => bridge(gateway, room)).code).toBe('closed');
});

test('objects of an unknown type that were at rest before the bridge cross it', async () => {
  const { gateway, room, program, player } = await setUp();
  const unknown = (tag) => ({ type: 'Unknown', tag, data: Uint8Array.of(1, 2, 3) });
  const arrived = [gateway, room].map((endpoint) => endpoint.waitFor('Unknown'));
  program.publish(unknown(20_000));
  player.publish(unknown(20_001));
  await Promise.all(arrived);
  const crossed = [player, program].map((endpoint) => endpoint.waitFor('Unknown'));
  bridge(gateway, room);
  const objects = (await Promise.all(crossed)).map(({ object }) => object);
  expect(objects).toEqual([unknown(20_000), unknown(20_001)]);
});
