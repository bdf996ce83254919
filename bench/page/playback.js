import { every } from './pair.js';

/** Publishes heads whose `x` is the time in seconds, one for each rate, and draws the first at each frame. */
export class Playback {
  /** Each frame's time, and how late the head was drawn in it, in milliseconds. */
  frames = [];

  constructor({ game, farGame }, rates) {
    rates.forEach(
      (hertz, id) => void every(hertz, () => game.publish(head(id, performance.now() / 1000))),
    );
    const onFrame = (time) => {
      const drawn = [...farGame.peers.values()][0]?.sample('Head1', 0, { time });
      if (drawn) this.frames.push([time, time - 1000 * drawn.position.x]);
      requestAnimationFrame(onFrame);
    };
    requestAnimationFrame(onFrame);
  }

  /** For the frames of the last `ms`. */
  summary(ms) {
    const frames = this.frames.filter(([time]) => time > performance.now() - ms);
    const stutters = frames
      .slice(1)
      .filter(([time, late], at) => Math.abs(late - frames[at][1]) > 0.25 * (time - frames[at][0]));
    return {
      stutterPercent: (100 * stutters.length) / frames.length,
      latestMs: Math.max(...frames.map(([, late]) => late)),
    };
  }
}
