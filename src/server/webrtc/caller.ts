import { GameStateError } from '../../codec/error.js';
import { readSignal, SignalStream, type Signal, type Step } from '../../room/signal-stream.js';
import type { Limits } from '../limits.js';
import { malformed } from '../reader.js';
import { TokenBucket } from '../../common/token-bucket.js';
import type { VoiceCall } from '../forwarding/listener.js';
import type { VoicePort } from '../forwarding/voice-room.js';
import { isVoice } from '../forwarding/voice-rtp.js';
import { Connection, type ConnectionListener } from './connection.js';
import { readRelayCandidate, writeCandidate, type Address } from './sdp.js';
import { TurnBridge } from './turn-bridge.js';
import type { UdpPort } from './udp-port.js';

/** A page's ask for a restart may have been held up by the same outage, which is over by now. */
const HEARD_LATELY_MS = 1000;
/** A page asks every 5 s. If it asks twice in a row, it is our packets that do not arrive. */
const ASKED_LATELY_MS = 7000;

export interface CallerListener extends Pick<ConnectionListener, 'admits' | 'packet'> {
  /** Nothing if the call has no voice. */
  openVoice(call: VoiceCall): VoicePort | undefined;
  signal(text: string): void;
}

/**
 * Keeps a connection to one page. The server makes every offer. libdatachannel cannot restart ICE,
 * so a page that asks for that gets a new connection.
 */
export class Caller {
  connection?: Connection;
  readonly #calls: TokenBucket;
  #signals?: SignalStream;
  #voice?: VoicePort;
  /** `'wanted'` from the page's answer until its relay is known. */
  #bridge?: TurnBridge | 'wanted';
  #callNumber = 0;
  #heardAt = -Infinity;
  #askedAt = -Infinity;

  constructor(
    readonly udp: UdpPort,
    readonly visits: { own: string; page: string },
    limits: Limits,
    readonly listener: CallerListener,
  ) {
    this.#calls = new TokenBucket(limits.calls);
  }

  /** The page has a socket, for the first time or again. */
  resume(): void {
    if (this.connection) this.#signals!.resend();
    else this.#call();
  }

  /** Throws `malformed`. */
  handleSignal(text: string): void {
    const signal = readSignal(text);
    if (!signal) throw malformed('a signal that can be read');
    if (signal.visit !== this.visits.own || signal.call !== this.#callNumber || !this.#signals)
      return;
    if (signal.redial) return this.#call();
    for (const step of this.#signals.receive(signal)) {
      if (signal.call === this.#callNumber) this.#apply(step, signal);
    }
  }

  close(): void {
    this.connection?.close();
    if (this.#bridge !== 'wanted') this.#bridge?.close();
    this.#voice?.close();
    this.connection = this.#bridge = this.#voice = undefined;
  }

  #apply(step: Step, { wantsBridge }: Signal): void {
    this.#voice?.handle(step);
    if (step.type === 'askRestart') return this.#restart();
    if (step.type === 'candidate' && this.#bridge === 'wanted') return this.#openBridge(step);
    if (step.type !== 'answer' || !this.connection) return;
    try {
      this.connection.acceptAnswer(step.sdp);
    } catch (error) {
      throw error instanceof GameStateError ? error : malformed('one answer to each offer');
    }
    // Only now may the page call. libdatachannel fails a handshake that overtakes the answer.
    if (wantsBridge) this.#bridge = 'wanted';
    else this.#sendCandidates(this.udp.candidates);
  }

  #openBridge({ candidate }: Extract<Step, { type: 'candidate' }>): void {
    const relay = readRelayCandidate(candidate?.candidate);
    if (!relay || !TurnBridge.canReach(this.udp, relay)) return;
    this.#bridge = new TurnBridge(this.udp, this.connection!, relay, (port) =>
      this.#sendCandidates(this.udp.candidates.map(({ address }) => ({ address, port }))),
    );
  }

  #sendCandidates(addresses: Address[]): void {
    for (const candidate of addresses.map(writeCandidate))
      this.#signals!.send({ type: 'candidate', candidate });
  }

  #restart(): void {
    const now = performance.now();
    const isWorking = !!this.connection && now - this.#heardAt < HEARD_LATELY_MS;
    const isRepeated = now - this.#askedAt < ASKED_LATELY_MS;
    this.#askedAt = now;
    if (!isWorking || isRepeated) this.#call();
  }

  #call(): void {
    if (!this.#calls.take(1, performance.now())) return;
    this.close();
    const { udp, listener } = this;
    const call = ++this.#callNumber;
    const connection = new Connection(udp.library, udp.createPeerConnection(), {
      admits: (byteCount) => listener.admits(byteCount),
      // Voice that is over its own limits counts against the player's others.
      takesRtp: (rtp) => isVoice(rtp) && !!this.#voice?.receive(rtp),
      packet: (packet) => {
        this.#heardAt = performance.now();
        listener.packet(packet);
      },
      closed: ({ isInHandshake }) => {
        this.close();
        if (isInHandshake) this.#call();
      },
    });
    this.connection = connection;
    this.#signals = new SignalStream((signal) =>
      listener.signal(
        JSON.stringify({ ...signal, call, visit: this.visits.page } satisfies Signal),
      ),
    );
    this.#voice = listener.openVoice({
      send: (rtp) => connection.sendRtp(rtp),
      signal: (step) => this.#signals!.send(step),
    });
    const sdp = connection.createDescription('offer', this.#voice?.ssrcs);
    this.#signals.send({ type: 'offer', sdp, restartsIce: false });
  }
}
