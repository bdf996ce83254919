import type { AudioLine } from './audio-line.js';
import { AudioLines, isAudio, listenForTracksFirst } from './audio-lines.js';
import { tuneCarrier } from './carrier-encoding.js';
import { afterSpareMark, carrierMark, idleMidsIn, isAfterSpare, isMarked } from './carrier-mark.js';
import type { CarrierTracks } from './carrier-tracks.js';
import { Repairs } from './repairs.js';
import { hasTransforms, type Endpoint } from './taps.js';
import { transceiversOf } from './transceivers.js';

export type Direction = 'sendrecv' | 'sendonly' | 'recvonly';

/** What a connection needs of the link that it works for. */
export interface ConnectionOwner {
  /** Aborted when the link closes. */
  readonly signal: AbortSignal;
  readonly tracks: CarrierTracks;
  sendOn(transceiver: RTCRtpTransceiver, carrier: MediaStreamTrack): void;
  /** Takes state out of what it receives, unless the app's transform or another link has it. */
  listenOn(transceiver: RTCRtpTransceiver, frames: 'carrier' | 'media'): void;
  /** Gives its receiver a transform now, so that listening or `attach` is in time later. */
  reserve(transceiver: RTCRtpTransceiver): void;
  release(endpoint: Endpoint): void;
  /** Whether it has a transform of the app's, or of another open game. */
  isTaken(endpoint: Endpoint): boolean;
}

/**
 * Keeps carriers on a connection, without knowing which side will offer. Each side adds its own.
 * The side that answers sends on the ones offered, and its own fall idle:
 *
 *   offerer                      answerer
 *   spare    recvonly  <───────  its microphone, if it has one
 *   carrier  sendrecv  <──────>  adopted
 *                                spare, carrier: idle, and the cause of one more offer
 *
 * A carrier must not be matched with a microphone that the answerer added, whose receiver would by
 * then be too old for a transform. So an offer always has another audio line ahead of it.
 */
export class Connection {
  readonly #all: AudioLines;
  /** Our carriers, and the spare. */
  readonly #lines = new Set<AudioLine>();
  /** The remote tracks that came marked as carriers, and what each is now. */
  readonly #marked = new WeakMap<MediaStreamTrack, 'carrier' | 'voice'>();
  readonly #repairs = new Repairs();
  /** What we have taken from the other side's offer, until it is answered or rolled back. */
  #offered = { carriers: [] as AudioLine[], spares: [] as RTCRtpTransceiver[] };

  constructor(
    readonly pc: RTCPeerConnection,
    readonly direction: Direction,
    readonly carrierCount: number,
    readonly owner: ConnectionOwner,
  ) {
    const { signal } = owner;
    this.#all = AudioLines.of(pc);
    if (direction === 'recvonly') {
      for (const each of transceiversOf(pc))
        if (this.#isAppAudio(each)) owner.listenOn(each, 'media');
    }
    this.#addLines();
    listenForTracksFirst(pc, (event) => this.#onTrack(event), signal);
    pc.addEventListener('signalingstatechange', () => this.#onSignalingChange(), { signal });
    pc.addEventListener('negotiationneeded', () => this.#repair(), { capture: true, signal });
    signal.addEventListener('abort', () => {
      // These have no goodbye to wait for, and must not be in an offer that the app makes next.
      for (const line of this.#lines) if (line.transceiver.mid === null) this.#retire(line);
    });
  }

  /** Why no carrier can send, if the negotiation shows it. */
  get problem(): string | undefined {
    const negotiated = this.#carriers.map(({ transceiver }) => transceiver.currentDirection);
    if (this.direction === 'recvonly' || negotiated.includes(this.direction)) return undefined;
    if (this.#repairs.cause)
      return `the app ${this.#repairs.cause}. Leave alone what isCarrier() is true of, or negotiate again afterwards`;
    if (!negotiated.length)
      return 'the other side rejected or stopped the carrier. It must accept Opus, and leave that transceiver running';
    return negotiated.some(Boolean)
      ? "the other side did not take up the carrier, or has changed its direction. It must call connect() before negotiating; towards an SFU, use direction 'sendonly'"
      : 'the carrier is not negotiated. Call connect() before the offer is made or applied, or negotiate again';
  }

  /** To be called now and then, as browsers announce little of what the app does. */
  check(): void {
    if (this.owner.signal.aborted || this.pc.signalingState === 'closed') return;
    this.#repair();
    if (this.pc.signalingState !== 'stable') return;
    if (!this.problem) this.#repairs.noteWorking();
    for (const { transceiver } of this.#carriers)
      if (transceiver.currentDirection?.startsWith('send'))
        tuneCarrier(this.pc, transceiver.sender);
  }

  close(): void {
    for (const line of this.#lines) this.#retire(line);
  }

  get #carriers(): AudioLine[] {
    return [...this.#lines].filter(({ role }) => role === 'carrier');
  }

  #isAppAudio(transceiver: RTCRtpTransceiver): boolean {
    const line = this.#all.get(transceiver);
    return (
      isAudio(transceiver) && transceiver.direction !== 'stopped' && (!line || line.receivesMedia)
    );
  }

  /** Makes the lines for an offer of ours, from unused ones where there are any. */
  #addLines(): void {
    this.close();
    const unused = this.#all.unused.filter((line) => this.#canReuse(line));
    const transceivers = transceiversOf(this.pc);
    const ahead = transceivers.slice(0, unused[0] && transceivers.indexOf(unused[0].transceiver));
    const appReceives = ahead.some(
      (each) => this.#isAppAudio(each) && each.mid === null && each.direction.includes('recv'),
    );
    if (this.direction === 'recvonly') {
      // It lets an offer of ours ask for audio. It never sends, and so is no line of ours to guard.
      if (!appReceives)
        this.owner.listenOn(this.pc.addTransceiver('audio', { direction: 'recvonly' }), 'carrier');
      return;
    }
    const spare =
      this.direction === 'sendonly' || appReceives ? undefined : this.#addSpare(unused.shift());
    const oldCarriers = unused.filter(({ transceiver }) => transceiver.sender.transform);
    for (let count = 0; count < this.carrierCount; count++) {
      const track = this.owner.tracks.create();
      const transceiver = oldCarriers.shift()?.transceiver ?? this.#addCarrierTransceiver(track);
      const isAfterSpare = spare && this.#transceiverBefore(transceiver) === spare.transceiver;
      this.#makeCarrier(transceiver, track, isAfterSpare ? afterSpareMark() : carrierMark());
    }
  }

  /** Chromium takes a new transform only in place of an old one. */
  #canReuse({ twoWay, transceiver: { sender, receiver } }: AudioLine): boolean {
    const { transform } = this.direction === 'sendonly' ? sender : receiver;
    const isFree = !this.owner.isTaken(sender) && !this.owner.isTaken(receiver);
    return isFree && !!transform && twoWay === (this.direction === 'sendrecv');
  }

  #addSpare(unused: AudioLine | undefined): AudioLine {
    const track = this.owner.tracks.createEnded();
    const transceiver = unused?.transceiver ?? this.pc.addTransceiver(track);
    const line = this.#claim(transceiver, track);
    line.assign('spare', 'recvonly');
    this.#lines.add(line);
    this.owner.reserve(transceiver);
    return line;
  }

  #addCarrierTransceiver(track: MediaStreamTrack): RTCRtpTransceiver {
    // Only a line from addTrack is matched with an SFU's offer, but it must not reuse one of the app's.
    const isMatchable =
      this.direction === 'sendonly' &&
      transceiversOf(this.pc).every(
        (each) => !isAudio(each) || each.direction === 'stopped' || each.sender.track,
      );
    return isMatchable ? this.#all.addMatchable(track) : this.pc.addTransceiver(track);
  }

  #makeCarrier(
    transceiver: RTCRtpTransceiver,
    track: MediaStreamTrack,
    streams: MediaStream[],
  ): AudioLine {
    const line = this.#claim(transceiver, track);
    line.assign('carrier', this.direction, streams);
    // At once, so that one offer has both the app's track and our next carrier.
    line.onHandOver = () => this.#repair();
    this.#lines.add(line);
    this.owner.sendOn(transceiver, track);
    if (this.direction === 'sendrecv') this.owner.listenOn(transceiver, 'carrier');
    return line;
  }

  #claim(transceiver: RTCRtpTransceiver, track: MediaStreamTrack): AudioLine {
    return this.#all.claim(transceiver, track, this.direction === 'sendrecv');
  }

  #transceiverBefore(transceiver: RTCRtpTransceiver): RTCRtpTransceiver | undefined {
    const transceivers = transceiversOf(this.pc);
    return transceivers[transceivers.indexOf(transceiver) - 1];
  }

  #onTrack(event: RTCTrackEvent): void {
    const { transceiver, track, streams } = event;
    if (track.kind !== 'audio' || this.direction === 'sendonly') return;
    if (!isMarked(streams)) {
      if (this.direction === 'recvonly') this.owner.listenOn(transceiver, 'media');
      // The other side has given a carrier's line to its voice.
      if (this.#marked.has(track)) {
        this.#marked.set(track, 'voice');
        this.owner.tracks.known.delete(track);
      }
      return;
    }
    // It is a carrier, which an app that plays every track must not see.
    event.stopImmediatePropagation();
    // Chromium goes back to a sender's first streams, and so marks such a voice again.
    if (this.#marked.get(track) === 'voice') return;
    this.#marked.set(track, 'carrier');
    this.owner.tracks.known.add(track);
    const line = this.#all.get(transceiver);
    const { signalingState } = this.pc;
    const { currentDirection } = transceiver;
    const isInAnswer = signalingState === 'stable' && currentDirection?.includes('recv');
    if (this.direction === 'recvonly' || isInAnswer || (line && this.#lines.has(line)))
      this.owner.listenOn(transceiver, 'carrier');
    else if (signalingState === 'have-remote-offer' && !currentDirection)
      this.#onCarrierOffered(transceiver, streams);
  }

  /** A new carrier comes only from a side that has given up its old ones, so ours are given up too. */
  #onCarrierOffered(transceiver: RTCRtpTransceiver, streams: readonly MediaStream[]): void {
    const { carriers, spares } = this.#offered;
    const spare = isAfterSpare(streams) && this.#transceiverBefore(transceiver);
    if (spare) spares.push(spare);
    if (this.#all.get(transceiver) || this.#all.isUnclaimed(transceiver)) {
      if (!carriers.length) this.close();
      carriers.push(this.#makeCarrier(transceiver, this.owner.tracks.create(), carrierMark()));
    } else if (!carriers.length) {
      // A second microphone of the app's has been matched with it. Our next offer brings others.
      this.#addLines();
    }
  }

  #onSignalingChange(): void {
    if (this.pc.signalingState === 'stable') {
      const { carriers, spares } = this.#offered;
      this.#offered = { carriers: [], spares: [] };
      const wasRolledBack = carriers.some(({ transceiver }) => transceiver.mid === null);
      if (wasRolledBack) this.#addLines();
      else if (this.direction === 'sendrecv') this.#fillEmptyLines(spares);
    }
    this.check();
  }

  /** Claims our ends of the other side's spare and idle lines, where no microphone has. */
  #fillEmptyLines(spares: RTCRtpTransceiver[]): void {
    const idleMids = idleMidsIn(this.pc.remoteDescription?.sdp ?? '');
    for (const transceiver of transceiversOf(this.pc)) {
      const { mid, direction, currentDirection } = transceiver;
      if (
        (spares.includes(transceiver) || idleMids.includes(mid!)) &&
        isAudio(transceiver) &&
        direction === 'recvonly' &&
        currentDirection === 'inactive' &&
        this.#all.isUnclaimed(transceiver) &&
        !this.#all.get(transceiver)
      )
        this.#claim(transceiver, this.owner.tracks.createEnded()).assign('idle', 'recvonly');
    }
  }

  /** Undoes what an app does to "all" of its senders, tracks or transceivers. */
  #repair(): void {
    let lostBy: string | undefined;
    for (const line of this.#lines) {
      const { transceiver, role } = line;
      const isHandedOver = !line.isStopped && !this.#all.get(transceiver);
      if (isHandedOver || line.isStopped) {
        // Adding another after the other side has stopped it, or turned it down, would never end.
        if (role === 'carrier' && isHandedOver) lostBy = 'put its own track on the carrier';
        else if (role === 'carrier' && transceiver.currentDirection !== 'stopped')
          lostBy = 'stopped the carrier';
        this.#retire(line);
      } else if (role === 'carrier') this.#restoreTrack(line);
    }
    const carriers = this.#carriers;
    if (lostBy && !carriers.length && this.#repairs.admit(lostBy)) this.#addLines();
    const turned = carriers.filter(
      ({ transceiver, direction }) => transceiver.direction !== direction,
    );
    if (
      turned.length &&
      this.#repairs.admit("changed the carrier's direction, or removed its track")
    )
      for (const { transceiver, direction } of turned) transceiver.direction = direction;
  }

  #restoreTrack(line: AudioLine): void {
    if (line.track.readyState === 'ended' && hasTransforms()) {
      line.track = this.owner.tracks.create();
      this.owner.sendOn(line.transceiver, line.track);
    }
    line.restoreTrack();
  }

  #retire(line: AudioLine): void {
    const { transceiver } = line;
    this.#lines.delete(line);
    line.onHandOver = undefined;
    this.owner.release(transceiver.sender);
    this.owner.release(transceiver.receiver);
    this.owner.tracks.stop(line.track);
    if (this.#all.get(transceiver) && this.pc.signalingState !== 'closed')
      line.assign('idle', 'recvonly');
  }
}
