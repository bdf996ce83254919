import { isIP } from 'node:net';
import { GameStateError } from '../codec/error.js';
import type { PayloadTypes } from './payload-types.js';
import { destinationOf, findStream, isHostAddress, originOf } from './sdp.js';
import type { Destination, RemoteStream } from './sdp.js';
import { parseSdp, type Description } from './sdp-text.js';
import { answerBody, offerBody, writeSdp } from './sdp-writer.js';
import type { LocalOrigin, LocalStream } from './sdp-writer.js';

/** Past this many, the oldest party's next SDP counts as a new party's. */
const MAX_PARTIES = 1024;

export interface NegotiatingEndpoint {
  readonly port: number;
  readonly rtcpPort: number;
  addDestination(destination: Destination): () => void;
}

/** An SDP of ours. */
interface Written {
  origin: LocalOrigin;
  body: string[];
}

/** One with whom we swap SDPs, known by its `o=` line. */
interface Party {
  id?: string;
  version?: bigint;
  sdp: string;
  /** Our last SDP to it. */
  written?: Written;
  stop?: () => void;
}

/** An endpoint's side of offer and answer (RFC 3264), with any number of parties. */
export class Negotiation {
  readonly #parties = new Set<Party>();
  #written?: Written;
  #highestVersion = 0;
  /** Our last SDP, if it was an offer and no SDP has come since. */
  #openOffer?: Written;
  #addedSinceWriting = 0;
  /** The SDP that `describe` is to answer. */
  #unanswered?: string;

  constructor(
    readonly endpoint: NegotiatingEndpoint,
    readonly payloadTypes: PayloadTypes,
    readonly sessionId: number,
  ) {}

  sendToAddress(destination: Destination): () => void {
    const stop = this.endpoint.addDestination(destination);
    this.#noteAdded(undefined);
    return stop;
  }

  /** An SDP that is refused changes nothing. */
  sendToSdp(sdp: string): () => void {
    const description = parseSdp(sdp);
    const known = this.#find(sdp, description);
    const stream = findStream(description, this.payloadTypes.dialect);
    let stop = (): void => {};
    // Only a party that we know can remove its stream, or put it on hold with no address.
    if (stream instanceof GameStateError) {
      if (!known || !description.media.length) throw stream;
    } else if (!known || !isOnHold(stream)) {
      const { port, rtcpPort } = this.endpoint;
      stop = this.endpoint.addDestination(destinationOf(stream, port === rtcpPort));
    }
    known?.stop?.();
    const party = this.#remember(known, sdp, description);
    party.stop = stop;

    const isAnswer = this.#openOffer && this.#couldAnswerUs(description, stream);
    party.written = isAnswer ? this.#openOffer : party.written;
    this.#openOffer = undefined;
    this.#noteAdded(isAnswer ? undefined : sdp);
    return stop;
  }

  /** Answers an offer that was the only news since our last SDP. Otherwise it makes an offer. */
  describe(address: string): string {
    if (this.#unanswered !== undefined) return this.answer(this.#unanswered, address, true);
    const offer = this.#number(offerBody(address, this.#local), address);
    this.#openOffer = offer;
    return writeSdp(offer.origin, offer.body);
  }

  /** `mayGoElsewhere` says that the caller may hand it to another party than the offerer. */
  answer(sdp: string, address: string, mayGoElsewhere = false): string {
    const offer = parseSdp(sdp);
    const stream = findStream(offer, this.payloadTypes.dialect);
    if (stream instanceof GameStateError && !offer.session.field('v') && !offer.media.length)
      throw new GameStateError('malformed', 'The offer is no SDP: it has no v= or m= line');
    const accepted =
      stream instanceof GameStateError
        ? undefined
        : {
            stream,
            payloadType: this.payloadTypes.adopt(stream.format),
            namesDialect: stream.namesDialect || (mayGoElsewhere && isLikeOurOffer(stream)),
          };
    const party = this.#find(sdp, offer) ?? this.#remember(undefined, sdp, offer);
    const body = answerBody(address, this.#local, offer, accepted);
    party.written = this.#number(body, address, party.written);
    this.#openOffer = undefined;
    return writeSdp(party.written.origin, body);
  }

  get #local(): LocalStream {
    const { port, rtcpPort } = this.endpoint;
    return { port, rtcpPort, payloadTypes: this.payloadTypes };
  }

  #noteAdded(offer: string | undefined): void {
    this.#unanswered = ++this.#addedSinceWriting === 1 ? offer : undefined;
  }

  /** Nothing in an SDP says whether it is an answer. One who sends nothing is taken to be answering. */
  #couldAnswerUs({ media }: Description, stream: RemoteStream | GameStateError): boolean {
    if (stream instanceof GameStateError || media.length > 1) return false;
    return (
      !stream.sends || (stream.profile === 'RTP/AVPF' && stream.format === this.payloadTypes.main)
    );
  }

  /** Typed SDPs often share an `o=` line, so another text needs a higher version to be the same party's. */
  #find(sdp: string, description: Description): Party | undefined {
    const origin = originOf(description);
    const parties = [...this.#parties].reverse();
    return (
      parties.find((party) => party.sdp === sdp) ??
      parties.find(({ id, version }) => origin && id === origin.id && version! < origin.version)
    );
  }

  #remember(known: Party | undefined, sdp: string, description: Description): Party {
    const party = Object.assign<Party, Party>(known ?? { sdp }, { sdp, ...originOf(description) });
    this.#parties.delete(party);
    this.#parties.add(party);
    if (this.#parties.size > MAX_PARTIES) this.#parties.delete(this.#parties.keys().next().value!);
    return party;
  }

  /** A party sees the same `o=` line for the same text, and the next version for another (section 8). */
  #number(body: string[], address: string, toParty?: Written): Written {
    const previous = toParty ?? this.#written;
    let origin = toParty
      ? { ...toParty.origin, version: toParty.origin.version + 1 }
      : { sessionId: this.sessionId, version: this.#highestVersion + 1, address };
    if (previous?.body.join('\n') === body.join('\n')) origin = previous.origin;
    this.#highestVersion = Math.max(this.#highestVersion, origin.version);
    this.#addedSinceWriting = 0;
    this.#unanswered = undefined;
    return (this.#written = { origin, body });
  }
}

/** RFC 3264, section 8.4. */
function isOnHold({ address = '' }: RemoteStream): boolean {
  return isIP(address) !== 0 && !isHostAddress(address);
}

/** The answer to such an offer serves as an offer to the next party, who needs our dialect. */
function isLikeOurOffer({ profile, wantsFir, section }: RemoteStream): boolean {
  return profile === 'RTP/AVPF' && wantsFir && section.has('rtcp') && section.has('rtcp-rsize');
}
