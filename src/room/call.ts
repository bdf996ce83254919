import type { Link } from '../facade/link.js';
import { CallMedia } from './call-media.js';
import { likelyCause } from './diagnosis.js';
import { Negotiator } from './negotiator.js';
import { SignalStream, type Signal } from './signal-stream.js';

/** The longest that a closing call waits for the page to be idle. */
const IDLE_WAIT_MS = 1000;

export interface CallListener {
  /** Puts the game on the call's connection. */
  connect(pc: RTCPeerConnection): Link;
  send(signal: Pick<Signal, 'received' | 'sent' | 'steps'>): void;
  /** Either side has begun an ICE restart. */
  restarting(): void;
  /** What the other player sends now. */
  tracks(tracks: MediaStreamTrack[]): void;
}

/** One peer connection to one player: its negotiation, its media, and the game's link on it. */
export class Call {
  readonly link: Link;
  readonly signals: SignalStream;
  /** Why its negotiation broke down. Such a call is of no more use. */
  failure?: string;
  readonly #pc: RTCPeerConnection;
  readonly #media: CallMedia;
  readonly #negotiator: Negotiator;
  readonly #iceErrors = new Set<number>();
  #packetCount = 0;

  constructor(configuration: RTCConfiguration, isCaller: boolean, listener: CallListener) {
    const pc = (this.#pc = new RTCPeerConnection(configuration));
    pc.onicecandidateerror = ({ errorCode }) => this.#iceErrors.add(errorCode);
    try {
      this.link = listener.connect(pc);
    } catch (error) {
      pc.close();
      throw error;
    }
    this.signals = new SignalStream(listener.send);
    this.#media = new CallMedia(pc, (cause) => this.#fail(cause));
    this.#negotiator = new Negotiator(pc, isCaller, {
      send: (step) => this.signals.send(step),
      restarting: () => {
        // TURN credentials expire, and the room keeps the newest in `configuration`.
        pc.setConfiguration({ ...pc.getConfiguration(), iceServers: configuration.iceServers });
        listener.restarting();
      },
      settled: () => listener.tracks(this.#media.remoteTracks),
      failed: (cause) => this.#fail(cause),
    });
  }

  /** Whether any of the game's packets has ever arrived on it. */
  get hasWorked(): boolean {
    return this.#packetCount > 0;
  }

  handle(signal: Signal): void {
    for (const step of this.signals.receive(signal)) this.#negotiator.handle(step);
  }

  setTracks(tracks: ReadonlySet<MediaStreamTrack>): void {
    if (this.#media.send(tracks)) this.#negotiator.noteChange();
  }

  /** Whether packets have arrived since this was last asked. Even an idle game sends one a second. */
  async hasNewPackets(): Promise<boolean> {
    const before = this.#packetCount;
    // It rejects only once the link has closed, and then nothing arrives.
    const stats = await this.link.stats().catch(() => undefined);
    this.#packetCount = stats?.packetsReceived ?? before;
    return this.#packetCount > before;
  }

  restartIce(): void {
    this.#negotiator.restartIce();
  }

  diagnose(hasWorked: boolean): string {
    const pc = this.#pc;
    if (this.failure) return `the negotiation failed: ${this.failure}`;
    return likelyCause({
      iceServers: pc.getConfiguration().iceServers ?? [],
      local: pc.localDescription?.sdp,
      remote: pc.remoteDescription?.sdp,
      connectionState: pc.connectionState,
      hasWorked,
      iceErrors: this.#iceErrors,
    });
  }

  /** Nothing more is sent from this moment, though the connection may take a little longer to close. */
  async close(): Promise<void> {
    void this.link.close();
    this.#negotiator.stop();
    this.#media.send(new Set());
    // Chromium never frees a connection that is closed while one of its events is queued, and allows a page 500.
    if (typeof requestIdleCallback === 'function')
      await new Promise((resolve) => requestIdleCallback(resolve, { timeout: IDLE_WAIT_MS }));
    this.#pc.close();
  }

  #fail(cause: unknown): void {
    // A browser's error may quote the other player's SDP at any length.
    this.failure ??= String(cause).slice(0, 200);
  }
}
