// A server's game and its pages on the seeded network.

import { SimulatedRoom } from '../../session/testing/simulated-room.js';
import { Path } from '../../replication/testing/network.js';
import { namedSource } from '../../common/identity.js';
import { ServerGame } from '../game/server-game.js';

export class SimulatedServer extends SimulatedRoom {
  /** What each seat was told when it was vacated, by id. */
  vacated = new Map();

  constructor(seed, { tickRate, seatMs, ...options } = {}) {
    super(seed, options);
    const { network } = this;
    const Game = class extends ServerGame {
      now() {
        return network.now + 5000;
      }
      random32() {
        return Math.floor(network.random() * 2 ** 32);
      }
      timeOfNextPublish() {
        return this.ticker.current?.time ?? this.now();
      }
      schedule(action, delayMs) {
        let isCancelled = false;
        network.at(network.now + delayMs, () => isCancelled || this.closed || action());
        return () => void (isCancelled = true);
      }
    };
    this.game = new Game('room', { ...this.options, tickRate, seatMs });
    this.errors = [];
    this.game.on('error', ({ error }) => this.errors.push(error));
    this.game.ticker.start();
  }

  /** A page that has been welcomed. With a known id, it has reloaded. */
  page(id) {
    const { network, game, conditions } = this;
    const page = Object.assign(this.create(id), { server: 'server' });
    const link = network.link(page.player, { twoWay: true });
    page.messenger.noteSeat('server', game.timeoutMs + game.seating.seatMs);
    page.player.replica.messages.hasSeat = () => true;
    page.messenger.noteLinkOpened({ id: link.id, twoWay: true, receives: true, name: 'server' });
    const track = page.player.replica.openTrack(link);
    const down = new Path(network, page.player, track, namedSource('server'), conditions);
    const up = new Path(network, undefined, undefined, undefined, conditions);
    const seat = game.links.get(id)?.seat ?? {
      id,
      data: {},
      transport: 'rtp',
      advance: () => undefined,
      vacate: (farewell) => this.vacated.set(id, farewell),
    };
    page.packets = [];
    seat.send = (packet) => down.send(page.packets[page.packets.push(packet.slice()) - 1]);
    const player = game.links.get(id) ?? game.addPlayer(seat);
    up.deliver = (packet) => game.receivePacket(player, packet);
    network.stream(page.player, link).paths.push(up);
    this.sessions.push(page);
    this.paths.push(
      Object.assign(down, { sender: game, receiver: page }),
      Object.assign(up, { sender: page, receiver: game }),
    );
    return page;
  }

  /** Changes both directions of one page's path. */
  setFor(page, conditions) {
    this.set(conditions, (from, to) => from === page || to === page);
  }
}
