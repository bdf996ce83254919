import { AudioLine, preferCodecs } from './audio-line.js';
import { useCarrierExtensions, useMediaExtensions } from './carrier-extensions.js';
import { isMarked } from './carrier-mark.js';
import { avoidExtensionIdCollisions } from './extension-ids.js';
import { keepMediaFlowing } from './pass-through.js';
import { transceiversOf } from './transceivers.js';

/** A loop over the senders is done within this long of listing them. */
const LOOP_MS = 1000;

const registry = new WeakMap<RTCPeerConnection, AudioLines>();

/** Has `listener` hear of tracks before the app's `ontrack` does. */
export function listenForTracksFirst(
  pc: RTCPeerConnection,
  listener: (event: RTCTrackEvent) => void,
  signal?: AbortSignal,
): void {
  // Chromium ignores `capture` here, but setting the handler again moves it to the back.
  const { ontrack } = pc;
  pc.ontrack = null;
  pc.addEventListener('track', listener, { capture: true, signal });
  pc.ontrack = ontrack;
}

/**
 * Our audio lines on one connection, and what keeps the app from taking one for its own. The lines
 * outlive the links and games that made them, and so does this.
 *
 * An app that asks for "the first audio sender" means its microphone's, so the connection lists
 * our senders and receivers last. Transceivers keep their order, since apps take the last for the
 * one that `addTrack` has just made. A track that still lands on one of ours goes where it was meant to.
 */
export class AudioLines {
  readonly #lines = new Map<RTCRtpTransceiver, AudioLine>();
  /** The app has used `addTrack` on these, so an offer may be matched with them. */
  readonly #madeByApp: WeakSet<RTCRtpTransceiver>;
  /** The track that each sender had when the app last listed them. */
  #listed?: { at: number; tracks: Map<RTCRtpSender, MediaStreamTrack | null> };
  /** By line, the app's sender that last got a track in its place, and that track. */
  readonly #redirects = new WeakMap<AudioLine, { sender: RTCRtpSender; track: MediaStreamTrack }>();
  readonly #addTrack: RTCPeerConnection['addTrack'];

  static of(pc: RTCPeerConnection): AudioLines {
    if (!registry.has(pc)) registry.set(pc, new AudioLines(pc));
    return registry.get(pc)!;
  }

  private constructor(readonly pc: RTCPeerConnection) {
    this.#madeByApp = new WeakSet(transceiversOf(pc));
    this.#addTrack = pc.addTrack.bind(pc);
    override(pc, 'addTrack', (track, ...streams) => this.#addAppTrack(track, streams));
    this.#listOursLast('getSenders', 'sender', senderRank);
    this.#listOursLast('getReceivers', 'receiver', (line) => +(line.twoWay && !line.receivesMedia));
    listenForTracksFirst(pc, (event) => this.#onTrack(event));
    avoidExtensionIdCollisions(pc);
    pc.addEventListener('signalingstatechange', () => this.#chooseExtensions());
  }

  get(transceiver: RTCRtpTransceiver): AudioLine | undefined {
    return this.#lines.get(transceiver);
  }

  /** The idle lines that no offer has had yet, in order. */
  get unused(): AudioLine[] {
    return transceiversOf(this.pc)
      .flatMap((transceiver) => this.#lines.get(transceiver) ?? [])
      .filter((line) => line.role === 'idle' && !line.isStopped && line.transceiver.mid === null);
  }

  /** Whether the offer being applied has just made this transceiver, and no one has used it. */
  isUnclaimed(transceiver: RTCRtpTransceiver): boolean {
    return !this.#madeByApp.has(transceiver) && !transceiver.sender.track;
  }

  /** A transceiver that an offer from the other side can be matched with. */
  addMatchable(track: MediaStreamTrack): RTCRtpTransceiver {
    return this.#transceiverOf(this.#addTrack(track));
  }

  /** Makes a transceiver's sender ours. It gets `track` when the line is given its role. */
  claim(transceiver: RTCRtpTransceiver, track: MediaStreamTrack, twoWay: boolean): AudioLine {
    for (const old of this.#lines.values()) if (old.isStopped) this.#lines.delete(old.transceiver);
    const line = this.#lines.get(transceiver) ?? new AudioLine(this.pc, transceiver, track, twoWay);
    this.#lines.set(transceiver, Object.assign(line, { track, twoWay }));
    override(transceiver.sender, 'replaceTrack', (next) => this.#redirect(line, next));
    return line;
  }

  #onTrack(event: RTCTrackEvent): void {
    const line = this.#lines.get(event.transceiver);
    if (!isMarked(event.streams)) {
      if (line) line.receivesMedia = true;
      keepMediaFlowing(event.receiver, this.pc);
    } else if (line?.role === 'idle' && event.transceiver.currentDirection) {
      // Chromium announces a closed link's carrier again in the next negotiation.
      event.stopImmediatePropagation();
    }
  }

  /** They depend on whether the connection has video. */
  #chooseExtensions(): void {
    if (this.pc.signalingState === 'closed') return;
    for (const { role, isStopped, transceiver } of this.#lines.values())
      if (role === 'carrier' && !isStopped) useCarrierExtensions(this.pc, transceiver);
  }

  #listOursLast(
    method: 'getSenders' | 'getReceivers',
    part: 'sender' | 'receiver',
    rankOf: (line: AudioLine) => number,
  ): void {
    const list: () => object[] = this.pc[method].bind(this.pc);
    override(this.pc, method, (() => {
      const tracks = new Map(transceiversOf(this.pc).map(({ sender }) => [sender, sender.track]));
      this.#listed = { at: performance.now(), tracks };
      const ranks = new Map<object, number>();
      for (const [each, line] of this.#lines) ranks.set(each[part], rankOf(line));
      return list().sort((a, b) => (ranks.get(a) ?? 0) - (ranks.get(b) ?? 0));
    }) as () => never);
  }

  /**
   * `addTrack` reuses any sender with no track. Ours has none while our `replaceTrack` is under
   * way, or once the app has removed it. Then ours is put in at once, and the app gets the next.
   */
  #addAppTrack(track: MediaStreamTrack, streams: MediaStream[]): RTCRtpSender {
    for (;;) {
      const sender = this.#addTrack(track, ...streams);
      const transceiver = this.#transceiverOf(sender);
      const line = this.#lines.get(transceiver);
      if (!line) {
        this.#madeByApp.add(transceiver);
        this.#chooseExtensions();
        return sender;
      }
      this.pc.removeTrack(sender);
      this.#addTrack(line.track, ...line.streams);
      transceiver.direction = line.direction;
    }
  }

  /** The app has called `replaceTrack` on a sender of ours, taking it for its own. */
  async #redirect(line: AudioLine, track: MediaStreamTrack | null): Promise<void> {
    if (track === line.track) return;
    if (!track) {
      // It may be muting what it sent through this sender before.
      const earlier = this.#redirects.get(line);
      if (earlier && earlier.sender.track === earlier.track)
        await this.#replace(earlier.sender, null);
      return;
    }
    const sender = this.#appSenderOf(track.kind);
    if (!sender) {
      if (track.kind === 'audio' && !line.isStopped) this.#handOver(line, track);
      return RTCRtpSender.prototype.replaceTrack.call(line.transceiver.sender, track);
    }
    // In a loop over all senders, the app's own has had its turn, and this track was made from ours.
    const listed = this.#listed;
    const seen =
      listed && performance.now() - listed.at < LOOP_MS ? listed.tracks.get(sender) : sender.track;
    await RTCRtpSender.prototype.replaceTrack.call(line.transceiver.sender, line.track);
    if (sender.track !== seen) return;
    this.#redirects.set(line, { sender, track });
    await this.#replace(sender, track);
  }

  async #replace(sender: RTCRtpSender, track: MediaStreamTrack | null): Promise<void> {
    await sender.replaceTrack(track);
    this.#listed?.tracks.set(sender, track);
  }

  /** The app's first that sends this kind of track, or has one on hold. */
  #appSenderOf(kind: string): RTCRtpSender | undefined {
    return transceiversOf(this.pc).find(
      (each) =>
        !this.#lines.has(each) &&
        each.receiver.track.kind === kind &&
        each.direction !== 'stopped' &&
        (each.direction.startsWith('send') || each.sender.track),
    )?.sender;
  }

  /** The app sends no audio yet, so the line becomes what `addTrack` would have given it. */
  #handOver({ transceiver, direction, onHandOver }: AudioLine, track: MediaStreamTrack): void {
    const { sender } = transceiver;
    this.#lines.delete(transceiver);
    Reflect.deleteProperty(sender, 'replaceTrack');
    keepMediaFlowing(sender, this.pc);
    transceiver.direction = direction === 'sendonly' ? direction : 'sendrecv';
    sender.setStreams(new MediaStream([track]));
    preferCodecs(transceiver, []);
    useMediaExtensions(transceiver);
    onHandOver?.();
  }

  #transceiverOf(sender: RTCRtpSender): RTCRtpTransceiver {
    return transceiversOf(this.pc).find((each) => each.sender === sender)!;
  }
}

export function isAudio({ receiver }: RTCRtpTransceiver): boolean {
  return receiver.track.kind === 'audio';
}

/** Carriers come last of all, so that an app with no audio of its own finds a line that we can spare. */
function senderRank({ role, receivesMedia }: AudioLine): number {
  return role === 'carrier' ? 3 : receivesMedia ? 1 : 2;
}

/** Replaces a method on one object alone, and keeps it out of that object's keys. */
function override<T extends object, K extends keyof T>(target: T, name: K, value: T[K]): void {
  Object.defineProperty(target, name, { value, configurable: true, writable: true });
}
