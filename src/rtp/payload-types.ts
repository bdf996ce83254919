import type { Dialect } from '../codec/types.js';
import { clashesWithRtcp } from './rtp-packet.js';

/** Unassigned, and outside the dynamic range from which offers take their numbers. */
const OTHER_DIALECT_TYPE = 63;

/**
 * The payload types that we receive as game state. Every endpoint writes its own dialect and reads
 * both, and a packet's type says which it holds. So no value is converted on the way, and a packet
 * is read right whether or not we have seen its sender's SDP.
 */
export class PayloadTypes {
  /** The dialect that we do not write, and the type that we receive it as. */
  readonly other: { dialect: Dialect; payloadType: number };
  readonly #inOurDialect: Set<number>;

  constructor(
    readonly main: number,
    readonly dialect: Dialect,
  ) {
    this.#inOurDialect = new Set([main]);
    this.other = {
      dialect: dialect === 'gse' ? 'draft' : 'gse',
      payloadType: main === OTHER_DIALECT_TYPE ? main - 1 : OTHER_DIALECT_TYPE,
    };
  }

  /** Nothing for a type that is not game state. */
  dialectOf(payloadType: number): Dialect | undefined {
    if (this.#inOurDialect.has(payloadType)) return this.dialect;
    return payloadType === this.other.payloadType ? this.other.dialect : undefined;
  }

  /** Receives an offer's type from now on, if we can. Returns the type to answer with. */
  adopt(offered: number): number {
    if (offered === this.other.payloadType || clashesWithRtcp(offered)) return this.main;
    this.#inOurDialect.add(offered);
    return offered;
  }
}
