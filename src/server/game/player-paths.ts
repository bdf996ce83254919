import { randomBytes } from 'node:crypto';
import { SocketPath, type Transport } from '../../replication/index.js';
import { SERVER_ID, type Presence } from '../../room/protocol.js';
import { reasonOf, type DirectPath, type TransportReason } from '../../room/transport-reason.js';
import type { Client } from '../client.js';
import type { Limits } from '../limits.js';
import type { Member } from '../room.js';
import type { VoiceRoom } from '../forwarding/voice-room.js';
import { Caller } from '../webrtc/caller.js';
import type { UdpPort } from '../webrtc/udp-port.js';

const SERVER_ADDRESS = 0;
/** A page has tried every route by then. */
const STRANDED_MS = 10_000;

export interface PathsListener {
  now(): number;
  readonly voice: VoiceRoom | undefined;
  /** The page's socket, while it has one. */
  client(): Client | undefined;
  /** Asked about all that arrives, before it is read. */
  admits(byteCount: number): boolean;
  /** With no packet, it was a frame that holds none. */
  packet(packet: Uint8Array | undefined): void;
}

/** The ways to one visit of a page: a WebRTC connection, the socket, or both. */
export class PlayerPaths {
  /** The server, as that page is to know it. A page that sees a new `visit` starts afresh. */
  readonly server: Presence;
  readonly pageVisit: string;
  /** Absent if one side cannot be called. */
  readonly caller?: Caller;
  /** Absent for a page of release 1.1. */
  readonly socket?: SocketPath;
  readonly #direct: DirectPath;
  /** When the direct path last worked. `Infinity` once the watch has been told that it does not. */
  #directAt: number;

  constructor(
    { presence, takesPackets, takesVoice }: Member,
    readonly udp: UdpPort | undefined,
    limits: Limits,
    readonly listener: PathsListener,
  ) {
    const now = (this.#directAt = listener.now());
    const visits = { own: randomBytes(8).toString('hex'), page: presence.visit };
    const obstacle = !udp ? 'udp-off' : presence.isSocketOnly ? 'no-webrtc' : undefined;
    this.pageVisit = visits.page;
    this.#direct = { obstacle, soughtSince: now, hasWorked: false };
    this.server = { id: SERVER_ID, visit: visits.own, data: {}, isServer: true };
    if (!udp) this.server.isSocketOnly = true;
    if (listener.voice) this.server.hasVoice = true;
    if (takesPackets) {
      this.server.address = SERVER_ADDRESS;
      const transmit = (frame: Uint8Array): void =>
        listener.client()?.sendFrame(SERVER_ADDRESS, frame);
      this.socket = new SocketPath({ graceMs: 0 }, transmit, now);
    }
    if (obstacle) return;
    this.caller = new Caller(udp!, visits, limits, {
      admits: listener.admits,
      openVoice: (call) => (takesVoice ? listener.voice?.open(presence.id, call) : undefined),
      packet: (packet) => {
        this.socket?.handleDirect(listener.now());
        listener.packet(packet);
      },
      signal: (signal) => listener.client()?.send({ type: 'signal', from: SERVER_ID, signal }),
    });
  }

  get transport(): Transport {
    return this.socket?.status.isInUse
      ? 'websocket'
      : (this.caller?.connection?.transport ?? 'rtp');
  }

  get transportReason(): TransportReason | undefined {
    return reasonOf(this.transport, this.#direct, this.listener.now());
  }

  /** The page has a socket, for the first time or again. */
  resume(): void {
    this.socket?.setOpen(true);
    this.socket?.poll(this.listener.now());
    this.caller?.resume();
  }

  suspend(): void {
    this.socket?.setOpen(false);
  }

  handleFrame(frame: Uint8Array): void {
    const { listener, socket } = this;
    if (!listener.admits(frame.length)) return;
    const now = listener.now();
    const packet = socket!.receive(frame, now);
    socket!.poll(now);
    listener.packet(packet);
  }

  send(packet: Uint8Array, now: number): void {
    const { socket } = this;
    if (!socket?.isTaken || socket.send(packet, now)) this.caller?.connection?.send(packet, now);
  }

  /** To be called every `ADVANCE_MS`. */
  advance(now: number): void {
    this.caller?.connection?.advance(now);
    this.socket?.poll(now);
    if (this.caller && this.socket) this.#tellWatch(now);
  }

  close(): void {
    this.caller?.close();
  }

  #tellWatch(now: number): void {
    const { isDirect, isSilent } = this.socket!.status;
    const { watch } = this.udp!;
    if (isDirect) {
      this.#direct.hasWorked = true;
      this.#directAt = now;
      watch.noteReached();
    } else if (isSilent) {
      // One who is offline says nothing about our port.
      this.#directAt = Math.max(this.#directAt, now);
    } else if (now - this.#directAt > STRANDED_MS) {
      this.#directAt = Infinity;
      watch.noteStranded();
    }
  }
}
