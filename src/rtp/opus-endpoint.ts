import { badValue, GameStateError, textOf } from '../codec/error.js';
import type { TypeDefinition } from '../codec/type-definition.js';
import type { LinkStats } from '../replication/index.js';
import { checkRange } from '../session/publishing.js';
import { OpusEngine } from './opus-engine.js';
import type { RtpRemote } from './rtp-endpoint.js';
import { checkPayloadType } from './rtp-packet.js';
import { random32, UdpSession, type UdpOptions } from './udp-session.js';

const USUAL_PAYLOAD_TYPE = 111;

/** For `OpusEndpoint.open`. `timeoutMs` defaults to 5 s, as in a page. */
export interface OpusEndpointOptions<D extends TypeDefinition = never> extends UdpOptions<D> {
  /** The SSRC to send with, for an SFU that prescribes one. By default a random one. */
  ssrc?: number;
  /** The app's own id for whoever sends with an SSRC. It is asked about each new sender. */
  peer?: (ssrc: number) => string | undefined;
}

/**
 * A player without a browser. It sends and reads the Opus packets of a `GameState`'s carrier, as
 * the plain RTP that an SFU takes in and forwards.
 */
export class OpusEndpoint<D extends TypeDefinition = never> extends UdpSession<D> {
  /** @internal */
  readonly engine: OpusEngine;

  /** Rejects with `link-failed` if the port cannot be bound. */
  static async open<D extends TypeDefinition = never>(
    options: OpusEndpointOptions<D> = {},
  ): Promise<OpusEndpoint<D>> {
    const endpoint = new OpusEndpoint(options);
    await endpoint.transport.bind(options.port ?? 0);
    return endpoint;
  }

  private constructor(options: OpusEndpointOptions<D>) {
    super(options);
    const { ssrc = random32(), peer } = options;
    if (peer !== undefined && typeof peer !== 'function')
      throw badValue('peer', 'a function', peer);
    const nameOf = (source: number): string | undefined => {
      try {
        return peer?.(source)?.toString();
      } catch (cause) {
        const message = `The peer function threw: ${textOf(cause)}`;
        throw new GameStateError('listener-failed', message, { cause });
      }
    };
    const { catalog, dialect, timeoutMs, maxBitrate } = this;
    const settings = {
      catalog,
      dialect,
      timeoutMs,
      maxBitrate,
      nameOf,
      ssrc: checkRange('ssrc', ssrc, 0, 2 ** 32 - 1),
      payloadType: USUAL_PAYLOAD_TYPE,
      random: random32,
    };
    this.engine = new OpusEngine(settings, this.outputs);
  }

  /** Starts to send to the SFU, by default as payload type 111. Returns a function that stops that. */
  sendTo({
    address,
    port,
    payloadType = USUAL_PAYLOAD_TYPE,
  }: Omit<RtpRemote, 'rtcpPort'>): () => void {
    return this.addDestination({
      address,
      port,
      rtcpAddress: address,
      rtcpPort: port,
      payloadType: checkPayloadType(payloadType),
      wantsRtp: true,
      wantsFir: false,
    });
  }

  /** As a page's link gives them. There is no RTCP: reports travel inside the payload. */
  stats(): LinkStats {
    return this.engine.link.stats(this.now());
  }
}
