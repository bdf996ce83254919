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

  schedule(action, delayMs) {
    const { network } = this.player;
    let isCancelled = false;
    network.at(network.now + delayMs, () => isCancelled || this.closed || action());
    return () => void (isCancelled = true);
  }

  random32() {
    return Math.floor(this.player.network.random() * 2 ** 32);
  }

  /** Turns do not end inside a simulation. */
  timeOfNextPublish() {
    return this.now();
  }

  sendMessage(outgoing) {
    this.player.replica.messages.send(outgoing, this.now());
    this.player.wake();
  }

  pauseMessages(isPaused) {
    this.player.replica.messages.isReady = () => !isPaused;
  }

  sendState(objects, _keys, settings) {
    this.player.publish(copyObjects(this.catalog, objects), settings);
  }

  sendRemoval(key, time) {
    this.player.replica.remove(key, this.now(), time);
    this.player.wake();
  }
}
