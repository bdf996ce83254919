import { isFirefox } from '../facade/browser.js';
import { CallHealth } from './call-health.js';
import { Call } from './call.js';
import type { CallContext, CallOwner, Calls } from './platform.js';
import type { PlayerLink } from './player-link.js';
import type { Presence } from './protocol.js';
import { RouteSearch } from './routes.js';
import type { Signal } from './signal-stream.js';

/** Keeps up a call with one visit of another player. A server calls, or else the lower id. */
export class Dialler implements Calls {
  readonly #isCaller: boolean;
  readonly #health: CallHealth;
  /** For a game server, while the socket stands in. */
  readonly #routes?: RouteSearch;
  #call!: Call;
  /** A callee has 0 until the first offer comes. */
  #callNumber = 0;
  /** Why the last call by the first route failed. The one that follows is too young to say. */
  #lastCause?: string;
  #isClosed = false;

  constructor(
    readonly other: Presence,
    readonly context: CallContext,
    readonly owner: CallOwner<PlayerLink>,
  ) {
    const redialsSoon = other.isServer && !!owner.link().socket;
    const keepMs = redialsSoon ? 0 : context.game.timeoutMs;
    this.#health = new CallHealth({ keepMs, redialsSoon }, performance.now());
    this.#routes = redialsSoon ? new RouteSearch(context.configuration) : undefined;
    this.#isCaller = !other.isServer && context.self.id < other.id;
    this.#openCall(this.#isCaller ? context.nextCallNumber() : 0);
  }

  get hasFailedNegotiation(): boolean {
    return !!this.#call.failure;
  }

  /** The likeliest reason why no call works. */
  get cause(): string {
    return this.#lastCause ?? this.#diagnose();
  }

  /** Both of us are on the server again, after one of us was not. */
  resume(): void {
    this.#health.noteReconnect(performance.now());
    this.#call.signals.resend();
  }

  updateTracks(): void {
    this.#call.setTracks(this.context.tracks);
  }

  handleSignal(signal: Signal): void {
    if (signal.visit !== this.context.self.visit) return;
    if (!this.#isCaller && signal.call > this.#callNumber) this.#answer(signal);
    else if (signal.call !== this.#callNumber) return;
    else if (signal.redial && this.#isCaller) this.#redial();
    else this.#call.handle(signal);
  }

  noteHeard(now: number): void {
    const call = this.#call;
    if (call.failure) return;
    if (!call.hasWorked && this.#routes?.noteWorking()) this.#askForRedial(this.#callNumber);
    call.hasWorked = true;
    this.#lastCause = undefined;
    this.#health.noteHeard(now);
  }

  /** To be called now and then, while signals can pass. Mends a call on which nothing arrives. */
  mend(now: number): void {
    const call = this.#call;
    const { hasWorked, hasPath, hasFailedHandshake, failure } = call;
    const link = this.owner.link();
    // Our own network may have changed, and then the socket is as dead as the call.
    if (hasWorked && this.#health.isSilent(now)) this.context.signalling.ping();

    const isBroken = link.closed || !link.connection || !!failure || hasFailedHandshake;
    const isShakingHands = !hasWorked && hasPath;
    const remedy = this.#health.poll({ hasWorked, isBroken, isShakingHands }, now);
    if (remedy === 'restartIce') call.restartIce();
    if (remedy !== 'redial') return;
    if (this.#routes?.isAtFirst ?? true) this.#lastCause = this.#diagnose();
    if (!hasWorked && !isBroken) this.#routes?.noteFailed();
    if (this.#isCaller) this.#redial();
    // A server does not watch its calls, and makes a new one only when asked.
    else if (isBroken || this.other.isServer) this.#askForRedial(this.#callNumber);
  }

  close(): Promise<void> {
    this.#isClosed = true;
    return this.#call.close();
  }

  #diagnose(): string {
    const { hasWorked } = this.owner.direct;
    return this.#call.diagnose({ hasWorked, isServer: this.other.isServer });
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
    this.#replaceCall(this.context.nextCallNumber());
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
      return this.owner.cannotCall(cause);
    }
    void old.close();
    this.#health.noteFreshStart(performance.now());
    this.owner.setRemoteTracks([]);
    if (this.other.hasVoice) this.owner.setVoices(new Map());
  }

  #openCall(number: number): void {
    const { context, owner } = this;
    const { isOverTcp, ...route } = this.#routes?.route ?? {};
    const configuration = this.#routes
      ? { ...context.configuration, ...route }
      : context.configuration;
    const wantsBridge = (isOverTcp && !isFirefox()) || undefined;
    const isCurrent = (): boolean => this.#call === call && !this.#isClosed;
    const call: Call = new Call(configuration, this.#isCaller, {
      connect: (pc) => owner.connect((link) => link.moveTo(pc)),
      send: (signal) =>
        isCurrent() && this.#send({ ...signal, call: this.#callNumber, wantsBridge }),
      restarting: () => this.#health.noteRestart(performance.now()),
      broke: () => isCurrent() && owner.broke(),
      tracks: (tracks) => isCurrent() && owner.setRemoteTracks(tracks),
      voices: this.other.hasVoice ? (tracks) => isCurrent() && owner.setVoices(tracks) : undefined,
    });
    this.#call = call;
    this.#callNumber = number;
    this.updateTracks();
  }

  #send(signal: Omit<Signal, 'visit'>): void {
    const { id, visit } = this.other;
    const text = JSON.stringify({ ...signal, visit } satisfies Signal);
    this.context.signalling.send({ type: 'signal', to: id, signal: text });
  }
}
