import { GameStateError } from '../codec/error.js';
import type { Link } from '../facade/link.js';
import { CallHealth } from './call-health.js';
import { Call } from './call.js';
import type { PlayerData, Presence } from './protocol.js';
import type { Player, RoomEvent } from './room.js';
import { readSignal, type Signal } from './signal-stream.js';
import type { Signalling } from './signalling.js';

/** What a player's calls need of the room. */
export interface CallContext {
  readonly game: { readonly timeoutMs: number };
  readonly self: Presence;
  readonly signalling: Signalling;
  readonly configuration: RTCConfiguration;
  /** Ours, to be sent to everyone. */
  readonly tracks: ReadonlySet<MediaStreamTrack>;
  nextCallNumber(): number;
  connect(pc: RTCPeerConnection, player: Player): Link;
  emit(event: RoomEvent): void;
}

/** One visit of another player, and the call that we keep up with it. A server calls, or else the lower id. */
export class RemotePlayer implements Player {
  readonly id: string;
  readonly visit: string;
  data: PlayerData;
  readonly stream = new MediaStream();
  /** What the server last said. A player who has dropped may still be playing. */
  presence: 'online' | 'dropped' | 'left' = 'online';
  readonly #context: CallContext;
  readonly #isCaller: boolean;
  readonly #isServer: boolean;
  readonly #health: CallHealth;
  #call!: Call;
  /** A callee has 0 until the first offer comes. */
  #callNumber = 0;
  #hasWorked = false;
  #isReported = false;
  #isClosed = false;

  constructor({ id, visit, data, isServer }: Presence, context: CallContext) {
    this.id = id;
    this.visit = visit;
    this.data = data;
    this.#context = context;
    this.#health = new CallHealth(context.game.timeoutMs, performance.now());
    this.#isServer = !!isServer;
    this.#isCaller = !isServer && context.self.id < id;
    // The callee's link is made now too, so that a message sent straight after joining waits for it.
    this.#openCall(this.#isCaller ? context.nextCallNumber() : 0);
  }

  /** Vue leaves an object with a tag unwrapped. A proxy would hide private fields. */
  get [Symbol.toStringTag](): string {
    return 'Player';
  }

  get link(): Link {
    return this.#call.link;
  }

  /** Both of us are on the server again, after one of us was not. */
  resume({ data }: Presence): void {
    this.data = data;
    this.presence = 'online';
    this.#health.noteFreshStart(performance.now());
    this.#call.signals.resend();
  }

  updateTracks(): void {
    this.#call.setTracks(this.#context.tracks);
  }

  handleSignal(text: string): void {
    const signal = readSignal(text);
    if (!signal) return this.#report('malformed', 'sent a signal that cannot be read');
    if (signal.visit !== this.#context.self.visit) return;
    if (!this.#isCaller && signal.call > this.#callNumber) this.#answer(signal);
    else if (signal.call !== this.#callNumber) return;
    else if (signal.redial && this.#isCaller) this.#redial();
    else this.#call.handle(signal);
  }

  /** To be called now and then. Mends a call on which nothing arrives. */
  async check(): Promise<void> {
    const call = this.#call;
    const isHeard = await call.hasNewPackets();
    if (call !== this.#call || this.#isClosed) return;
    const now = performance.now();
    if (isHeard && !call.failure) {
      this.#health.noteHeard(now);
      this.#hasWorked = true;
      this.#isReported = false;
    }
    const { signalling } = this.#context;
    if (this.presence !== 'online' || !signalling.isOnline) return;
    // Our own network may have changed, and then the socket is as dead as the call.
    if (call.hasWorked && this.#health.isSilent(now)) signalling.ping();

    const isLost = call.failure || this.#health.isUnreachable(now);
    const cause = isLost && call.diagnose(this.#hasWorked);
    const isBroken = call.link.closed || !!call.failure;
    const remedy = this.#health.poll({ hasWorked: call.hasWorked, isBroken }, now);
    if (remedy === 'restartIce') call.restartIce();
    else if (remedy && this.#isCaller) this.#redial();
    // A server does not watch its calls, and makes a new one only when asked.
    else if (remedy && (isBroken || this.#isServer)) this.#askForRedial(this.#callNumber);
    if (cause) this.#report('peer-unreachable', `cannot be reached: ${cause}`);
  }

  close(): Promise<void> {
    this.#isClosed = true;
    this.#setRemoteTracks([]);
    return this.#call.close();
  }

  /** Takes a signal of a call that is new to us. */
  #answer(signal: Signal): void {
    const isFromStart = signal.sent === 0 && signal.received === 0;
    // If the caller has had steps from us, we have since forgotten the call. Else its resend is to come.
    if (!isFromStart) return void (signal.received && this.#askForRedial(signal.call));
    if (this.#callNumber) this.#replaceCall(signal.call);
    else this.#callNumber = signal.call;
    if (this.#callNumber === signal.call) this.#call.handle(signal);
  }

  #redial(): void {
    this.#replaceCall(this.#context.nextCallNumber());
  }

  #askForRedial(call: number): void {
    this.#send({ call, received: 0, sent: 0, steps: [], redial: true });
  }

  #replaceCall(number: number): void {
    const old = this.#call;
    try {
      this.#openCall(number);
    } catch (cause) {
      // The old call stays, silent, and so leads to another attempt.
      return this.#report('peer-unreachable', `cannot be called: ${String(cause)}`);
    }
    void old.close();
    this.#health.noteFreshStart(performance.now());
    this.#setRemoteTracks([]);
  }

  #openCall(number: number): void {
    const context = this.#context;
    const isCurrent = (): boolean => this.#call === call && !this.#isClosed;
    const call: Call = new Call(context.configuration, this.#isCaller, {
      connect: (pc) => context.connect(pc, this),
      send: (signal) => isCurrent() && this.#send({ ...signal, call: this.#callNumber }),
      restarting: () => this.#health.noteRestart(performance.now()),
      tracks: (tracks) => isCurrent() && this.#setRemoteTracks(tracks),
    });
    this.#call = call;
    this.#callNumber = number;
    this.updateTracks();
  }

  #send(signal: Omit<Signal, 'visit'>): void {
    const text = JSON.stringify({ ...signal, visit: this.visit } satisfies Signal);
    this.#context.signalling.send({ type: 'signal', to: this.id, signal: text });
  }

  #setRemoteTracks(tracks: MediaStreamTrack[]): void {
    const { stream } = this;
    const before = stream.getTracks();
    for (const track of before.filter((each) => !tracks.includes(each))) {
      stream.removeTrack(track);
      this.#context.emit({ type: 'trackEnded', player: this, track });
    }
    for (const track of tracks.filter((each) => !before.includes(each))) {
      stream.addTrack(track);
      this.#context.emit({ type: 'track', player: this, track });
    }
  }

  /** Once, until the call has worked again. */
  #report(code: 'peer-unreachable' | 'malformed', what: string): void {
    if (this.#isReported) return;
    this.#isReported = true;
    const error = new GameStateError(code, `Player ${JSON.stringify(this.id)} ${what}`);
    this.#context.emit({ type: 'error', error, player: this });
  }
}
