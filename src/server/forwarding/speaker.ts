import { TokenBucket } from '../../common/token-bucket.js';
import { LIMITS } from '../limits.js';
import { readVoice, type VoiceFrame } from './voice-rtp.js';

/** In dBov. The first sound of a word is above it, and a quiet room's noise, once suppressed, is below. */
const SILENCE = -70;
/** Frames go on for this long after a word, so that its end is whole and the decoder hears silence begin. */
export const HANGOVER_MS = 400;
/** Loudness rises at once, and falls by this many dB in a ms, so that it outlasts the gaps between words. */
const DECAY = 0.03;
/** In sequence numbers. What is further from the newest frame starts the stream afresh. */
const LONGEST_GAP = 50;

/** One player's microphone, as the server hears it. */
export class Speaker {
  /** Its page says that it sends a track. */
  isOn = false;
  /** Changes with each talk spurt. */
  spurt = 0;
  readonly #packets = new TokenBucket(LIMITS.voicePackets);
  readonly #bytes = new TokenBucket(LIMITS.voiceBytes);
  #peak = { level: SILENCE, at: -Infinity };
  #spokeAt = -Infinity;
  #sequence = 0;

  constructor(readonly id: string) {}

  loudnessAt(now: number): number {
    return this.#peak.level - DECAY * (now - this.#peak.at);
  }

  /** False if it is over a limit. */
  admits({ length }: Buffer, now: number): boolean {
    return (
      length <= LIMITS.voicePacketBytes &&
      this.#packets.take(1, now) &&
      this.#bytes.take(length, now)
    );
  }

  /** Nothing for silence. */
  read(rtp: Buffer, now: number): VoiceFrame | undefined {
    const frame = this.isOn ? readVoice(rtp) : undefined;
    if (!frame) return undefined;
    const { level, sequence } = frame;
    const isSpeaking = now - this.#spokeAt < HANGOVER_MS;
    if (level <= SILENCE && !isSpeaking) return undefined;
    const gap = ((sequence - this.#sequence) << 16) >> 16;
    if (!isSpeaking || Math.abs(gap) > LONGEST_GAP) this.spurt++;
    this.#sequence = sequence;
    if (level > SILENCE) this.#spokeAt = now;
    if (level > this.loudnessAt(now)) this.#peak = { level, at: now };
    return frame;
  }
}
