// Sessions on the seeded network, joined as a game joins them.

import { LINGER_MS } from '../../common/limits.js';
import { Network } from '../../replication/testing/network.js';
import { closedError } from '../event-hub.js';
import { SimulatedSession } from './simulated-session.js';

const sourceOf = ({ name }) => ({ scope: `name ${name}`, name });

export class SimulatedRoom {
  sessions = [];
  /** Every path, with the sessions at its ends. */
  paths = [];

  /** `kind` is `'mesh'` or `'sfu'`. */
  constructor(seed, { kind = 'mesh', conditions = {}, ...options } = {}) {
    Object.assign(this, { network: new Network(seed), kind, conditions, options });
  }

  /** A session that is not connected yet. Its errors are kept in `errors`. */
  create(name, options = {}) {
    const skew = Math.floor(this.network.random() * 1e6);
    const session = new SimulatedSession(this.network, { skew, ...this.options, ...options });
    session.on('error', ({ error }) => session.errors.push(error));
    return Object.assign(session, { name, errors: [] });
  }

  /** Connects a session to all who are here. A viewer only receives. */
  join(session, { isViewer = false } = {}) {
    const { network } = this;
    if (this.kind === 'mesh') for (const other of this.sessions) this.connect(other, session);
    else {
      session.downlink = this.#open(session, { twoWay: false, receives: true });
      if (!isViewer)
        session.uplink = network.stream(
          session.player,
          this.#open(session, { twoWay: false, receives: false }),
        );
      for (const other of this.sessions) {
        if (other.uplink) this.#path(other, other.uplink, session, session.downlink);
        if (session.uplink) this.#path(session, session.uplink, other, other.downlink);
      }
    }
    this.sessions.push(session);
    return session;
  }

  add(...names) {
    return names.map((name) => this.join(this.create(name)));
  }

  /** A two-way link. Returns its paths, and the way to close it at one end. */
  connect(a, b, options = {}) {
    const ends = [
      [a, b],
      [b, a],
    ].map(([from, to]) => {
      const link = this.#open(from, { twoWay: true, receives: true, name: to.name }, options);
      return { from, link, stream: this.network.stream(from.player, link, options) };
    });
    const paths = ends.map(({ from, stream }, side) =>
      this.#path(from, stream, ends[1 - side].from, ends[1 - side].link),
    );
    const close = (session) => {
      const side = ends.findIndex(({ from }) => from === session);
      session.player.replica.closeLink(ends[side].link, 'stream');
      session.player.replica.closeTrack(paths[1 - side].track, session.now());
      paths[1 - side].deliver = () => undefined;
      session.messenger.noteLinkClosed(ends[side].link.id);
      session.player.wake();
    };
    return {
      there: paths[0],
      back: paths[1],
      close,
      links: ends.map(({ link }) => link),
      streams: ends.map(({ stream }) => stream),
    };
  }

  /** Changes the paths for which `test(from, to)` is true; by default all. */
  set(conditions, test = () => true) {
    for (const path of this.paths)
      if (test(path.sender, path.receiver)) Object.assign(path, conditions);
  }

  /** It says goodbye, or with `crash` just stops. */
  leave(session, { crash = false } = {}) {
    const { player } = session;
    session.end(new Error('closed'));
    for (const { link } of crash ? [] : player.streams) player.replica.closeLink(link, 'sender');
    player.wake();
    this.network.run(1);
    player.streams = [];
    this.network.players = this.network.players.filter((other) => other !== player);
    for (const path of this.paths) if (path.receiver === session) path.deliver = () => undefined;
    this.sessions = this.sessions.filter((other) => other !== session);
    this.paths = this.paths.filter(
      ({ sender, receiver }) => sender !== session && receiver !== session,
    );
  }

  /** It closes as a page's game does, and its goodbye may overtake its other packets. Returns how long that took. */
  async close(session) {
    const { player } = session;
    const { replica } = player;
    const [reason, startedAt] = [closedError(), session.now()];
    const isDone = () => player.streams.every(({ link }) => replica.hasDelivered(link, player.now));
    session.end(reason, { awaitsReceipts: true });
    replica.messages.isReady = () => false;
    while (!isDone() && session.now() - startedAt < LINGER_MS) this.network.run(10);
    session.messenger.close(reason);
    this.leave(session);
    await this.run(0);
    return session.now() - startedAt;
  }

  /** Runs the network, and then lets promises settle. */
  async run(ms, everyMs, action) {
    this.network.run(ms, everyMs, action);
    await new Promise(setImmediate);
  }

  /** Runs it in short steps, for code that acts when a promise settles. */
  async runSteps(ms, stepMs = 5) {
    for (let left = ms; left > 0; left -= stepMs) await this.run(stepMs);
  }

  #open(session, opening, options) {
    const link = this.network.link(session.player, { twoWay: opening.twoWay, ...options });
    session.messenger.noteLinkOpened({ id: link.id, ...opening });
    return link;
  }

  #path(sender, stream, receiver, link) {
    const path = this.network.path(
      stream,
      receiver.player,
      link,
      this.conditions,
      sourceOf(sender),
    );
    this.paths.push(Object.assign(path, { sender, receiver }));
    return path;
  }
}

/** How a promise has ended so far: `'pending'`, its value, or its error. */
export function watch(promise) {
  const state = { outcome: 'pending' };
  promise.then(
    (value = 'delivered') => (state.outcome = value),
    (error) => Object.assign(state, { outcome: error.code, error }),
  );
  return state;
}
