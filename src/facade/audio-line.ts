import { useCarrierExtensions } from './carrier-extensions.js';
import { carrierMark, IDLE_CODECS } from './carrier-mark.js';

/**
 * - `carrier`: sends state.
 * - `spare`: stands ahead of the carriers in an offer, to be matched with the answerer's microphone.
 * - `idle`: has no work. It stays, since a transceiver cannot be taken off a connection safely:
 *   stopping one that has no mid leaves `negotiationneeded` firing for ever, and in Firefox
 *   stopping the first ends the transport that the app's media shares.
 */
export type Role = 'carrier' | 'spare' | 'idle';

/** Redundant audio would only add bytes to a carrier, and any other codec has no room for ours. */
const CODECS: Record<Role, string[]> = { carrier: ['audio/opus'], spare: [], idle: IDLE_CODECS };

/**
 * An audio transceiver whose sender is ours. Two things hold in every role:
 *
 * - The sender has a track, so that the app's `addTrack` does not reuse it. It would be too old
 *   for a transform in Chromium. Outside a carrier, that track has ended.
 * - Unless it is a one-way carrier it receives, since the other side's `addTrack` may reuse it.
 */
export class AudioLine {
  role: Role = 'idle';
  direction: RTCRtpTransceiverDirection = 'recvonly';
  streams = carrierMark();
  /** The other side sends its own media on it. */
  receivesMedia = false;
  /** Called when the app takes its sender over, while a link is using it. */
  onHandOver?: () => void;
  /** The last of our `replaceTrack` calls that is still under way. */
  #replacing?: Promise<void>;

  constructor(
    readonly pc: RTCPeerConnection,
    readonly transceiver: RTCRtpTransceiver,
    public track: MediaStreamTrack,
    /** Whether its link goes both ways. */
    public twoWay: boolean,
  ) {}

  /** Stopped or stopping, by either side or by a rollback. */
  get isStopped(): boolean {
    return this.transceiver.direction === 'stopped';
  }

  assign(role: Role, direction: RTCRtpTransceiverDirection, streams = carrierMark()): void {
    // Chromium undoes a change of streams on a line that has sent, at the cost of one more offer.
    if (this.role !== 'carrier' || this.transceiver.mid === null) this.streams = streams;
    Object.assign(this, { role, direction });
    if (this.isStopped) return;
    const { transceiver } = this;
    transceiver.direction = direction;
    transceiver.sender.setStreams(...this.streams);
    if (transceiver.mid === null) preferCodecs(transceiver, CODECS[role]);
    if (role === 'carrier') useCarrierExtensions(this.pc, transceiver);
    this.restoreTrack();
  }

  /** Puts `track` on the sender, unless it is there to stay. */
  restoreTrack(): void {
    const { sender } = this.transceiver;
    if (sender.track === this.track && !this.#replacing) return;
    // It is refused only once the transceiver has stopped.
    const replacing = RTCRtpSender.prototype.replaceTrack
      .call(sender, this.track)
      .catch(() => undefined)
      .then(() => {
        if (this.#replacing === replacing) this.#replacing = undefined;
      });
    this.#replacing = replacing;
  }
}

/** An empty list gives the browser's own preferences back. */
export function preferCodecs(transceiver: RTCRtpTransceiver, mimeTypes: string[]): void {
  const codecs = RTCRtpReceiver.getCapabilities('audio')?.codecs ?? [];
  transceiver.setCodecPreferences?.(
    mimeTypes.flatMap((name) => codecs.filter(({ mimeType }) => mimeType === name)),
  );
}
