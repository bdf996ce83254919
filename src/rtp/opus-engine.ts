import type { AnyObject } from '../codec/layout.js';
import { opus, packetIn } from '../embedding/opus.js';
import { ErrorGate } from '../common/error-gate.js';
import {
  isPacket,
  peekHeader,
  Replica,
  type Messaging,
  type ReplicaLink,
  type ReplicaSettings,
  type SendStream,
  type Track,
} from '../replication/index.js';
import { overLimit } from '../common/limits.js';
import { attempt } from '../codec/error.js';
import type { Source } from '../common/identity.js';
import type { PublishSettings } from '../common/publish-settings.js';
import { MAX_SOURCES, type Engine, type Origin, type Outputs } from './engine.js';
import { isRtcp } from './rtcp.js';
import { readRtp } from './rtp-packet.js';
import { OpusRtpWriter } from '../embedding/opus-rtp.js';

/** 20 ms, as an encoder gives it. */
const SILENCE = Uint8Array.of(0xf8, 0xff, 0xfe);

export interface OpusSettings extends Omit<ReplicaSettings, 'instance'> {
  ssrc: number;
  payloadType: number;
  maxBitrate: number;
  nameOf(ssrc: number): string | undefined;
  /** 32 random bits. */
  random(): number;
}

interface Incoming {
  track: Track;
  heardAt: number;
  sender?: { instance?: number; source: Source };
}

/** Does what a browser's worker does on the two legs of an SFU, over plain RTP. */
export class OpusEngine implements Engine {
  readonly link: ReplicaLink;
  readonly #replica: Replica;
  readonly #incoming = new Map<string, Incoming>();
  readonly #errors = new ErrorGate();
  #stream?: SendStream;
  readonly #writer: OpusRtpWriter;

  constructor(
    readonly settings: OpusSettings,
    readonly outputs: Outputs,
  ) {
    this.#replica = new Replica({ ...settings, instance: settings.random() || 1 }, outputs.emit);
    this.link = this.#replica.openLink({ id: 0, twoWay: false, maxBitrate: settings.maxBitrate });
    this.#writer = new OpusRtpWriter(settings.ssrc, settings.payloadType, settings.random, SILENCE);
  }

  get messages(): Messaging {
    return this.#replica.messages;
  }

  publish(objects: readonly AnyObject[], settings: PublishSettings, now: number): void {
    this.#replica.publish(objects, settings, now);
  }

  remove(key: string, now: number): void {
    this.#replica.remove(key, now);
  }

  greet(now: number): void {
    this.#stream ??= this.#replica.openStream(this.link, 'carrier', now);
    this.#stream.resendAll(now);
  }

  receive(datagram: Uint8Array, from: Origin, now: number): void {
    // Our own reports travel end to end, inside the frames.
    if (isRtcp(datagram)) return;
    attempt(
      () => this.#onRtp(datagram, from, now),
      (error) => this.#errors.admits(error, now) && this.outputs.emit({ kind: 'error', error }),
    );
  }

  advance(now: number): void {
    this.#replica.advance(now);
    for (const [key, { track, heardAt }] of this.#incoming)
      if (!track.peer && now - heardAt > this.settings.timeoutMs) this.#incoming.delete(key);
  }

  pump(now: number): number {
    const send = (packet: Uint8Array): void =>
      this.outputs.send(
        'rtp',
        this.#writer.write(packet, (length) => new Uint8Array(length)),
      );
    return this.#stream?.drain(now, send, opus.room(SILENCE)) ?? Infinity;
  }

  close(now: number): void {
    this.pump(now);
    this.#replica.closeLink(this.link, 'sender');
    this.pump(now);
  }

  #onRtp(datagram: Uint8Array, { address, port }: Origin, now: number): void {
    const { ssrc, payload } = readRtp(datagram);
    const packet = packetIn(payload);
    if (!packet || !isPacket(packet)) return;

    const key = `${address} ${port} ${ssrc}`;
    let incoming = this.#incoming.get(key);
    if (!incoming) {
      if (this.#incoming.size >= MAX_SOURCES) throw overLimit('RTP sources', MAX_SOURCES);
      this.#incoming.set(
        key,
        (incoming = { track: this.#replica.openTrack(this.link), heardAt: now }),
      );
    }
    incoming.heardAt = now;
    const instance = peekHeader(packet)?.instance;
    if (!incoming.sender || incoming.sender.instance !== instance) {
      const name = this.settings.nameOf(ssrc);
      const scope = name === undefined ? `stream ${key}` : `name ${name}`;
      incoming.sender = { instance, source: { scope, name } };
    }
    this.#replica.receive(incoming.track, incoming.sender.source, packet, now);
  }
}
