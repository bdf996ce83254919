import { textOf } from '../codec/error.js';
import { CallMedia, type Media } from './call-media.js';
import { likelyCause, type Evidence } from './diagnosis.js';
import { Negotiator } from './negotiator.js';
import { ServerMedia, type ServerMediaListener } from './server-media.js';
import { SignalStream, type Signal, type Step } from './signal-stream.js';

/** The longest that a closing call waits for the page to be idle. */
const IDLE_WAIT_MS = 1000;
const MAX_CANDIDATES_KEPT = 64;

export interface CallListener {
  /** Puts the game on the call's connection. */
  connect(pc: RTCPeerConnection): void;
  send(signal: Pick<Signal, 'received' | 'sent' | 'steps'>): void;
  /** Either side has begun an ICE restart. */
  restarting(): void;
  /** It has failed in a way that only a new call can mend. */
  broke(): void;
  /** What the other player sends now. */
  tracks(tracks: MediaStreamTrack[]): void;
  /** Present in a call with a server that forwards voice. */
  voices?: ServerMediaListener['voices'];
}

/** One peer connection to one player: its negotiation and its media. */
export class Call {
  readonly signals: SignalStream;
  /** Why its negotiation broke down. Such a call is of no more use. */
  failure?: string;
  /** Whether any of the game's packets has ever arrived on it. */
  hasWorked = false;
  readonly #pc: RTCPeerConnection;
  readonly #media: Media;
  readonly #negotiator: Negotiator;
  readonly #iceErrors = new Set<number>();
  /** A browser leaves out of its description those that it could not resolve. */
  readonly #remoteCandidates: string[] = [];

  constructor(configuration: RTCConfiguration, isCaller: boolean, listener: CallListener) {
    const pc = (this.#pc = new RTCPeerConnection(configuration));
    pc.onicecandidateerror = ({ errorCode }) => this.#iceErrors.add(errorCode);
    pc.onconnectionstatechange = () => this.hasFailedHandshake && listener.broke();
    try {
      listener.connect(pc);
    } catch (error) {
      pc.close();
      throw error;
    }
    this.signals = new SignalStream(listener.send);
    const { voices } = listener;
    const failed = (cause: unknown): void => this.#fail(cause);
    const send = (step: Step): void => this.signals.send(step);
    this.#media = voices
      ? new ServerMedia(pc, { send, voices, failed })
      : new CallMedia(pc, failed);
    this.#negotiator = new Negotiator(pc, isCaller, {
      send,
      answering: () => this.#media.prepareAnswer?.(),
      other: (step) => this.#media.handle?.(step),
      restarting: () => {
        // TURN credentials expire, and the room keeps the newest in `configuration`.
        pc.setConfiguration({ ...pc.getConfiguration(), iceServers: configuration.iceServers });
        listener.restarting();
      },
      settled: () => listener.tracks(this.#media.remoteTracks),
      failed,
    });
  }

  get hasPath(): boolean {
    return ['connected', 'completed'].includes(this.#pc.iceConnectionState);
  }

  /** ICE found a path, and DTLS failed on it. */
  get hasFailedHandshake(): boolean {
    return this.#pc.connectionState === 'failed' && this.#pc.iceConnectionState !== 'failed';
  }

  handle(signal: Signal): void {
    for (const step of this.signals.receive(signal)) {
      if (step.type === 'candidate' && this.#remoteCandidates.length < MAX_CANDIDATES_KEPT)
        this.#remoteCandidates.push(`a=${String(step.candidate?.candidate).slice(0, 200)}`);
      this.#negotiator.handle(step);
    }
  }

  setTracks(tracks: ReadonlySet<MediaStreamTrack>): void {
    if (this.#media.send(tracks)) this.#negotiator.noteChange();
  }

  restartIce(): void {
    this.#negotiator.restartIce();
  }

  diagnose(about: Pick<Evidence, 'hasWorked' | 'isServer'>): string {
    const pc = this.#pc;
    if (this.failure) return `the negotiation failed: ${this.failure}`;
    if (this.hasFailedHandshake) return 'there is a path, but the DTLS handshake fails on it';
    const remote = pc.remoteDescription?.sdp;
    return likelyCause({
      ...about,
      iceServers: pc.getConfiguration().iceServers ?? [],
      local: pc.localDescription?.sdp,
      remote: remote && [remote, ...this.#remoteCandidates].join('\n'),
      connectionState: pc.connectionState,
      iceErrors: this.#iceErrors,
    });
  }

  /** No more media is sent from this moment, though the connection may take a little longer to close. */
  async close(): Promise<void> {
    this.#negotiator.stop();
    this.#media.send(new Set());
    // Chromium never frees a connection that is closed while one of its events is queued, and allows a page 500.
    if (typeof requestIdleCallback === 'function')
      await new Promise((resolve) => requestIdleCallback(resolve, { timeout: IDLE_WAIT_MS }));
    this.#pc.close();
  }

  #fail(cause: unknown): void {
    // A browser's error may quote the other player's SDP at any length.
    this.failure ??= textOf(cause).slice(0, 200);
  }
}
