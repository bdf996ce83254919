import type { IceServer as LibraryIceServer, PeerConnection } from 'node-datachannel';
import { textOf } from '../codec/error.js';
import type { CallContext, CallOwner, Calls } from '../room/platform.js';
import type { Presence } from '../room/protocol.js';
import { SignalStream, type Signal, type Step } from '../room/signal-stream.js';
import { Connection } from '../server/webrtc/connection.js';
import type { Library } from '../server/webrtc/udp-port.js';
import type { NodeLink } from './node-link.js';

/** After this long with nothing by UDP, it asks the server for a new call. */
const REDIAL_MS = 5000;

/** Those that libdatachannel can use, which are the ones over UDP. */
export function udpServersOf(servers: RTCIceServer[] = []): (string | LibraryIceServer)[] {
  return servers.flatMap(({ urls, username, credential: password }) =>
    [urls].flat().flatMap((url): (string | LibraryIceServer)[] => {
      if (url.startsWith('stun:')) return [url];
      const [, hostname, port = 3478] =
        /^turn:\[?(.+?)\]?(?::(\d+))?(?:\?transport=udp)?$/.exec(url) ?? [];
      if (!hostname || hostname.includes('?')) return [];
      return [{ hostname, port: Number(port), username, password, relayType: 'TurnUdp' }];
    }),
  );
}

/** Takes a game server's calls in Node. The server makes every offer. */
export class Answerer implements Calls {
  readonly hasFailedNegotiation = false;
  #connection?: Connection;
  #signals: SignalStream;
  #callNumber = 0;
  #hopefulSince = performance.now();
  #failure?: string;

  constructor(
    readonly library: Library,
    readonly server: Presence,
    readonly context: CallContext,
    readonly owner: CallOwner<NodeLink>,
  ) {
    this.#signals = new SignalStream((signal) => this.#transmit(signal));
  }

  get cause(): string {
    return (
      this.#failure ??
      "its UDP port does not answer. Check the firewall, and the server's publicAddress"
    );
  }

  handleSignal(signal: Signal): void {
    if (signal.visit !== this.context.self.visit || signal.call < this.#callNumber) return;
    if (signal.call > this.#callNumber) {
      this.#callNumber = signal.call;
      this.#signals = new SignalStream((each) => this.#transmit(each));
    }
    try {
      for (const step of this.#signals.receive(signal)) this.#apply(step);
    } catch (cause) {
      this.#failure = `its call failed: ${textOf(cause).slice(0, 200)}`;
    }
  }

  resume(): void {
    this.#signals.resend();
  }

  updateTracks(): void {}

  noteHeard(now: number): void {
    this.#hopefulSince = now;
  }

  mend(now: number): void {
    if (now - this.#hopefulSince < REDIAL_MS || !this.#callNumber) return;
    this.#hopefulSince = now;
    this.#transmit({ received: 0, sent: 0, steps: [], redial: true });
  }

  async close(): Promise<void> {
    const connection = this.#connection;
    // The link's goodbye needs the connection.
    await this.owner.link().close();
    connection?.close();
  }

  #apply(step: Step): void {
    if (step.type === 'candidate')
      this.#connection?.addCandidate(String(step.candidate?.candidate));
    if (step.type !== 'offer') return;
    const { owner } = this;
    const { iceServers, iceTransportPolicy } = this.context.configuration;
    const pc: PeerConnection = new this.library.PeerConnection('player', {
      iceServers: udpServersOf(iceServers),
      iceTransportPolicy,
      disableAutoNegotiation: true,
    });
    this.#connection?.close();
    const connection = (this.#connection = new Connection(this.library, pc, {
      admits: () => true,
      packet: (packet) => owner.link().receiveDirect(packet),
      closed: () => owner.broke(),
    }));
    this.#hopefulSince = performance.now();
    owner.connect((link) => (link.connection = connection));
    pc.setRemoteDescription(step.sdp, 'offer');
    this.#signals.send({ type: 'answer', sdp: connection.createDescription('answer') });
  }

  #transmit(part: Omit<Signal, 'visit' | 'call'>): void {
    const { id, visit } = this.server;
    const signal = JSON.stringify({ ...part, visit, call: this.#callNumber });
    this.context.signalling.send({ type: 'signal', to: id, signal });
  }
}
