// A signal is lost if either player's socket is down when it is sent. So the signals of a call are
// numbered, and those not yet acknowledged are sent again whenever both players are back.

import { isRecord, parseRecord } from './protocol.js';

/** One step of a negotiation. */
export type Step =
  | { type: 'offer'; sdp: string; restartsIce: boolean }
  | { type: 'answer'; sdp: string }
  | { type: 'candidate'; candidate: RTCIceCandidateInit }
  /** Nothing reaches the callee, which asks for an offer that restarts ICE. */
  | { type: 'askRestart' }
  /** The callee has something to offer. */
  | { type: 'askTurn' }
  /** The caller will make no offer until it has answered one. */
  | { type: 'grantTurn' }
  /** To a game server: whether we send a track. */
  | { type: 'microphone'; isOn: boolean }
  /** From it: whose voice each line carries. One that has changed is silent until the answer. */
  | { type: 'voices'; ids: (string | null)[] }
  | { type: 'voicesReady' };

/** What one player sends another through the server. */
export interface Signal {
  /** The recipient's. A signal for the page that it had before a reload is ignored. */
  visit: string;
  /** Which peer connection this is about. The caller counts them up. */
  call: number;
  /** How many steps the sender has received. */
  received: number;
  /** How many steps the sender had sent before these. */
  sent: number;
  steps: Step[];
  /** The callee has no such call, or has lost it, and asks for a new one. */
  redial?: boolean;
  /** To a server: this call comes by TURN over TCP, from a browser whose ICE checks need mending. */
  wantsBridge?: boolean;
}

type Numbered = Pick<Signal, 'received' | 'sent' | 'steps'>;

/** Nothing if the text is not a signal. The browser checks the descriptions and candidates in it. */
export function readSignal(text: string): Signal | undefined {
  const signal = parseRecord(text);
  const isCount = (value: unknown): boolean => Number.isSafeInteger(value) && Number(value) >= 0;
  const isSound =
    typeof signal?.visit === 'string' &&
    [signal.call, signal.received, signal.sent].every(isCount) &&
    Array.isArray(signal.steps) &&
    signal.steps.every(isRecord);
  return isSound ? (signal as unknown as Signal) : undefined;
}

/** Delivers the steps of one call once each, and in order. */
export class SignalStream {
  readonly #unacknowledged: Step[] = [];
  #acknowledged = 0;
  #received = 0;

  constructor(readonly transmit: (signal: Numbered) => void) {}

  send(step: Step): void {
    const sent = this.#acknowledged + this.#unacknowledged.push(step) - 1;
    this.transmit({ received: this.#received, sent, steps: [step] });
  }

  /** It goes even with no steps in it, so that a player who has lost the call can say so. */
  resend(): void {
    const steps = [...this.#unacknowledged];
    this.transmit({ received: this.#received, sent: this.#acknowledged, steps });
  }

  /** Returns the steps that are new. Those after a gap are dropped, since a resend is on its way. */
  receive({ received, sent, steps }: Numbered): Step[] {
    this.#acknowledged += this.#unacknowledged.splice(0, received - this.#acknowledged).length;
    const fresh = sent > this.#received ? [] : steps.slice(this.#received - sent);
    this.#received += fresh.length;
    return fresh;
  }
}
