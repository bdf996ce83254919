import type { LinkStats } from '../../replication/index.js';
import type { Step } from '../../room/signal-stream.js';
import { Listener, type VoiceCall } from './listener.js';
import { Speaker } from './speaker.js';
import { VoiceBudget } from './voice-budget.js';

/** What forwarding needs of the room's game. */
export interface VoiceGame {
  now(): number;
  mayHear(listenerId: string, speakerId: string): boolean;
  /** Nothing while RTP does not reach that player. */
  statsOf(id: string): LinkStats | undefined;
}

/** One call's part in the room's voice. */
export interface VoicePort {
  /** One for each line. */
  readonly ssrcs: number[];
  /** Returns false for a packet that is over the speaker's limits. */
  receive(rtp: Buffer): boolean;
  handle(step: Step): void;
  close(): void;
}

/** Forwards each player's Opus to those who may hear it. It neither decodes nor mixes. */
export class VoiceRoom {
  readonly #listeners = new Map<Listener, { id: string; budget: VoiceBudget }>();
  /** Those that are on. */
  readonly #speakers = new Set<Speaker>();

  constructor(
    readonly game: VoiceGame,
    readonly maxVoices: number,
  ) {}

  open(id: string, call: VoiceCall): VoicePort {
    const { game } = this;
    const speaker = new Speaker(id);
    const mayHear = (other: Speaker): boolean => other.id !== id && game.mayHear(id, other.id);
    const listener = new Listener(this.maxVoices, call, mayHear);
    const setOn = (isOn: boolean): void => {
      speaker.isOn = isOn;
      this.#speakers[isOn ? 'add' : 'delete'](speaker);
    };
    this.#listeners.set(listener, { id, budget: new VoiceBudget(this.maxVoices) });
    return {
      ssrcs: listener.ssrcs,
      receive: (rtp) => {
        const now = game.now();
        if (!speaker.admits(rtp, now)) return false;
        const frame = speaker.read(rtp, now);
        if (frame) for (const each of this.#listeners.keys()) each.offer(speaker, frame, now);
        return true;
      },
      handle: (step) => {
        if (step.type === 'microphone') setOn(step.isOn === true);
        if (step.type === 'voicesReady') listener.confirm(game.now());
      },
      close: () => {
        this.#listeners.delete(listener);
        setOn(false);
      },
    };
  }

  /** To be called a few times a second. */
  review(): void {
    const now = this.game.now();
    for (const [listener, { id, budget }] of this.#listeners) {
      const stats = this.game.statsOf(id);
      if (stats) budget.review(stats, listener.activeCountAt(now), now);
      listener.capacity = stats ? budget.count : 0;
      listener.review(this.#speakers, now);
    }
  }
}
