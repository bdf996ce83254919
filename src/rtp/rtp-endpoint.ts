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

/** For `RtpEndpoint.open`. */
export interface RtpEndpointOptions<D extends TypeDefinition = never> extends Omit<
  UdpOptions<D>,
  'precision'
> {
  /** A port of its own for RTCP; 0 takes any that is free. By default RTCP shares `port`. */
  rtcpPort?: number;
  /** The payload type that we receive as game state: 0 to 63, or 96 to 127. Default 96. */
  payloadType?: number;
  /** Our name in SDES, of up to 255 bytes. By default a random one. */
  cname?: string;
  /**
   * The draft cannot say that an object is gone. With this, one that has not been sent for so long
   * raises `remove`. From 3,000 to 3,600,000: choose several times the sender's resend interval,
   * which is 2 s for an `RtpEndpoint`. By default objects last until their peer leaves.
   */
  objectTimeoutMs?: number;
  /**
   * A peer that sends no RTP or RTCP for this long has left. From 2,000 to 30,000. By default
   * RFC 3550 decides: 25 s, and longer in a large session. Keep it well above the longest gap in a
   * peer's packets. An `RtpEndpoint` reports at least every 4.5 s, or 1.5 s in a small session.
   */
  timeoutMs?: number;
}

/** Where to send RTP. */
export interface RtpRemote {
  /** An IP address, of the family that the endpoint is bound to. */
  address: string;
  /** Its UDP port for RTP. */
  port: number;
  /** Its UDP port for RTCP. Default `port`. */
  rtcpPort?: number;
  /** The payload type that it reads. By default, the same as ours. */
  payloadType?: number;
}

/**
 * Speaks the draft's own payload, `application/gamestate`, over UDP. Each SSRC that sends RTP is a
 * peer. It sends an object when it is published, twelve times in its first 2 s, and then every 2 s.
 *
 * A source that restarts with the same SSRC raises `leave` as `replaced`, and then `join`. A known
 * SSRC from another host is ignored. Another payload type raises one `unsupported-codec` error, and
 * an invalid datagram or object an `error` at most once a second for each code and peer.
 */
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

  /** The UDP port that it takes RTCP on: `port`, unless it was given one of its own. */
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
   * Otherwise it is an offer that suits any party. Where exchanges overlap, use `answer`.
   */
  describe(address: string = this.address): string {
    return this.#negotiation.describe(checkHostAddress(address));
  }

  /**
   * The answer to one offer (RFC 3264), whatever came before. It accepts the section that `sendTo`
   * uses, with its profile and payload type, and rejects the others. Only `sendTo` starts the sending.
   */
  answer(offer: string, address: string = this.address): string {
    return this.#negotiation.answer(offer, checkHostAddress(address));
  }

  /**
   * Starts to send to one more party, given by address or by its SDP. Returns a function that stops that.
   *
   * Of an SDP it uses the first enabled `RTP/AVP` or `RTP/AVPF` section with `gamestate/90000`. It
   * throws `unsupported-codec` if there is none, or if that names the other dialect and has no payload
   * type for ours. `c=` must hold an IP address. It obeys the payload type, the direction, `a=rtcp`,
   * `a=rtcp-mux` and `a=rtcp-fb`, and by default sends RTCP to the RTP port plus one. Case, spacing,
   * blank lines, line endings and a byte order mark do not matter.
   *
   * An SDP with the same `o=` line and a higher version, or the same text, replaces a party's earlier
   * one, whose stop function then does nothing. Port 0 or the address 0.0.0.0 in it pauses the sending.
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
