import { randomInt } from 'node:crypto';
import type { DataChannel, PeerConnection, Track } from 'node-datachannel';
import { Fallback, isStatus, type Transport } from '../../replication/index.js';
import { readCarrier } from './carrier.js';
import { CARRIER_MID, OPUS_PAYLOAD_TYPE, readCredentials, writeDescription } from './sdp.js';
import type { Library } from './udp-port.js';
import { OpusRtpWriter } from '../../embedding/opus-rtp.js';

/** As in a page's `FallbackChannel`. */
const CHANNEL = { negotiated: true, id: 247, unordered: true, maxRetransmits: 0 };
const MAX_BUFFERED_BYTES = 64_000;

export interface ConnectionListener {
  /** Asked about all that arrives, before it is read. */
  admits(byteCount: number): boolean;
  packet(packet: Uint8Array): void;
  /** Offered all RTP first. Returns whether it has taken it. */
  takesRtp?(rtp: Buffer): boolean;
  /** It has failed, or the other side has closed it or broken its rules. */
  closed(how: { isInHandshake: boolean }): void;
}

/**
 * node-datachannel keeps a track or a channel, and so the process, alive until it has told of its end.
 * So closing is left to the peer connection: our own `close`, while the other side's is under way,
 * would drop that callback.
 */
function releaseWhenClosed(part: Track | DataChannel): void {
  part.onClosed(() => part.close());
}

/** One WebRTC connection in Node. It moves packets in RTP, or on the data channel while RTP fails. */
export class Connection {
  readonly #carrier = new OpusRtpWriter(randomInt(1, 2 ** 32), OPUS_PAYLOAD_TYPE, () =>
    randomInt(2 ** 32),
  );
  readonly #fallback = new Fallback(true, (status) => this.#sendOnChannel(status));
  readonly #track: Track;
  readonly #channel: DataChannel;
  /** A handshake begins once ICE has found a path. */
  #stage: 'new' | 'handshake' | 'up' = 'new';
  #localPassword = '';
  #isClosed = false;

  constructor(
    library: Library,
    readonly pc: PeerConnection,
    readonly listener: ConnectionListener,
  ) {
    const audio = new library.Audio(CARRIER_MID, 'SendRecv');
    audio.addOpusCodec(OPUS_PAYLOAD_TYPE);
    this.#track = pc.addTrack(audio);
    this.#track.onMessage((rtp) => this.#receiveRtp(rtp));
    this.#channel = pc.createDataChannel('gamestate-rtp', CHANNEL);
    this.#channel.onOpen(() => this.#fallback.setOpen(true, performance.now()));
    this.#channel.onMessage((message) => this.#receiveOnChannel(message));
    releaseWhenClosed(this.#track);
    releaseWhenClosed(this.#channel);
    // No page opens a channel of its own, whose unread messages would pile up.
    pc.onDataChannel((channel) => {
      releaseWhenClosed(channel);
      this.#fail();
    });
    pc.onIceStateChange((state) => {
      if (this.#stage === 'new' && ['connected', 'completed'].includes(state))
        this.#stage = 'handshake';
    });
    pc.onStateChange((state) => {
      if (state === 'connected') this.#stage = 'up';
      else if (['failed', 'closed'].includes(state)) this.#fail();
    });
  }

  get transport(): Transport {
    return this.#fallback.transport(true);
  }

  /** What the other side signs its ICE checks with. */
  get icePassword(): string {
    return this.#localPassword;
  }

  /** Until the other side has said that RTP does not reach it, that is taken to work. */
  send(packet: Uint8Array, now: number): void {
    if (this.#stage === 'new') return;
    const takesChannel = this.#fallback.takesChannel(true);
    if (takesChannel) this.#sendOnChannel(packet);
    if (takesChannel && !this.#fallback.takeProbe(now)) return;
    this.#attempt(() =>
      this.#track.sendMessageBinary(this.#carrier.write(packet, Buffer.allocUnsafe)),
    );
  }

  sendRtp(rtp: Buffer): void {
    if (this.#stage === 'up') this.#attempt(() => this.#track.sendMessageBinary(rtp));
  }

  /** To be called every `ADVANCE_MS`. */
  advance(now: number): void {
    this.#fallback.poll(true, now);
  }

  createDescription(type: 'offer' | 'answer', voiceSsrcs?: number[]): string {
    this.pc.setLocalDescription(type);
    const credentials = readCredentials(this.pc.localDescription()?.sdp);
    this.#localPassword = credentials.password;
    return writeDescription(credentials, this.#carrier.ssrc, voiceSsrcs);
  }

  /** Throws if it is no answer to our offer. The other side's address is learned from its ICE checks. */
  acceptAnswer(sdp: unknown): void {
    this.pc.setRemoteDescription(writeDescription(readCredentials(sdp), 0), 'answer');
  }

  /** For an address of the server's own. */
  addCandidate(candidate: string): void {
    this.#attempt(() => this.pc.addRemoteCandidate(candidate, CARRIER_MID));
  }

  close(): void {
    if (this.#isClosed) return;
    this.#isClosed = true;
    this.pc.close();
  }

  #fail(): void {
    if (this.#isClosed) return;
    this.close();
    this.listener.closed({ isInHandshake: this.#stage === 'handshake' });
  }

  #receiveRtp(rtp: Buffer): void {
    if (this.#isClosed || this.listener.takesRtp?.(rtp) || !this.listener.admits(rtp.length))
      return;
    const packet = readCarrier(rtp);
    if (!packet) return;
    this.#fallback.handleRtp(performance.now());
    this.listener.packet(packet);
  }

  #receiveOnChannel(message: string | Buffer | ArrayBuffer): void {
    const bytes = typeof message === 'string' ? Buffer.from(message) : new Uint8Array(message);
    if (this.#isClosed || !this.listener.admits(bytes.length) || typeof message === 'string')
      return;
    const now = performance.now();
    this.#fallback.handleMessage(bytes, now);
    if (isStatus(bytes)) this.advance(now);
    else this.listener.packet(bytes);
  }

  #sendOnChannel(message: Uint8Array): void {
    this.#attempt(
      () =>
        this.#channel.bufferedAmount() < MAX_BUFFERED_BYTES &&
        this.#channel.sendMessageBinary(Buffer.from(message)),
    );
  }

  /** The library throws while the connection is not up yet, or is going down. That is a lost packet. */
  #attempt(send: () => unknown): void {
    try {
      if (!this.#isClosed) send();
    } catch {
      // Replication sends again what matters.
    }
  }
}
