// Where RTP cannot go, a two-way link's packets take a data channel. Only the receiver knows whether
// RTP arrives, so the two ends also trade a status of one byte on the channel:
//
//   01  RTP from you reaches me
//   02  please answer at once
//
// No packet takes the channel until a status has come, since the other end may not be listening.

/** What a link's packets travel in. */
export type Transport = 'rtp' | 'data-channel' | 'websocket';

const HEARS_RTP = 0x01;
const WANTS_ANSWER = 0x02;

const STATUS_GAP_MS = 1000;
/** The first questions come sooner, and an answer never waits longer than this. */
const QUICK = { gapMs: 100, count: 10 };
/** Over twice the time between an idle link's packets. */
const RTP_SILENCE_MS = 2500;
/** RTP has this long to arrive after the channel has opened. */
const RTP_GRACE_MS = 1000;
/** While packets take the channel, one is copied to RTP this often, to see whether that works now. */
const RTP_PROBE_MS = 500;

export function isStatus(message: Uint8Array): boolean {
  return message.length === 1;
}

/** Decides when a link's packets take the data channel, and keeps the other end informed. */
export class Fallback {
  #isOpen = false;
  /** What the other end last said. Absent until it has. */
  #peerHearsRtp?: boolean;
  #rtpHeardAt = -Infinity;
  #channelHeardAt = -Infinity;
  #statusAt = -Infinity;
  #probedAt = -Infinity;
  #questionCount = 0;
  /** What our last status said. */
  #toldHearsRtp = true;
  #isAsked = false;
  #hasPacketsSinceStatus = false;

  /** `readsRtp` is false in a browser that has no transforms. */
  constructor(
    readonly readsRtp: boolean,
    readonly send: (message: Uint8Array) => void,
  ) {}

  setOpen(isOpen: boolean, now: number): void {
    this.#isOpen = isOpen;
    if (isOpen && this.readsRtp)
      this.#rtpHeardAt = Math.max(this.#rtpHeardAt, now + RTP_GRACE_MS - RTP_SILENCE_MS);
  }

  /** `hasFrames` says whether our carrier could send now. */
  takesChannel(hasFrames: boolean): boolean {
    return this.#isUsable && !(hasFrames && this.#peerHearsRtp);
  }

  /** The channel, if either direction is using it. */
  transport(hasFrames: boolean): Transport {
    return this.takesChannel(hasFrames) || (this.#isUsable && !this.#hearsRtp)
      ? 'data-channel'
      : 'rtp';
  }

  /** Whether to copy the packet that is leaving now to RTP. */
  takeProbe(now: number): boolean {
    if (now - this.#probedAt < RTP_PROBE_MS) return false;
    this.#probedAt = now;
    return true;
  }

  handleRtp(now: number): void {
    this.#rtpHeardAt = now;
  }

  /** Takes note of anything that came on the channel. */
  handleMessage(message: Uint8Array, now: number): void {
    this.#channelHeardAt = now;
    if (!isStatus(message)) return void (this.#hasPacketsSinceStatus = true);
    this.#peerHearsRtp = (message[0]! & HEARS_RTP) !== 0;
    this.#isAsked ||= (message[0]! & WANTS_ANSWER) !== 0;
  }

  /** Sends a status if one is due. A link on which RTP flows both ways sends none. */
  poll(hasFrames: boolean, now: number): void {
    if (!this.#isOpen) return;
    const hearsRtp = this.#hearsRtp;
    const isSilent = now - Math.max(this.#rtpHeardAt, this.#channelHeardAt) > RTP_SILENCE_MS;
    const isUnanswered = this.#peerHearsRtp === undefined && (!hasFrames || !hearsRtp);
    const asks = isSilent || isUnanswered;
    const isUrgent =
      this.#isAsked ||
      hearsRtp !== this.#toldHearsRtp ||
      (asks && this.#questionCount < QUICK.count);
    const isRoutine = asks || !hearsRtp || this.#hasPacketsSinceStatus;
    if (!isUrgent && !isRoutine) return;
    if (now - this.#statusAt < (isUrgent ? QUICK.gapMs : STATUS_GAP_MS)) return;

    this.send(Uint8Array.of((hearsRtp ? HEARS_RTP : 0) | (asks ? WANTS_ANSWER : 0)));
    this.#statusAt = now;
    this.#toldHearsRtp = hearsRtp;
    this.#isAsked = this.#hasPacketsSinceStatus = false;
    if (asks) this.#questionCount++;
  }

  get #isUsable(): boolean {
    return this.#isOpen && this.#peerHearsRtp !== undefined;
  }

  /** Silence counts against RTP only while the channel shows that the path is alive. */
  get #hearsRtp(): boolean {
    return this.#rtpHeardAt > this.#channelHeardAt - RTP_SILENCE_MS;
  }
}
