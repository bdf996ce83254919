// One sender and one receiver on the simulated network, with the receiver's events fed to a peer.

import { Network } from '../../replication/testing/network.js';
import { PeerState } from '../../session/peer.js';
import { prepare } from '../../session/publishing.js';
import { SampleClock } from '../../session/sample-clock.js';

export const ORIGIN = { x: 0, y: 0, z: 0 };
export const along = (x) => ({ x, y: 0, z: 0 });
export const yaw = (radians) => ({
  x: 0,
  y: Math.sin(radians / 2),
  z: 0,
  w: Math.cos(radians / 2),
});

export const node = (id, x, more = {}) => ({
  type: 'Object2',
  id,
  position: along(x),
  rotation: yaw(0),
  scale: { x: 1, y: 1, z: 1 },
  active: true,
  ...more,
});

export class Scene {
  peer;

  constructor({ seed = 1, types = undefined, delayMs = undefined, drift = 0, ...conditions } = {}) {
    this.network = new Network(seed);
    this.sender = this.network.player({ types, skew: 123_456, drift });
    this.receiver = this.network.player({ types });
    this.path = this.network.connect(this.sender, this.receiver, conditions).there;
    this.receiver.listeners.push((event) => {
      const { catalog } = this.receiver;
      if (event.kind === 'join')
        this.peer = new PeerState(
          'sender',
          1,
          catalog,
          new SampleClock(() => this.now),
          event.offset,
          delayMs,
        );
      if (event.kind === 'clock') this.peer.setOffset(event.offset);
      if (event.kind === 'state') this.peer.apply(event);
      if (event.kind === 'remove') this.peer.delete(event);
      this.peer?.settle();
    });
  }

  get now() {
    return this.network.now;
  }

  publish(objects, settings = {}) {
    const prepared = [objects]
      .flat()
      .map((object) =>
        structuredClone(prepare({ time: 0, ...object }, this.sender.catalog, 'gse')),
      );
    this.sender.publish(prepared, settings);
  }

  /** Publishes `stateAt(seconds)`, if it gives anything, and returns what `draw` gave each frame. */
  play(ms, stateAt, draw = undefined, { sendMs = 50, frameMs = 10 } = {}) {
    const frames = [];
    this.network.run(ms, 1, () => {
      const state = this.now % sendMs === 0 && stateAt?.(this.now / 1000);
      if (state) this.publish(state);
      if (draw && this.peer && this.now % frameMs === 0) frames.push(draw(this.peer));
    });
    return frames;
  }
}

/** The change from each value to the next. */
export const stepsOf = (values) => values.slice(1).map((value, index) => value - values[index]);
