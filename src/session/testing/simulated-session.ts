import { Session } from '../session.js';

/** A session on a player of the seeded network, with no worker in between. */
export class SimulatedSession extends Session {
  /** Until then its page runs nothing, and events wait for it. */
  #stalledUntil = 0;
  #waiting = [];

  constructor(network, { skew, drift, ...options } = {}) {
    super(options);
    const { catalog, timeoutMs } = this;
    this.player = network.player({ skew, drift, catalog, timeoutMs, hasPage: true });
    this.player.listeners.push((event) => this.#run(() => this.receive([event])));
  }

  get isRunning() {
    return this.player.network.now >= this.#stalledUntil && !this.#waiting.length;
  }

  /** The page is stuck, as in a dialog, and its worker runs on. */
  stall(ms) {
    const { network } = this.player;
    this.#stalledUntil = network.now + ms;
    network.at(this.#stalledUntil, () => this.#waiting.splice(0).forEach((action) => action()));
  }

  /** The whole machine sleeps. On most systems its clock stops too. */
  suspend(ms, { stopsClock = true } = {}) {
    const { player } = this;
    player.asleepUntil = player.network.now + ms;
    if (stopsClock) Object.assign(player, { skew: player.skew - ms, sleptMs: ms });
    this.stall(ms + 5);
  }

  #run(action) {
    if (this.isRunning) action();
    else this.#waiting.push(action);
  }

  now() {
    return this.player.now;
  }

  schedule(action, delayMs) {
    const { network } = this.player;
    let isCancelled = false;
    network.at(network.now + delayMs, () =>
      this.#run(() => isCancelled || this.closed || action()),
    );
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

  cancelMessage(ticket) {
    this.player.replica.messages.cancel(ticket, this.now());
  }

  answerPing() {
    this.player.replica.hostWatch.noteAnswer();
  }

  pauseMessages(isPaused) {
    this.player.replica.messages.isReady = () => !isPaused;
  }

  sendState(objects, _keys, settings) {
    this.player.publish(objects, settings);
  }

  sendRemoval(key, time) {
    this.player.replica.remove(key, this.now(), time);
    this.player.wake();
  }
}
