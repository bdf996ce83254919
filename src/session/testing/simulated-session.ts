import { copyObjects } from '../../protocol/batch.js';
import { Session } from '../session.js';

/** A session on a player of the seeded network, with no worker in between. */
export class SimulatedSession extends Session {
  constructor(network, { skew, drift, ...options } = {}) {
    super(options);
    this.player = network.player({ skew, drift, catalog: this.catalog, timeoutMs: this.timeoutMs });
    this.player.listeners.push((event) => this.receive([event]));
  }

  now() {
    return this.player.now;
  }

  send(objects, _keys, settings) {
    this.player.publish(copyObjects(this.catalog, objects), settings);
  }

  sendRemoval(key, time) {
    this.player.replica.remove(key, this.now(), time);
    this.player.wake();
  }
}
