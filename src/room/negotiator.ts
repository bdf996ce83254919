import type { Step } from './signal-stream.js';

/** A peer that sends steps faster than the browser takes them is not negotiating. */
const MAX_QUEUED_STEPS = 500;

export interface NegotiatorListener {
  send(step: Step): void;
  /** An ICE restart is about to be offered or answered. */
  restarting(): void;
  /** An offer has been applied, and is about to be answered. */
  answering(): void;
  /** A step of another kind, in its turn. */
  other(step: Step): void;
  /** An offer and its answer have both been applied. */
  settled(): void;
  failed(cause: unknown): void;
}

/**
 * Makes the offers and answers of one peer connection. Offers never collide, so nothing is ever
 * rolled back, which browsers get wrong in several ways. The caller offers when it likes, and the
 * callee asks first:
 *
 *   caller                  callee
 *   idle     <── askTurn ── waiting
 *   waiting  ─ grantTurn ─> offering
 *            <─── offer ───
 *   idle     ─── answer ──> idle
 *
 * Only the caller offers an ICE restart. Firefox answers one as the DTLS client even if it was the
 * server, which Chromium refuses, and the callee is the client anyway.
 */
export class Negotiator {
  /** `waiting` is for the other side's next move: the grant, or the offer that was granted. */
  #state: 'idle' | 'waiting' | 'offering';
  #hasChanges: boolean;
  /** `offered` lasts until the answer. An ask that comes before that has crossed the offer. */
  #iceRestart: 'none' | 'wanted' | 'offered' = 'none';
  #isAskedForTurn = false;
  #queue = Promise.resolve();
  #queuedCount = 0;
  #isOpen = true;

  constructor(
    readonly pc: RTCPeerConnection,
    readonly isCaller: boolean,
    readonly listener: NegotiatorListener,
  ) {
    this.#state = isCaller ? 'idle' : 'waiting';
    this.#hasChanges = isCaller;
    pc.onicecandidate = ({ candidate }) => {
      // Through the queue, so that it follows the description that it belongs to.
      if (candidate?.candidate)
        this.#enqueue(() => listener.send({ type: 'candidate', candidate: candidate.toJSON() }));
    };
    this.#enqueue();
  }

  /** To be called after adding or removing a track. */
  noteChange(): void {
    this.#hasChanges = true;
    this.#enqueue();
  }

  restartIce(): void {
    if (!this.isCaller) return this.listener.send({ type: 'askRestart' });
    if (this.#iceRestart === 'none') this.#iceRestart = 'wanted';
    this.#enqueue();
  }

  handle(step: Step): void {
    if (this.#queuedCount < MAX_QUEUED_STEPS) this.#enqueue(() => this.#apply(step));
    else this.listener.failed('it sent too many signals');
  }

  stop(): void {
    this.#isOpen = false;
  }

  /** Runs one task at a time, and after each makes whatever move is due. */
  #enqueue(task?: () => unknown): void {
    this.#queuedCount++;
    this.#queue = this.#queue.then(async () => {
      try {
        if (this.#isOpen) await task?.();
        if (this.#isOpen && this.#state === 'idle') await this.#move();
      } catch (cause) {
        if (this.#isOpen) this.listener.failed(cause);
      }
      this.#queuedCount--;
    });
  }

  async #move(): Promise<void> {
    const hasOffer = this.#hasChanges || this.#iceRestart === 'wanted';
    if (this.isCaller && hasOffer) return this.#offer();
    if (!hasOffer && !this.#isAskedForTurn) return;
    this.#state = 'waiting';
    this.#isAskedForTurn = false;
    this.listener.send({ type: this.isCaller ? 'grantTurn' : 'askTurn' });
  }

  async #offer(): Promise<void> {
    const restartsIce = this.#iceRestart === 'wanted';
    this.#state = 'offering';
    this.#hasChanges = false;
    if (restartsIce) {
      this.#iceRestart = 'offered';
      this.listener.restarting();
      this.pc.restartIce();
    }
    await this.pc.setLocalDescription();
    this.listener.send({ type: 'offer', sdp: this.pc.localDescription!.sdp, restartsIce });
  }

  async #apply(step: Step): Promise<void> {
    switch (step.type) {
      case 'offer':
        return this.#answer(step);
      case 'answer':
        await this.pc.setRemoteDescription({ type: 'answer', sdp: step.sdp });
        this.#state = 'idle';
        if (this.#iceRestart === 'offered') this.#iceRestart = 'none';
        return this.listener.settled();
      case 'candidate':
        // One that the browser cannot use, or from before an ICE restart, does not spoil the others.
        return this.pc.addIceCandidate(step.candidate).catch(() => undefined);
      case 'askRestart':
        return void (this.isCaller && this.restartIce());
      case 'askTurn':
        return void (this.#isAskedForTurn = this.isCaller);
      case 'grantTurn':
        return this.isCaller ? undefined : this.#offer();
      default:
        return this.listener.other(step);
    }
  }

  async #answer({ sdp, restartsIce }: Extract<Step, { type: 'offer' }>): Promise<void> {
    const isFirst = !this.pc.remoteDescription;
    if (restartsIce) this.listener.restarting();
    await this.pc.setRemoteDescription({ type: 'offer', sdp });
    this.listener.answering();
    await this.pc.setLocalDescription();
    this.listener.send({ type: 'answer', sdp: this.pc.localDescription!.sdp });
    // A callee that has asked for its turn goes on waiting for it.
    if (this.isCaller || isFirst) this.#state = 'idle';
    this.listener.settled();
  }
}
