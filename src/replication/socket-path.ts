// The room's WebSocket is a link's last resort. It takes the packets while the direct path, which is
// RTP or the data channel, is silent in either direction. Each frame on it is:
//
//   flags (1) | sequence (2) | acknowledged (2) | a packet, or nothing
//
//   flags         01  I do not hear you directly
//                 02  please answer at once
//   sequence      counts the packets that its sender has put on the socket
//   acknowledged  the last `sequence` that its sender has received

import { MAX_PACKET_BYTES, PACKET_OVERHEAD_BYTES } from '../common/limits.js';
import { SendWindow } from './send-window.js';
import { TokenBucket } from '../common/token-bucket.js';

export const FRAME_HEADER_BYTES = 5;
export const MAX_FRAME_BYTES = FRAME_HEADER_BYTES + MAX_PACKET_BYTES;

const NEEDS_SOCKET = 0x01;
const WANTS_ANSWER = 0x02;

/** A path that brings nothing for this long is down. That is three keepalives, or five on a lossy link. */
const SILENCE_MS = 650;
/** A longer gap between two polls is time for which we were not running, and could hear nothing. */
const PAUSE_MS = 300;
/** While packets take the socket, one is copied to the direct path this often. */
const PROBE_GAP_MS = 100;
/** A direct path that has failed is trusted again after this many packets with no silence between. */
const PACKETS_AS_PROOF = 3;
/** An acknowledgement waits for a packet to ride on, but not for long if the sender's window may be full. */
const ACK = { delayMs: 100, promptBytes: 1000, promptGapMs: 20 };
/** A relay may drop frames, so one that is not answered is followed by a question. */
const QUESTION_GAP_MS = 1000;
const BURST_BYTES = 4 * MAX_PACKET_BYTES;

export interface SocketSettings {
  /** How long the direct path has to bring its first packet, before the socket is used. */
  graceMs: number;
  /** What a relay passes on, in bits per second. Absent if the other end is the server itself. */
  maxBitrate?: number;
}

export interface SocketStatus {
  /** Packets take the socket, and the other end has answered there. */
  isInUse: boolean;
  /** The direct path works both ways. */
  isDirect: boolean;
  /** Nothing comes by either path. */
  isSilent: boolean;
}

/** Decides when a link's packets take the socket, and how many it may hold. */
export class SocketPath {
  /** Whether the next packet goes to `send`, as of the last `poll`. */
  isTaken = false;
  readonly #window = new SendWindow();
  readonly #allowance: TokenBucket;
  #isOpen = false;
  /** We do not hear the other end directly. */
  #isNeeded: boolean;
  /** A frame has come since that began. */
  #isAnswered = true;
  #isNeededByPeer = false;
  /** What our last frame said. Absent if the other end may have missed it. */
  #toldNeeded?: boolean = false;
  #direct: { heardAt: number; packetsToProve: number; hasWorked: boolean };
  #frameHeardAt: number;
  #frameSentAt = -Infinity;
  #polledAt: number;
  #probedAt = -Infinity;
  #received = 0;
  #unacknowledged = { bytes: 0, since: Infinity };

  /** Each frame that `transmit` is given is its own to keep. */
  constructor(
    readonly settings: SocketSettings,
    readonly transmit: (frame: Uint8Array<ArrayBuffer>) => void,
    now: number,
  ) {
    this.#allowance = new TokenBucket({
      burst: BURST_BYTES,
      perSecond: (settings.maxBitrate ?? 0) / 8,
    });
    this.#isNeeded = !settings.graceMs;
    const heardAt = now + settings.graceMs - SILENCE_MS;
    this.#direct = { heardAt, packetsToProve: 1, hasWorked: false };
    this.#frameHeardAt = this.#polledAt = now;
  }

  get status(): SocketStatus {
    const isTakenForPeer = this.#isNeededByPeer && this.isTaken;
    return {
      isInUse: (this.#isNeeded && this.#isAnswered) || isTakenForPeer,
      isDirect: this.#direct.hasWorked && !this.#isNeeded && !isTakenForPeer,
      isSilent: this.#polledAt - Math.max(this.#direct.heardAt, this.#frameHeardAt) > SILENCE_MS,
    };
  }

  /** To be called whenever either end's socket has closed or been replaced. */
  setOpen(isOpen: boolean): void {
    this.#isOpen = isOpen;
    this.isTaken &&= isOpen;
    this.#window.reset();
    if (this.#frameSentAt > -Infinity) this.#toldNeeded = undefined;
  }

  /** When the next packet may leave: at once, if that is not after `now`. Until then, newer state replaces older. */
  readyAt(now: number): number {
    if (this.#window.isFull(now)) return Infinity;
    if (!this.settings.maxBitrate) return now;
    this.#allowance.fill(now);
    return this.#allowance.timeOf(0);
  }

  /** Returns whether to copy the packet to the direct path, to see if that works now. */
  send(packet: Uint8Array, now: number): boolean {
    this.#window.noteSent(packet.length, now);
    this.#sendFrame(0, now, packet);
    if (now - this.#probedAt < PROBE_GAP_MS) return false;
    this.#probedAt = now;
    return true;
  }

  /** A packet has come by RTP or on the data channel. */
  handleDirect(now: number): void {
    const direct = this.#direct;
    if (direct.hasWorked && now - direct.heardAt > SILENCE_MS)
      direct.packetsToProve = PACKETS_AS_PROOF;
    direct.heardAt = now;
    direct.hasWorked = true;
    if (--direct.packetsToProve <= 0) this.#isNeeded = false;
  }

  /** Returns the packet in a frame, if there is one. */
  receive(frame: Uint8Array, now: number): Uint8Array | undefined {
    if (frame.length < FRAME_HEADER_BYTES) return undefined;
    const packet = frame.subarray(FRAME_HEADER_BYTES);
    const wantsAnswer = (frame[0]! & WANTS_ANSWER) !== 0;
    this.#isNeededByPeer = (frame[0]! & NEEDS_SOCKET) !== 0;
    this.#received = (frame[1]! << 8) | frame[2]!;
    this.#window.acknowledge((frame[3]! << 8) | frame[4]!, now);
    this.#frameHeardAt = now;
    this.#isAnswered = true;
    const owed = this.#unacknowledged;
    owed.bytes += wantsAnswer ? ACK.promptBytes : packet.length;
    if (owed.bytes) owed.since = Math.min(owed.since, now);
    return packet.length ? packet : undefined;
  }

  /** Picks the path, and tells the other end what is due. To be called after `receive`, and every `ADVANCE_MS`. */
  poll(now: number): void {
    this.#noticeSilence(now);
    const waitedMs = now - this.#window.waitingSince;
    // A socket can hang without closing. The direct path is then the better hope.
    const isHanging = waitedMs > SILENCE_MS && now - this.#frameHeardAt > SILENCE_MS;
    this.isTaken = this.#isOpen && !isHanging && (this.#isNeeded || this.#isNeededByPeer);
    if (!this.#isOpen) return;

    const quietMs = now - this.#frameSentAt;
    const owed = this.#unacknowledged;
    const isAckDue =
      now - owed.since >= ACK.delayMs ||
      (owed.bytes >= ACK.promptBytes && quietMs >= ACK.promptGapMs);
    if (Math.min(waitedMs, quietMs) > QUESTION_GAP_MS) this.#sendFrame(WANTS_ANSWER, now);
    else if (isAckDue || this.#toldNeeded !== this.#isNeeded) this.#sendFrame(0, now);
  }

  #noticeSilence(now: number): void {
    const direct = this.#direct;
    const gapMs = now - this.#polledAt;
    this.#polledAt = now;
    if (this.#isNeeded) return;
    if (gapMs > PAUSE_MS) direct.heardAt = Math.min(now, direct.heardAt + gapMs);
    if (now - direct.heardAt <= SILENCE_MS) return;
    this.#isNeeded = true;
    this.#isAnswered = this.#frameHeardAt > now - SILENCE_MS && this.#isNeededByPeer;
  }

  #sendFrame(flags: number, now: number, packet?: Uint8Array): void {
    const frame = new Uint8Array(FRAME_HEADER_BYTES + (packet?.length ?? 0));
    const { sequence } = this.#window;
    const needs = this.#isNeeded ? NEEDS_SOCKET : 0;
    frame.set([flags | needs, sequence >> 8, sequence, this.#received >> 8, this.#received]);
    if (packet) frame.set(packet, FRAME_HEADER_BYTES);
    this.#allowance.tokens -= frame.length + PACKET_OVERHEAD_BYTES;
    this.#toldNeeded = this.#isNeeded;
    this.#frameSentAt = now;
    this.#unacknowledged = { bytes: 0, since: Infinity };
    this.transmit(frame);
  }
}
