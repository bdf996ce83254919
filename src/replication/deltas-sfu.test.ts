import { describe, expect, test } from 'vitest';
import { SimulatedSession } from '../session/testing/simulated-session.js';
import { avatarAt, PRECISION } from './testing/motion.js';
import { bitrateOf, Network, thing } from './testing/network.js';
import { ReleasedReplica } from './testing/released.js';
import { DELTAS, holds, objectsOf, range } from './testing/delta-links.js';

describe('behind an SFU', () => {
  function room(options, conditions) {
    const network = new Network(1);
    const sender = new SimulatedSession(network, options);
    const [player, viewer] = [network.player(), network.player()];
    const released = network.player({ Release: ReleasedReplica });
    const { uplinks, downlinks } = network.room([sender.player, player, released], conditions, [
      viewer,
    ]);
    const play = (ms) => network.run(ms, 33, () => sender.publish(avatarAt(network.now / 1000)));
    const [toPlayer, toViewer] = [downlinks[1][0], downlinks[3][0]];
    return { network, player, viewer, released, stream: uplinks[0], toPlayer, toViewer, play };
  }

  test('there are no deltas without a precision', () => {
    const { stream, released, play } = room();
    play(3300);
    expect(stream.sent.some(({ packet }) => holds(packet, DELTAS))).toBe(false);
    expect(released.of('state')).toHaveLength(300);
  });

  test('an avatar takes under 80 kbit/s at 10% loss, and a released peer gets true states', () => {
    const { network, stream, player, viewer, released, play } = room(
      { precision: PRECISION },
      { loss: 0.1 },
    );
    play(20_000);
    expect(bitrateOf(stream, 2000, network.now)).toBeLessThan(80_000);
    network.run(2000);
    const nameOf = ({ time, object }) => `${time} ${object.id}`;
    const known = new Map(
      player
        .of('state')
        .concat(viewer.of('state'))
        .map((each) => [nameOf(each), each.object]),
    );
    const theirs = released.of('state').filter((each) => known.has(nameOf(each)));
    expect(theirs.length).toBeGreaterThan(3 * 2 * 18);
    for (const each of theirs) expect(each.object).toEqual(known.get(nameOf(each)));
    const held = (each) => [...each.seen.values()].find((view) => view.size);
    expect(held(released)).toEqual(held(viewer));
    expect([player, viewer, released].flatMap((each) => each.of('error'))).toEqual([]);
  });

  test('a viewer who comes late, or was cut off, is back in half a second with no way to ask', () => {
    const { network, viewer, toViewer, play } = room({ precision: PRECISION });
    for (let outage = 0; outage < 12; outage++) {
      toViewer.down = true;
      play(1000 + 33 * outage);
      toViewer.down = false;
      const since = network.now;
      play(1000);
      const heard = viewer.of('state').filter(({ at }) => at > since);
      expect(heard[0].at - since).toBeLessThan(560);
      expect(heard.filter(({ at }) => at > since + 560).length).toBeGreaterThan(35);
    }
  });

  test('an array is not seen torn, though its objects began and stop at different times', () => {
    for (let seed = 0; seed < 20; seed++) {
      const network = new Network(seed);
      const [a, b] = [new SimulatedSession(network, { precision: PRECISION }), network.player()];
      const { there } = network.broadcast(a.player, b, { loss: 0.2, burst: 3 });
      const restsAt = (step) => (step % 40 < 30 ? step : step - (step % 40) + 29);
      network.run(6000, 33, (step) => {
        there.down = step < 20 + seed;
        a.publish([thing(1, step), ...(step < 7 ? [] : [thing(2, restsAt(step))])]);
        const [x1, x2] = [1, 2].map((id) => b.view.get(`3:${id}`)?.position.x);
        expect(x2, `seed ${seed}`).toBe(x1 && restsAt(x1));
      });
      expect(b.of('state').length).toBeGreaterThan(150);
    }
  });

  test.each(range(6))('an array of %i more than 24 objects disturbs no delta beside it', (more) => {
    const network = new Network(1);
    const [a, b] = [new SimulatedSession(network, { precision: PRECISION }), network.player()];
    network.broadcast(a.player, b, {}, { maxBitrate: 5e6 });
    const at = (id, step) => thing(id, step + id, { time: step });
    network.run(4000, 33, (step) => {
      a.publish(at(100, step), { priority: 10 });
      a.publish(
        range(24 + more).map((id) => at(id, step)),
        { priority: 5 },
      );
      a.publish(at(200, step), { priority: 1 });
    });
    expect([b.view.size, b.of('error')]).toEqual([26 + more, []]);
    expect(objectsOf(b).filter(({ id, time, position }) => position.x !== time + id)).toEqual([]);
  });

  test('a player who has lost every copy of a key state asks, and gets a new one at once', () => {
    const { network, player, toPlayer, play } = room({ precision: PRECISION });
    play(3000);
    let copies = 0;
    toPlayer.tamper = (packet) => {
      if (!copies && packet.length > 400 && !holds(packet, DELTAS)) copies = network.now;
      return copies && network.now < copies + 80 ? undefined : packet;
    };
    play(2000);
    expect(player.of('state').find(({ at }) => at > copies + 20).at - copies).toBeLessThan(400);
  });
});
