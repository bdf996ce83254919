import { REPLACED, type LinkCore, type Parts } from './link.js';
import { hasTransforms, isEnded, isReplaced, isStopped, type Endpoint, type Tap } from './taps.js';

/** A link is given this many checks, once connected, before anything is held against it. */
const PATIENCE = 6;
/** A carrier that has made no frames after this many gets a data channel to stand in for it. */
const PATIENCE_FOR_FRAMES = 3;
/** Chromium's probes and padding are RTP packets too, so only payload counts. */
const BYTES_AS_PROOF = 8;

const TOO_LATE =
  'frames bypass the transform. Chromium ignores one that is set late: call attach() in the same task as ' +
  'addTrack() or addTransceiver(), on the transceiver so that its receiver is covered too, or in the track event';
const NO_FRAMES =
  'the carrier track makes no frames. It must be negotiated as Opus, and left running';
const NO_GESTURE =
  'the browser has not let audio start. State will flow after the first tap or key press, or once the page captures';
const NO_CHANNEL =
  "this browser has no RTCRtpScriptTransform, and no one answers on the data channel. The other side must call connect() too, on a release after 1.0. If it makes the only offer, it needs fallback 'always'";
const TRACK_STOPPED = 'the app stopped the carrier track. Make another with createCarrierTrack()';

/** Counts how many checks in a row something has looked wrong. */
class Strikes<Subject extends object> {
  readonly #counts = new WeakMap<Subject, number>();

  /** Returns the count so far. */
  note(subject: Subject, looksWrong: boolean): number {
    const count = looksWrong ? (this.#counts.get(subject) ?? 0) + 1 : 0;
    this.#counts.set(subject, count);
    return count;
  }
}

/** Notices what browsers do not announce: closed connections, and frames that never come. */
export class Watchdog {
  readonly #unnegotiated = new Strikes<LinkCore>();
  readonly #frameless = new Strikes<Tap>();
  readonly #trackStopped = new Strikes<Tap>();
  /** Frames have come through these, or it has been reported that none do. */
  readonly #settled = new WeakSet<Tap>();
  /** What passed before our transform was set says nothing about it. */
  readonly #bytesAtFirst = new WeakMap<Tap, number>();
  /** On a busy machine, checks would pile up and all count the same moment. */
  readonly #beingChecked = new WeakSet<Tap>();

  constructor(readonly parts: Parts) {}

  check(): void {
    const { taps, links, tracks, client } = this.parts;
    client.check();
    tracks.check();
    for (const link of links.values()) link.connection?.check();

    const ended = new Set<LinkCore | undefined>();
    for (const tap of taps.all) {
      const link = links.get(tap.link ?? NaN);
      if (isEnded(tap)) {
        // A connection outlives any one of its lines, but not its transport.
        if (!link?.connection || !isStopped(tap)) ended.add(link);
        taps.forget(tap, true);
      } else if (isReplaced(tap)) {
        // An app may have its own use for a voice that a connection only listens in on.
        if (!link?.connection || !tap.carriesMedia) link?.fail('transform-taken', REPLACED);
        taps.forget(tap);
      } else if (link && hasTransforms()) this.#checkTap(tap, link);
    }
    for (const link of links.values()) {
      // An SFU's downlink outlives any one of its receivers.
      const isSpent =
        ended.has(link) && !link.taps.length && link.connection?.direction !== 'recvonly';
      if (isSpent || link.connection?.pc.signalingState === 'closed') link.handleConnectionEnd();
      else this.#checkNegotiation(link);
    }
  }

  #checkNegotiation(link: LinkCore): void {
    if (!link.connection) return;
    const { pc } = link.connection;
    const problem = hasTransforms() ? link.connection.problem : channelProblemOf(link);
    const isSettled = pc.signalingState === 'stable' && !!pc.remoteDescription;
    const looksWrong = isSettled && !!problem && link.transport === 'rtp';
    if (this.#unnegotiated.note(link, looksWrong) === PATIENCE) link.fail('link-failed', problem!);
  }

  #checkTap(tap: Tap, link: LinkCore): void {
    if (!link.connection && tap.endpoint instanceof RTCRtpSender) this.#followTrack(tap, link);
    if (this.#beingChecked.has(tap)) return;
    this.#beingChecked.add(tap);
    // A stats call fails only on a connection that is closing, which the next check sees.
    void this.#checkFrames(tap, link)
      .catch(() => undefined)
      .finally(() => this.#beingChecked.delete(tap));
  }

  /** An attached sender may be given a voice in place of a carrier track, or the other way round. */
  #followTrack(tap: Tap, link: LinkCore): void {
    const { track } = tap.endpoint;
    const carrier = track && this.parts.tracks.known.has(track) ? track : undefined;
    if (track && carrier !== tap.carrier)
      link.bind(tap.endpoint, { carrier, carriesMedia: !carrier, ownTransform: !tap.transform });
    if (this.#trackStopped.note(tap, carrier?.readyState === 'ended') === PATIENCE)
      link.fail('link-failed', TRACK_STOPPED);
  }

  async #checkFrames(tap: Tap, link: LinkCore): Promise<void> {
    const { endpoint, token } = tap;
    if (this.#settled.has(tap) || endpoint.transport?.state !== 'connected') return;
    const bytes = await payloadBytesOf(endpoint);
    // Asked second, so that the worker has seen whatever was counted.
    if (await this.parts.client.ask((api) => api.hasFrames(token)))
      return void this.#settled.add(tap);

    if (!this.#bytesAtFirst.has(tap)) this.#bytesAtFirst.set(tap, bytes);
    const isBypassed = bytes - this.#bytesAtFirst.get(tap)! >= BYTES_AS_PROOF;
    const shouldFlow = !!tap.carrier && !link.connection?.problem;
    const strikes = this.#frameless.note(tap, isBypassed || shouldFlow);
    if (strikes === PATIENCE_FOR_FRAMES) link.channel?.require();
    if (strikes !== PATIENCE) return;
    this.#settled.add(tap);
    const { awaitsGesture } = this.parts.tracks;
    if (tap.carrier && awaitsGesture) link.fail('link-failed', NO_GESTURE);
    else if (!isBypassed) link.fail('link-failed', NO_FRAMES);
    else if (tap.transform) link.fail('transform-bypassed', TOO_LATE);
    else
      link.fail(
        'transform-bypassed',
        `${TOO_LATE}. Your transform must also pipe through createStateTransform()`,
      );
  }
}

async function payloadBytesOf(endpoint: Endpoint): Promise<number> {
  let bytes = 0;
  (await endpoint.getStats()).forEach((report: Record<string, number> & { type: string }) => {
    if (!/^(in|out)bound-rtp$/.test(report.type)) return;
    const retransmitted = report.retransmittedBytesSent ?? report.retransmittedBytesReceived ?? 0;
    bytes += (report.bytesSent ?? report.bytesReceived ?? 0) - retransmitted;
  });
  return bytes;
}

/** In a browser with no transforms. A link that can have no channel has been reported already. */
function channelProblemOf({ channel, connection }: LinkCore): string | undefined {
  return channel && connection!.pc.connectionState === 'connected' ? NO_CHANNEL : undefined;
}
