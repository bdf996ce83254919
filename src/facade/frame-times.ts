import type { FrameEvent } from '../protocol/messages.js';

const KEPT = 256;

/** When the recent frames of one receiver were captured, by their RTP timestamps as received. */
export class FrameTimes {
  readonly #frames: FrameEvent[] = [];

  add(frame: FrameEvent): void {
    if (this.#frames.push(frame) > KEPT) this.#frames.shift();
  }

  /** The peer, and the time on its clock. A frame that held no packet is dated from the nearest that did. */
  find(rtpTimestamp: number, clockKhz: number): { peer: number; time: number } | undefined {
    const distance = (frame: FrameEvent): number => (rtpTimestamp - frame.rtpTimestamp) | 0;
    let nearest: FrameEvent | undefined;
    for (const frame of this.#frames) {
      if (!nearest || Math.abs(distance(frame)) < Math.abs(distance(nearest))) nearest = frame;
    }
    return nearest && { peer: nearest.peer, time: nearest.time + distance(nearest) / clockKhz };
  }
}
