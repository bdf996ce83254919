import { randomBytes } from 'node:crypto';
import { ByteWriter } from '../codec/byte-writer.js';
import { writeObject } from '../codec/encode.js';
import { badValue } from '../codec/error.js';
import type { AnyObject } from '../codec/layout.js';
import type { TypeDefinition } from '../codec/type-definition.js';
import { closedError } from '../session/event-hub.js';
import { checkRange } from '../session/publishing.js';
import type { RtpStats } from './member.js';
import { NativeEngine } from './native-engine.js';
import { Negotiation } from './negotiation.js';
import { MAX_PAYLOAD_BYTES } from './outgoing-stream.js';
import { checkPayloadType } from './rtp-packet.js';
import { isHostAddress } from './sdp.js';
import { random32, UdpSession, type UdpOptions } from './udp-session.js';

export const MAX_CNAME_BYTES = 255;

export interface RtpEndpointOptions<D extends TypeDefinition = never> extends Omit<
  UdpOptions<D>,
  'precision'
> {
  /** A port of its own for RTCP; 0 takes any that is free. By default RTCP shares `port`. */
  rtcpPort?: number;
  /** The payload type that we receive as game state. Default 96. */
  payloadType?: number;
  /** Our name in SDES, of up to 255 bytes. By default a random one. */
  cname?: string;
  /**
   * The draft cannot say that an object is gone. With this, one that has not been sent for so long
   * raises `remove`. At least 3,000. By default objects last until their peer leaves.
   */
  objectTimeoutMs?: number;
  /**
   * A peer that sends no RTP or RTCP for this long has left. From 2,000 to 30,000. By default
   * RFC 3550 decides: 25 s, and longer in a large session.
   */
  timeoutMs?: number;
}

/** Where to send RTP. */
export interface RtpRemote {
  /** An IP address, of the family that the endpoint is bound to. */
  address: string;
  port: number;
  /** Default `port`. */
  rtcpPort?: number;
  /** By default, the same as ours. */
  payloadType?: number;
}

/** Speaks the draft's own payload, `application/gamestate`, over UDP. Each SSRC is a peer. */
export class RtpEndpoint<D extends TypeDefinition = never> extends UdpSession<D> {
  /** @internal */
  readonly engine: NativeEngine;
  readonly #negotiation: Negotiation;

  /** Rejects with `link-failed` if a port cannot be bound. */
  static async open<D extends TypeDefinition = never>(
    options: RtpEndpointOptions<D> = {},
  ): Promise<RtpEndpoint<D>> {
    const endpoint = new RtpEndpoint(options);
    await endpoint.transport.bind(options.port ?? 0, options.rtcpPort);
    return endpoint;
  }

  private constructor(options: RtpEndpointOptions<D>) {
    super(options);
    const {
      payloadType = 96,
      cname = randomBytes(12).toString('base64'),
      objectTimeoutMs,
    } = options;
    if (typeof cname !== 'string' || !cname || Buffer.byteLength(cname) > MAX_CNAME_BYTES)
      throw badValue('cname', `a string of 1 to ${MAX_CNAME_BYTES} bytes`, cname);
    if (objectTimeoutMs !== undefined)
      checkRange('objectTimeoutMs', objectTimeoutMs, 3000, 3_600_000);
    this.maxObjectBytes = MAX_PAYLOAD_BYTES;
    this.speaksOurPackets = false;
    const { catalog, dialect, maxBitrate } = this;
    const settings = {
      catalog,
      dialect,
      timeoutMs: options.timeoutMs ?? undefined,
      maxBitrate,
      cname,
      objectTimeoutMs,
      payloadType: checkPayloadType(payloadType),
      timeOrigin: performance.timeOrigin,
      random: random32,
    };
    this.engine = new NativeEngine(settings, this.outputs, this.now());
    this.#negotiation = new Negotiation(this, this.engine.payloadTypes, this.ssrc);
  }

  /** In decimal, it is our `peer.id` to another endpoint. It changes if another party has it. */
  get ssrc(): number {
    return this.engine.main.ssrc;
  }

  get rtcpPort(): number {
    return this.transport.rtcpPort;
  }

  /** @internal A packet has no room to spare, so this is exact. */
  override sizeOf(object: AnyObject): number {
    const writer = new ByteWriter();
    writeObject(writer, object, this.catalog, this.dialect);
    return writer.at;
  }

  /**
   * The SDP that tells others how to reach us. Give `address` if bound to all, or behind NAT.
   * If `sendTo` has been called once since the last description, with an offer, this answers it.
   */
  describe(address: string = this.address): string {
    return this.#negotiation.describe(checkHostAddress(address));
  }

  /** The answer to one offer (RFC 3264), whatever came before. Only `sendTo` starts the sending. */
  answer(offer: string, address: string = this.address): string {
    return this.#negotiation.answer(offer, checkHostAddress(address));
  }

  /**
   * Starts to send to one more party, given by address or by its SDP. Returns a function that stops that.
   * A later version of a party's SDP takes the place of the earlier one.
   */
  sendTo(remote: RtpRemote | string): () => void {
    if (this.closed) throw closedError('endpoint');
    if (typeof remote === 'string') return this.#negotiation.sendToSdp(remote);
    const {
      address,
      port,
      rtcpPort = port,
      payloadType = this.engine.settings.payloadType,
    } = remote;
    return this.#negotiation.sendToAddress({
      address,
      port,
      rtcpAddress: address,
      rtcpPort,
      payloadType: checkPayloadType(payloadType),
      wantsRtp: true,
      wantsFir: true,
    });
  }

  /** Sends a Full Intra Request to one peer, or to all. Each new peer gets one unasked. */
  requestFullState(peerId?: string): void {
    if (this.closed) throw closedError('endpoint');
    const { membership } = this.engine;
    for (const member of membership.present) {
      if (member.stream && (peerId === undefined || peerId === String(member.ssrc)))
        membership.requestFullState(member);
    }
    this.wake();
  }

  /** By SSRC in decimal, which is `peer.id`. Those who only listen are here too, but are no peers. */
  stats(): Map<string, RtpStats> {
    const present = this.closed ? [] : this.engine.membership.present;
    return new Map(present.map((member) => [String(member.ssrc), member.stats()]));
  }
}

function checkHostAddress(address: string): string {
  if (isHostAddress(address)) return address;
  throw badValue('address', "a host's IP address", address);
}
