// Two sessions on the simulated network: one publishes, and the other draws at 60 Hz.

import { SimulatedRoom } from '../../session/testing/simulated-room.js';

export const FRAME_MS = 1000 / 60;

export class Pair {
  constructor({ seed = 1, types = undefined, ...conditions } = {}) {
    this.room = new SimulatedRoom(seed, { types, conditions });
    [this.sender, this.receiver] = this.room.add('sender', 'receiver');
    this.room.network.run(1000);
  }

  get now() {
    return this.room.network.now;
  }

  get peer() {
    return this.receiver.peers.get('sender');
  }

  /** Whether something that is done `hz` times a second is due in this millisecond. */
  isDue(hz) {
    return Math.floor((this.now * hz) / 1000) !== Math.floor(((this.now - 1) * hz) / 1000);
  }

  /** Calls `act(seconds)` every millisecond, and returns what `draw(options, seconds)` gave for each frame. */
  play(ms, act, draw = undefined) {
    const frames = [];
    this.room.network.run(ms, 1, () => {
      act?.(this.now / 1000);
      if (!draw || !this.isDue(60)) return;
      const frame = Math.floor((this.now * 60) / 1000) * FRAME_MS;
      frames.push(draw({ time: frame + this.receiver.player.skew }, frame / 1000));
    });
    return frames;
  }
}

/** The share of frames in which something that should move at `speed` a second is off that by over 25%. */
export function stutterOf(xs, speed = 1) {
  const isOff = (x, frame) => !(Math.abs(((x - xs[frame]) * 60) / speed - 1) <= 0.25);
  return xs.slice(1).filter(isOff).length / (xs.length - 1);
}
