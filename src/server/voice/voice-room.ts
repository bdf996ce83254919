import { badValue } from '../../codec/error.js';
import { isRecord } from '../../room/protocol.js';
import type { Step } from '../../room/signal-stream.js';
import { checkRange } from '../../session/publishing.js';
import { Listener, type VoiceCall } from './listener.js';
import { Speaker } from './speaker.js';

/** One voice with its headers, in bits per second. */
const VOICE_BITRATE = 56_000;

/** Absent if there is no voice. */
export function maxVoicesOf(voice: unknown): number | undefined {
  if (voice === undefined || voice === false) return undefined;
  if (voice !== true && !isRecord(voice))
    throw badValue('voice', 'true, false or { maxVoices }', voice);
  return checkRange(
    'voice.maxVoices',
    (voice === true ? 4 : (voice.maxVoices ?? 4)) as number,
    1,
    8,
  );
}

/** What forwarding needs of the room's game. */
export interface VoiceGame {
  now(): number;
  mayHear(listenerId: string, speakerId: string): boolean;
  /** What a player's state may take now: 0 if RTP does not reach it, and `Infinity` unless it is backing off. */
  bitrateOf(id: string): number;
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
  /** Each with its player's id. */
  readonly #listeners = new Map<Listener, string>();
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
    const setOn = (isOn: boolean): void =>
      void this.#speakers[(speaker.isOn = isOn) ? 'add' : 'delete'](speaker);
    this.#listeners.set(listener, id);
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

  /**
   * To be called a few times a second. While a link is backing off, voice takes about as much of it
   * as state may, and always at least one voice.
   */
  review(): void {
    const now = this.game.now();
    for (const [listener, id] of this.#listeners) {
      const bitrate = this.game.bitrateOf(id);
      const count = Math.max(1, Math.floor(bitrate / VOICE_BITRATE));
      listener.capacity = bitrate ? Math.min(this.maxVoices, count) : 0;
      listener.review(this.#speakers, now);
    }
  }
}
