import type { Room } from 'livekit-client';
import type { GameStateError } from '../codec/error.js';
import { listenForTracksFirst } from '../facade/audio-lines.js';
import type { LinkCore } from '../facade/link.js';
import { hasTransforms, type Tap } from '../facade/taps.js';
import { transceiversOf } from '../facade/transceivers.js';
import { misfitError, watchConnections } from './internals.js';

export interface Line {
  pc: RTCPeerConnection;
  transceiver: RTCRtpTransceiver;
}

/** By connection, who hears of the transceivers that the client adds. The wrapper outlives a link. */
const addListeners = new WeakMap<
  RTCPeerConnection,
  ((transceiver: RTCRtpTransceiver) => void) | undefined
>();

/**
 * The room's peer connections. The server may put a carrier on any audio receiver, at any time, so
 * each gets a transform as it is made. Voices pass through it untouched.
 */
export class Connections {
  readonly #open = new Set<RTCPeerConnection>();
  /** What we know of the newest connection. It holds after that has closed, as the room disconnects. */
  #newest?: { hasOwnStreams: boolean };
  #hasReportedMisfit = false;

  /** `onSender` is called in the task that makes an audio sender. */
  constructor(
    readonly link: LinkCore,
    readonly room: Room,
    readonly onSender: (line: Line) => void,
  ) {}

  start(): void {
    const listener = {
      connection: (pc: RTCPeerConnection) => this.#watch(pc),
      misfit: this.#reportMisfit,
    };
    watchConnections(this.room, listener, this.link.signal);
    this.link.signal.addEventListener('abort', () => {
      for (const pc of this.#open) addListeners.set(pc, undefined);
    });
  }

  /** LiveKit's encryption, and in Chromium its frame metadata, take the frames for themselves. */
  get allowsRtp(): boolean {
    const { e2ee, encryption } = this.room.options;
    return hasTransforms() && !e2ee && !encryption && !!this.#newest && !this.#newest.hasOwnStreams;
  }

  /** To be called as the room connects, when it must have shown us a connection. */
  checkFit(): void {
    if (!this.#newest) this.#reportMisfit(misfitError('it does not announce its peer connections'));
  }

  /** A count that rises whenever anything comes from the server, be it only RTCP or an ICE check. */
  async countFromServer(): Promise<number> {
    let count = 0;
    for (const result of await Promise.allSettled([...this.#open].map((pc) => pc.getStats()))) {
      if (result.status === 'rejected') continue;
      result.value.forEach((pair: RTCIceCandidatePairStats) => {
        if (pair.type === 'candidate-pair')
          count +=
            (pair.bytesReceived ?? 0) +
            (pair.requestsReceived ?? 0) +
            (pair.responsesReceived ?? 0);
      });
    }
    return count;
  }

  /** The tap of a remote track's receiver. If it `isLate`, Chromium will bypass it. */
  tapOf(track: MediaStreamTrack): { tap: Tap; isLate: boolean } | undefined {
    for (const pc of this.#open) {
      const transceiver = transceiversOf(pc).find(({ receiver }) => receiver.track === track);
      if (!transceiver) continue;
      const isLate = !transceiver.receiver.transform;
      const tap = this.#tapReceiver({ pc, transceiver });
      return tap && { tap, isLate };
    }
    return undefined;
  }

  readonly #reportMisfit = (error: GameStateError): void => {
    const { session } = this.link.parts;
    // Later, so that a listener added straight after `connectLiveKit` hears it.
    if (!this.#hasReportedMisfit) queueMicrotask(() => session.report(error));
    this.#hasReportedMisfit = true;
  };

  #watch(pc: RTCPeerConnection): void {
    const { signal } = this.link;
    for (const old of this.#open) if (old.signalingState === 'closed') this.#open.delete(old);
    this.#open.add(pc);
    const configuration: RTCConfiguration & { encodedInsertableStreams?: boolean } =
      pc.getConfiguration();
    this.#newest = { hasOwnStreams: !!configuration.encodedInsertableStreams };
    if (!this.allowsRtp) return;
    const onAudio = (transceiver: RTCRtpTransceiver): void => {
      if (transceiver.receiver.track.kind !== 'audio') return;
      if (transceiver.direction === 'sendonly') this.onSender({ pc, transceiver });
      else this.#tapReceiver({ pc, transceiver });
    };
    // With one connection the client makes the receivers. With two, the server's offer does.
    if (!addListeners.has(pc)) wrapAddTransceiver(pc);
    addListeners.set(pc, onAudio);
    const known = new WeakSet(transceiversOf(pc));
    listenForTracksFirst(
      pc,
      ({ transceiver }) => known.has(transceiver) || onAudio(transceiver),
      signal,
    );
  }

  #tapReceiver({ pc, transceiver }: Line): Tap | undefined {
    const { taps } = this.link.parts;
    if (taps.isTaken(transceiver.receiver)) return undefined;
    return Object.assign(taps.open(transceiver.receiver), {
      connection: pc,
      transceiver,
      carriesMedia: true,
    });
  }
}

function wrapAddTransceiver(pc: RTCPeerConnection): void {
  const add = pc.addTransceiver.bind(pc);
  pc.addTransceiver = (trackOrKind, init) => {
    const transceiver = add(trackOrKind, init);
    addListeners.get(pc)?.(transceiver);
    return transceiver;
  };
}
